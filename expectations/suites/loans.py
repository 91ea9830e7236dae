"""Checks on a master file of loans."""

from collections.abc import Iterator
from dataclasses import replace

from expectations.check import Check, message_sql, row_check, within
from expectations.delivery import Delivery
from keelmark._advice import ANY, sentence, to_set
from warehouse.database import literal
from warehouse.loans.history import AMOUNTS


def checks(delivery: Delivery) -> Iterator[Check]:
    yield from amount_checks(delivery)
    yield from coverage_checks(delivery)
    advice = to_set("missing", [*delivery.settings.missing, ANY])
    complaint = f'is out of range. If it stands for "unknown", {advice}.'
    for column, most in (("ltv", 250), ("credit_score", 1000)):
        if delivery.has(column):
            bounds = {"min_value": 0, "strict_min": True, "max_value": most}
            in_range = within(delivery, "implausible_value", "warning", column, complaint, **bounds)
            yield replace(in_range, advice=advice)


def amount_checks(delivery: Delivery) -> Iterator[Check]:
    types = delivery.dataset.schema.types
    for column in ("balance", *AMOUNTS):
        if types.get(column) in ("number", "count"):
            yield within(delivery, "negative_amount", "warning", column, "is negative. Correct it.", min_value=0)
        elif column in types and column in AMOUNTS:  # one stray word makes a further column text
            cell = f"{column}::VARCHAR"
            advice = to_set("types", "number", column=column)
            remedy = f"Correct it, or {advice} to list all such cells."
            problem = message_sql(
                '{} "{}" is not a number, so the severity would omit the whole column. {}',
                literal(delivery.heading(column)),
                cell,
                literal(remedy),
            )
            worst = (
                f"SELECT *, {problem} AS _problem, '{column}' AS _column FROM rows WHERE {cell} IS NOT NULL "
                f"ORDER BY regexp_matches({cell}, '[0-9]'), try_cast({cell} AS DOUBLE) IS NOT NULL, _file, _row LIMIT 1"
            )
            yield Check("amount_not_a_number", "error", worst, dimension="validity", advice=advice)


def coverage_checks(delivery: Delivery) -> Iterator[Check]:
    if delivery.dataset.schema.types.get("coverage") != "number":
        return
    most = 1
    scale = to_set("coverage_in_percent", not delivery.settings.coverage_in_percent)
    complaint = f"is not a fraction from 0 to 1. Write 25% as 0.25, or {scale}."
    if delivery.settings.coverage_in_percent:
        most = 100
        complaint = "is not a percentage from 0 to 100. Correct it."
        problem = f"no coverage is above 1, so these are fractions. {sentence(scale)}"
        fractions = f"SELECT {literal(problem)} AS _problem FROM rows HAVING max(coverage) > 0 AND max(coverage) <= 1"
        yield Check("coverage_not_in_percent", "error", fractions, dimension="validity", advice=scale)
        yield row_check(
            "coverage_not_in_percent",
            "error",
            failing="coverage > 0 AND coverage < 1 AND (SELECT max(coverage) FROM rows) > 1",
            problem=message_sql("coverage {} is a fraction among percentages. Write a quarter as 25.", "coverage"),
            column="coverage",
        )
    in_range = within(delivery, "coverage_out_of_range", "error", "coverage", complaint, min_value=0, max_value=most)
    yield replace(in_range, advice=scale if most == 1 else None)
