"""Checks on the single cells of a triangle."""

from collections.abc import Iterator

from expectations.check import Check, Delivery, row_check, saying, within
from expectations.suites.common import was_unread
from warehouse.database import literal

COUNTS = ("reported_count", "closed_count", "open_count")


def checks(delivery: Delivery) -> Iterator[Check]:
    yield from _ages(delivery)
    for column in filter(delivery.has, COUNTS):
        yield within(delivery, "negative_count", "error", column, "is negative. Correct it.", min_value=0)


def _ages(delivery: Delivery) -> Iterator[Check]:
    yield row_check(
        "missing_value",
        "error",
        failing=f"_given_age IS NULL AND valuation IS NULL AND NOT ({was_unread('age')} OR {was_unread('valuation')})",
        problem=literal("the cell has neither an age nor a valuation. Fill one in, or remove the row."),
        column="age",
    )
    yield row_check(
        "invalid_age",
        "error",
        failing="age < 1 OR (age IS NULL AND _given_age IS NOT NULL)",
        problem=saying(
            "age {} is not a whole number of months from the start of origin {}. Correct it, or set age_unit.",
            "coalesce(_given_age, age)",
            "origin",
        ),
        column="age",
    )
    yield row_check(
        "age_against_valuation",
        "error",
        failing="age >= 1 AND valuation <> last_day(_origin_start + to_months(age - 1))",
        problem=saying(
            "origin {} is not {} months old at {}. Correct the age or the valuation.",
            "origin",
            "age",
            "valuation",
        ),
        column="valuation",
    )
