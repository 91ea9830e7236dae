"""Rows that each name their own currency."""

from keelmark._advice import to_set
from keelmark._wording import some_of
from warehouse.database import identifier, literal
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.money import CURRENCY_SIGNS
from warehouse.scope.scope import Scope, Segment


def in_one_money(rows: str, schema: Schema) -> str:
    """SQL for the rows with their money converted where there is a rate, and the `_currency` that it is then in."""
    named = schema.having("currency")
    if not named:
        return rows
    target = literal(schema.money.currency)
    code = f"upper({identifier(named[0])})"
    signs = " ".join(f"WHEN {literal(sign)} THEN {literal(name)}" for sign, name in CURRENCY_SIGNS.items())
    own = f"coalesce(CASE {code} {signs} ELSE {code} END, {target})"
    rates = {currency: rate for currency, rate in schema.exchange_rates.items() if currency != schema.money.currency}
    cases = " ".join(f"WHEN {literal(currency)} THEN {rate!r}::DOUBLE" for currency, rate in rates.items())
    rate = f"CASE {own} {cases} END" if rates else "NULL::DOUBLE"
    rated = f"SELECT *, coalesce({rate}, 1) AS _rate, if({rate} IS NULL, {own}, {target}) AS _currency FROM {rows}"
    amounts = [identifier(name) for name in schema.having("money") if schema.holds_numbers(name)]
    converted = ", ".join(f"{name} * _rate AS {name}" for name in amounts)
    return f"(SELECT * {f'REPLACE ({converted})' if converted else ''} FROM ({rated}))"


def segment_currencies(scope: Scope) -> tuple[dict[Segment, str], list[Finding]]:
    """The currency of each segment, and an error for each that has several."""
    named = scope.schema.having("currency")
    if not named:
        return {}, []
    listed = (
        "list(DISTINCT coalesce(_currency, 'no stated currency') ORDER BY coalesce(_currency, 'no stated currency'))"
    )
    query = f"SELECT _segment, {listed}, max(_currency) FROM {scope.rows} GROUP BY 1 ORDER BY 1"
    currencies: dict[Segment, str] = {}
    mixed = []
    for segment, found, currency in scope.connection.execute(query).fetchall():
        if len(found) == 1:
            currencies |= {segment: currency} if currency else {}
            continue
        target = scope.schema.money.currency or found[0]
        rates = to_set("currency", target, dataset=scope.name)
        for other in (other for other in found if other not in (target, "no stated currency")):
            rates &= to_set("exchange_rates", column=other, dataset=scope.name)
        converted = to_set("roles", "label", column=named[0], dataset=scope.name)
        message = (
            f'By its column "{named[0]}", dataset {scope.name} has amounts in {some_of(found)}, which cannot be added '
            f"without a rate. Add that column to segment_by; or {rates}; or, if they are converted already, "
            f"{converted}."
        )
        mixed.append(
            Finding(
                "mixed_currencies", "error", message, segment=segment, column_name=named[0], advice=rates | converted
            )
        )
    return currencies, mixed
