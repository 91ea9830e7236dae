"""Telling amounts to date from movements. A claim's payments fall about as often as they rise; its total does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from keelmark._advice import to_set
from warehouse.database import Connection, identifier, identifiers, records, sql
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable

_FIRST_ROWS = 50_000
_SAMPLED_ROWS = 5_000  # the whole histories of their claims are looked at
_ENOUGH_STEPS = 200
_MOST_FALLS = 0.2  # of the steps: recoveries and corrections do lower a total
_BEYOND_CHANCE = 3.0  # standard deviations of a fair coin


@dataclass(frozen=True)
class Steps:
    """From each of a claim's amounts, other than nil, to its next."""

    steps: int
    falls: int
    leaps: int  # rises of over a tenth, which no indexed annuity has
    repeats: int
    unbroken: int  # those to the very next date that the file has
    dropped: int  # those that end a claim's history before the file's last date
    later: int  # those after a claim's first

    @property
    def often_fall(self) -> bool:
        return self.falls > _MOST_FALLS * self.steps

    def are_to_date(self, *, is_headed_so: bool, has_balances: bool) -> bool | None:
        """None where both readings are plausible. A heading alone settles nothing."""
        if not self.steps:
            return False
        lists_every_claim = self.unbroken >= 0.9 * self.steps
        often_repeat = self.repeats >= 0.1 * self.steps
        if self.often_fall:  # incurred to date does, but then it stays where the claim settled
            return None if is_headed_so and lists_every_claim and often_repeat else False
        climbs = self.leaps - self.falls > _BEYOND_CHANCE * math.sqrt(self.leaps + self.falls)
        # A part payment and then the settlement climb too, but not again and again.
        keeps_climbing = self.later >= 0.2 * self.steps and self.falls <= 0.03 * self.steps
        climbs = climbs and (lists_every_claim or keeps_climbing)
        rises = self.leaps > 2 * self.falls
        # An annuity repeats its amount too, but it ends.
        stays_once_settled = often_repeat and not self.dropped
        if lists_every_claim and ((is_headed_so and rises) or (climbs and stays_once_settled)):
            return True
        return None if climbs or is_headed_so or (has_balances and rises and lists_every_claim) else False


def steps_of(connection: Connection, rows: str, claim: Sequence[str], time: str, amount: str) -> Steps:
    """Any part of a rising history rises, so the first rows clear a large ledger of payments without a pass over it."""

    def among(sample: str) -> Steps:
        names = {"claim": identifiers(claim), "time": identifier(time), "amount": identifier(amount)}
        return Steps(**records(connection, sql("ledgers/steps", rows=sample, **names))[0])

    first = among(f"(FROM {rows} LIMIT {_FIRST_ROWS})")
    is_all = not connection.execute(f"SELECT 1 FROM {rows} LIMIT 1 OFFSET {_FIRST_ROWS}").fetchall()
    if is_all or (first.steps >= _ENOUGH_STEPS and first.falls > 1.5 * _MOST_FALLS * first.steps):
        return first
    key = identifier(claim[0])
    sampled = f"SELECT {key} FROM (SELECT {key} FROM {rows} LIMIT {_FIRST_ROWS}) ORDER BY hash({key})"
    return among(f"(FROM {rows} WHERE {key} IN ({sampled} LIMIT {_SAMPLED_ROWS}))")


def undecided(place: Place, heading: str, steps: Steps) -> Unreadable:
    to_date = to_set("cumulative", True)
    movements = to_set("cumulative", False)
    problem = (
        f"{heading} may be each claim's total to date, or each payment: from one row of a claim to its next it falls "
        f"in {steps.falls:,} cases of {steps.steps:,}. For totals to date, {to_date}; for payments, {movements}."
    )
    return Unreadable(place, problem, check="ambiguous_format", column="paid", advice=to_date | movements)
