"""Checks on the single cells of a triangle."""

from collections.abc import Iterator

from expectations.check import Check, message_sql, row_check, within
from expectations.delivery import Delivery
from expectations.suites.common import was_unread
from keelmark._advice import to_set
from warehouse.database import first_row, literal, literals, sql
from warehouse.findings import Severity
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.reading.triangle_layout import MOVEMENTS

AMOUNTS = ("paid", "incurred", "outstanding")
COUNTS = ("reported_count", "closed_count", "open_count")


def checks(delivery: Delivery) -> Iterator[Check]:
    yield from _ages(delivery)
    for column in filter(delivery.has, COUNTS):
        yield within(delivery, "negative_count", "error", column, "is negative. Correct it.", min_value=0)
    for column in filter(delivery.has, ("paid", "incurred", "exposure", "premium")):
        yield within(delivery, "negative_amount", "warning", column, "is negative. Check its sign.", min_value=0)
    yield from _balance(delivery, "paid", "outstanding", "incurred", "error")
    yield from _balance(delivery, "closed_count", "open_count", "reported_count", "warning")
    yield from _gaps(delivery)
    yield from _unlike_measures(delivery)


def _unlike_measures(delivery: Delivery) -> Iterator[Check]:
    """`cumulative` and `unit` hold for every measure, and triangles that are kept apart often differ in them."""
    if delivery.settings.cumulative is False and (added := list(filter(delivery.has, MOVEMENTS))):
        failures = sql("looks_cumulative", "expectations", names=literals(added), values=", ".join(added))
        yield Check("looks_cumulative", "error", failures, dimension="reasonableness")
    amounts = [name for name in AMOUNTS if name in delivery.settings.measures]
    if len(amounts) > 1:
        one, other = amounts[:2]  # a third must balance with these
        problem = message_sql(
            f"{one} reaches {{}} and {other} {{}}, as if in different units. Give both in one.", "one", "other"
        )
        failures = (
            f"SELECT _segment, min(_file) AS _file, {literal(other)} AS _column, max({one}) AS one, "
            f"max({other}) AS other FROM rows GROUP BY _segment"
        )
        failing = "least(one, other) > 0 AND greatest(one, other) > 200 * least(one, other)"
        failures = f"SELECT *, {problem} AS _problem FROM ({failures}) WHERE {failing}"
        yield Check("measure_out_of_scale", "error", failures, dimension="consistency")


def _balance(delivery: Delivery, part: str, rest: str, whole: str, severity: Severity) -> Iterator[Check]:
    """part + rest = whole, and so part <= whole; both but for rounding."""
    if not delivery.has(part, whole):
        return
    places = "CASE " + " ".join(f"WHEN round({part}, {n}) = {part} THEN {n}" for n in range(6)) + " ELSE 6 END"
    (decimals,) = first_row(delivery.connection, f"SELECT coalesce(max({places}), 0) FROM rows WHERE {part} NOT NULL")
    slack = f"(1.5e-{decimals} + 1e-7 * abs({whole}))"
    names = [literal(delivery.heading(column)) for column in (part, rest, whole)]
    agrees = "true"
    if delivery.has(rest):
        agrees = f"coalesce(abs({part} + {rest} - {whole}) <= {slack}, true)"
        problem = message_sql(
            "{} {} plus {} {} is not {} {}. Correct one of them.", names[0], part, names[1], rest, names[2], whole
        )
        name = "incurred_differs" if whole == "incurred" else "counts_differ"
        yield row_check(name, severity, failing=f"NOT {agrees}", problem=problem, dimension="consistency")
    yield row_check(
        f"{part}_above_{whole}".replace("_count", ""),
        "warning",
        failing=f"{part} > {whole} + {slack} AND {agrees}",
        problem=message_sql("{} {} is more than {} {}. Check both.", names[0], part, names[2], whole),
        column=whole,
        dimension="consistency",
    )


def _gaps(delivery: Delivery) -> Iterator[Check]:
    """A cell that is empty in every measure is the screen's to report."""
    measures = list(filter(delivery.has, DEVELOPING_MEASURES))
    if len(measures) > 1:
        empty = "CASE " + " ".join(f"WHEN {name} IS NULL AND has_{name} THEN '{name}'" for name in measures) + " END"
        kept = ", ".join(f"count({name}) OVER (PARTITION BY _segment) > 0 AS has_{name}" for name in measures)
        problem = message_sql("{} is empty, and is taken as unknown. Fill it in if it is known.", "_column")
        failures = (
            f"SELECT *, {empty} AS _column, {problem} AS _problem FROM (SELECT *, {kept} FROM rows) cell "
            f"ANTI JOIN unread USING (_file, _row) WHERE _column NOT NULL AND coalesce({', '.join(measures)}) NOT NULL"
        )
        yield Check("empty_value", "warning", failures, dimension="completeness")
        # Where each measure is kept apart, one left as it was last period is the likeliest slip.
        columns = {"names": literals(measures), "values": ", ".join(measures)}
        failures = sql("measures_behind", "expectations", known=delivery.known_at_as_of, **columns)
        severity: Severity = "error" if delivery.settings.measures else "warning"
        yield Check("measure_behind", severity, failures, dimension="completeness")
    if delivery.dataset.schema.segment_by:
        failures = sql("segments_behind", "expectations", known=delivery.known_at_as_of)
        yield Check("missing_diagonal", "warning", failures, dimension="completeness")


def _ages(delivery: Delivery) -> Iterator[Check]:
    yield row_check(
        "missing_value",
        "error",
        failing=f"_given_age IS NULL AND valuation IS NULL AND NOT ({was_unread('age')} OR {was_unread('valuation')})",
        problem=literal("the cell has neither an age nor a valuation. Fill one in, or remove the row."),
        column="age",
        dimension="completeness",
        waivable=False,
    )
    advice = to_set("age_unit", "years", "quarters")
    yield row_check(
        "invalid_age",
        "error",
        failing="age < 1 OR (age IS NULL AND _given_age IS NOT NULL)",
        problem=message_sql(
            f"age {{}} is not a whole number of months from the start of origin {{}}. Correct it, or {advice}.",
            "coalesce(_given_age, age)",
            "origin",
        ),
        column="age",
        waivable=False,
        advice=advice,
    )
    yield row_check(
        "age_against_valuation",
        "error",
        failing="age >= 1 AND valuation <> last_day(_origin_start + to_months(age - 1))",
        problem=message_sql(
            "origin {} is not {} months old at {}. Correct the age or the valuation.",
            "origin",
            "age",
            "valuation",
        ),
        column="valuation",
        waivable=False,
    )
