"""A dataset beside an analysis's own, such as premium, exposures or a pattern, lined up with its scope."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from keelmark import Refusal, UsageError
from keelmark._advice import to_set
from keelmark.calendar import MONTH, Calendar, Period
from warehouse.database import first_row, identifier, identifiers, sql
from warehouse.findings import Finding
from warehouse.money import Conversion, assumed_money, conversion, undeclared
from warehouse.scope.filters import time_filters
from warehouse.scope.gaps import DOUBTFUL, MISSING, to_state_empty
from warehouse.scope.scope import Blocked, Scope, Segment
from warehouse.settings import Money

_ENOUGH_REPEATS = 10  # further rows of a key that agree with its first, to show that a column describes the key


@dataclass(frozen=True)
class SideTable:
    """It is split and filtered as the main scope is, as far as it has the columns."""

    main: Scope
    scope: Scope
    parts: Mapping[Segment, Segment]
    """For each segment of the main scope, the one here that goes with it."""
    unmatched: tuple[str, ...]
    """The columns that pick or split the main rows, and that it lacks. Those of time and money do not count."""
    has_own_filter: bool

    def part_for(self, segment: Segment) -> Segment:
        if self.parts[segment] in self.scope.coverage.blocked:
            raise Blocked(self.why_blocked(segment).message)
        return self.parts[segment]

    def why_blocked(self, segment: Segment) -> Finding:
        reason = self.scope.coverage.blocked[self.parts[segment]]
        message = reason.message if reason else f"It needs rows of dataset {self.scope.name} that are blocked."
        return Finding("segment_blocked", "error", message, segment=segment)

    @property
    def unit_factor(self) -> float:
        return self._money(None).unit_size / self.main.money.unit_size

    def conversion(self, segment: Segment) -> Conversion:
        """From its money to that of the segment."""
        target = self.main.money_of(segment)
        if not (self.scope.money.currency or self.scope.currencies) and self._has_converted_rows():
            advice = to_set("currency", dataset=self.scope.name)
            raise UsageError(
                f"Dataset {self.main.name} is converted from several currencies, and dataset {self.scope.name} states "
                f"none. Give it a column of currencies and exchange_rates, or {advice.named}.",
                advice=advice,
            )

        def remedy(_: str) -> str:
            return f"Deliver it in the currency of {self.main.name}, or with a column of currencies and exchange_rates."

        return conversion(f"Dataset {self.scope.name}", self._money(self.parts[segment]), target, {}, remedy)

    def _has_converted_rows(self) -> bool:
        query = f"SELECT 1 FROM {self.main.rows} WHERE _rate <> 1 LIMIT 1"
        return bool(self.main.schema.having("currency") and self.main.connection.execute(query).fetchall())

    @property
    def reaches(self) -> date | None:
        """Of exposures: the end of their last period."""
        (last,) = first_row(self.scope.connection, f"SELECT max(period) FROM {self.scope.rows}")
        return last and self.scope.schema.time("period").period_of(last).end

    def segments_without_losses(self) -> Iterator[Finding]:
        """Of exposures: a segment of the losses' dataset, or of the analysis, that has exposure and no loss at all."""
        main = self.main
        ours = [name for name in dict.fromkeys([*main.segment_by, *main.schema.segment_by]) if name != "firm"]
        shared = {name: found for name in ours if (found := self.scope.schema.find(name))}
        if not shared or not shared.keys() >= set(main.segment_by):
            return
        query = sql(
            "scope/exposed_without_losses",
            exposures=self.scope.rows,
            losses=main.unfiltered,
            their_name=self.scope.schema.segment_label(list(shared.values())),
            our_name=main.schema.segment_label(list(shared)),
        )
        for segment, name, expected in main.connection.execute(query).fetchall():
            probability = math.exp(-expected)
            if probability < DOUBTFUL and not main.stated_empty(segment, name) and segment not in main.coverage.blocked:
                advice = to_state_empty(main, None, name)
                message = (
                    f"{name} has exposure in dataset {self.scope.name}, but no row in dataset {main.name}. Have its "
                    f"losses delivered, or leave it out with where. If it truly has none, {advice.named}."
                )
                yield Finding(
                    "segment_without_claims",
                    "error" if probability < MISSING else "warning",
                    message,
                    segment=segment,
                    advice=advice,
                )

    def assumed_money(self) -> list[Finding]:
        """To report if an amount was converted."""
        own = self.scope.money
        main = self.main.money
        if own == Money() and not self.scope.currencies:
            return [undeclared([f"Dataset {self.scope.name}"], "unit", str(main.unit))] if main.unit_size != 1 else []
        units = {f"Dataset {self.scope.name}": Money(unit=own.unit), f"Dataset {self.main.name}": Money(unit=main.unit)}
        return list(assumed_money(units, Money(unit=main.unit)))

    def _money(self, part: Segment) -> Money:
        """A side table that declares no money at all has that of the dataset it goes with."""
        own = self.scope.money_of(part)
        return self.main.money if own == Money() and not self.scope.currencies else own

    def panel_calendar(self) -> Calendar:
        """Of exposures by firm and period. Each loss must fall in one period, and every firm must keep the same."""
        name = self.scope.name
        calendar = self.scope.schema.time("period").calendar or Calendar()
        query = f"SELECT firm, list(DISTINCT period) FROM {self.scope.rows} WHERE period NOT NULL GROUP BY 1 ORDER BY 1"
        for firm, starts in self.scope.connection.execute(query).fetchall():
            own = Calendar.infer(Period(start, MONTH) for start in starts).months
            if len(starts) > 2 and own > calendar.months and self.scope.schema.time("period").written <= MONTH:
                raise Refusal(
                    f"Dataset {name} mixes periods of different lengths or starts: those of firm {firm} are {own} "
                    f"months apart, and not {calendar.months}. Give every firm's by the same periods, with 0 where "
                    "there was no exposure."
                )
        dated = self.main.schema.time("date").calendar
        if dated and (calendar.months % dated.months or (calendar.year_end - dated.year_end) % dated.months):
            raise Refusal(
                f"The losses of {self.main.name} are not dated finely enough to fall in one period of {name}. Give "
                "their dates, or the exposures by the same periods."
            )
        return calendar

    def require_same_firms(self, remedy: str) -> None:
        """A firm whose losses are left out, or are another segment's, must not count as one that had none."""
        for name in self.unmatched:
            column = identifier(name)
            by_firm = f"SELECT count(*) AS size, count(DISTINCT {column}) AS kinds, min({column}) AS kind"
            query = (
                f"SELECT max(kinds) = 1 AND count(DISTINCT kind) > 1 AND sum(size - 1) >= {_ENOUGH_REPEATS} "
                f"FROM ({by_firm} FROM {self.main.unfiltered} GROUP BY firm)"
            )
            is_settled = self.has_own_filter and name not in self.main.segment_by
            if not is_settled and first_row(self.main.connection, query)[0]:
                raise Refusal(
                    f'Column "{name}" of dataset {self.main.name} tells firms apart, and dataset {self.scope.name} '
                    "lacks it, so the other firms would count as firms with no loss. Add the column there, or "
                    f"{remedy}."
                )


