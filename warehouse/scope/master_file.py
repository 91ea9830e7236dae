"""A loan history's master file, with its amounts in the history's money."""

from dataclasses import replace

from keelmark import UsageError
from keelmark._advice import Advice, to_set
from warehouse.database import Connection, first_row, identifier, identifiers, literal
from warehouse.dataset import Dataset
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.loans.history import AMOUNTS
from warehouse.money import assumed_money, conversion
from warehouse.scope.scope import Blocked
from warehouse.settings import Money


def in_money_of(connection: Connection, history: Dataset, master: Dataset) -> tuple[Dataset, Money, list[Finding]]:
    """The master file converted; the money of the two together; and what had to be assumed.

    A master file that declares no money has the history's.
    """
    ours = history.schema.money
    theirs = master.schema.money
    amounts = _amounts(master.schema)
    if not amounts or theirs == Money():
        return master, ours, []
    _require_one_reading(connection, history, master)
    if ours == Money() and not (_amounts(history.schema) and theirs.unit_size != 1):
        return master, theirs, []
    target = Money(currency=ours.currency or theirs.currency, unit=ours.unit)

    def remedy(currency: str) -> Advice:
        return to_set("exchange_rates", column=currency, dataset=history.name)

    worth = conversion(f"Dataset {master.name}", theirs, target, history.schema.exchange_rates, remedy)
    converted = ", ".join(f"{name} * {worth.times!r} / {worth.over!r} AS {name}" for name in map(identifier, amounts))
    units = {f"Dataset {each.name}": Money(unit=each.schema.money.unit) for each in (history, master)}
    warnings = list(assumed_money(units, Money(unit=ours.unit)))
    return replace(master, rows=f"(SELECT * REPLACE ({converted}) FROM {master.relation})"), target, warnings


def joined_rows(connection: Connection, history: Dataset, master: Dataset) -> str:
    keys = ["loan_id", *(name for name in master.schema.segment_by if name in history.schema.columns)]
    if master.schema.segment_by:
        repeated = f"SELECT loan_id FROM {master.relation} GROUP BY {identifiers(keys)} HAVING count(*) > 1"
        for (loan,) in connection.execute(f"{repeated} ORDER BY 1 LIMIT 1").fetchall():
            raise Blocked(f"Loan {loan} is in two segments of {master.name}. Add their columns to {history.name}.")
    static = [name for name in master.schema.columns if name not in history.schema.columns]
    described = f"(SELECT {identifiers([*keys, *static])} FROM {master.relation})"
    return f"(FROM {history.relation} LEFT JOIN {described} USING ({identifiers(keys)}))"


def _amounts(schema: Schema) -> list[str]:
    names = dict.fromkeys([*schema.having("money"), "balance", *AMOUNTS])
    return [name for name in names if schema.holds_numbers(name)]


def _require_one_reading(connection: Connection, history: Dataset, master: Dataset) -> None:
    """A loan's currency applies to its amounts in both files, unless the master file declares another."""
    declared = master.schema.money.currency
    named = history.schema.having("currency")
    if not (declared and named) or master.schema.having("currency"):
        return
    currency = f"upper({identifier(named[0])})"
    others = f"SELECT min({currency}) FROM {history.relation} WHERE {currency} <> {literal(declared)}"
    (other,) = first_row(connection, others)
    if other:
        raise UsageError(
            f"Dataset {master.name} is declared to be in {declared}, but dataset {history.name} has loans in {other}. "
            "If its amounts are in each loan's own currency, remove currency from it. If not, convert them."
        )