def shared_filter(main: Scope, side: Scope) -> tuple[str, tuple[str, ...]]:
    """SQL for the side rows that go with those which the main filter keeps, and the columns that cannot be matched.

    Time is matched by the calendar, and an amount says nothing of another table's, so neither is filtered on.
    """
    ignored = {*time_filters(main, main.timed_by), *main.schema.having("money", "time", "key"), "_file", "_row"}
    labels = [name for name in main.filtered_on if name in main.schema.segment_by or name not in ignored]
    labels += [name for name in main.filtered_on if name in ignored and _is_label_of_both(name, main, side)]
    theirs = {name: found for name in dict.fromkeys(labels) if (found := side.schema.find(name))}
    unmatched = tuple(name for name in labels if name not in theirs)
    if not theirs:
        return "true", unmatched
    # A code may be a number in one file and text in the other.
    types = dict(
        main.connection.execute(f"SELECT column_name, column_type FROM (DESCRIBE FROM {main.unfiltered})").fetchall()
    )
    as_main = {
        name: f"try_cast({side.schema.segment_label([own])} AS {types[name]})"
        if side.schema.types[own] != main.schema.types[name]
        else identifier(own)
        for name, own in theirs.items()
    }
    values = ", ".join(f"{value} AS {identifier(name)}" for name, value in as_main.items())
    passing = main.would_keep(f"(SELECT DISTINCT {values} FROM {side.unfiltered})", list(theirs))
    kept = f"FROM {passing} UNION SELECT {identifiers(theirs)} FROM {main.unfiltered} WHERE {main.condition}"
    keys = f"SELECT hash({identifiers(theirs)}) FROM ({kept})"
    return f"hash({', '.join(as_main.values())}) IN ({keys})", unmatched


def require_same_periods(main: Scope, side: Scope) -> None:
    """The side table follows the filter's labels and its periods apart, so it must keep the same periods for all."""
    by_time = time_filters(main, main.timed_by)
    labels = [name for name in main.filtered_on if name not in by_time and name in main.schema.having("label")]
    if not (by_time and any(side.schema.find(name) for name in labels)):
        return
    kept = f"FROM {main.unfiltered} WHERE {main.condition}"
    day = identifier(main.timed_by)
    periods = f"SELECT DISTINCT ON (date_trunc('month', {day})) {identifiers(by_time)} {kept} ORDER BY {day}"
    pairs = f"(SELECT DISTINCT * FROM (SELECT DISTINCT {identifiers(labels)} {kept}), ({periods}))"
    passing = main.would_keep(pairs, [*labels, *by_time])
    if first_row(main.connection, f"SELECT (SELECT count(*) FROM {pairs}) > (SELECT count(*) FROM {passing})")[0]:
        raise Refusal(
            f'where: "{main.where}" keeps different periods for different values of {labels[0]}, so it is not known '
            f"which rows of dataset {side.name} go with the losses. Pick them with a filter of their own: "
            "exposure_where in reserving, exposures_where in layers, or where within scaling."
        )


def _is_label_of_both(name: str, main: Scope, side: Scope) -> bool:
    """A firm or a line may have had the record to itself for a time, and is still no date."""
    found = side.schema.find(name)
    return bool(found) and main.schema.role(name) == side.schema.role(str(found)) == "label"
