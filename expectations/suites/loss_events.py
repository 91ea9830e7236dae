"""Checks on single losses."""

from collections.abc import Iterator

from expectations.check import Check, message_sql, row_check, within
from expectations.delivery import Delivery
from expectations.suites.common import no_repeated_rows


def checks(delivery: Delivery) -> Iterator[Check]:
    complaint = "is negative. Give a loss as a positive amount."
    yield within(delivery, "negative_amount", "error", "amount", complaint, min_value=0)
    for column in filter(delivery.has, ("threshold", "recovery")):
        yield within(delivery, "negative_amount", "error", column, "is negative. Correct it.", min_value=0)
    if delivery.has("recovery"):
        yield row_check(
            "recovery_above_amount",
            "warning",
            failing="recovery > amount AND amount >= 0",
            problem=message_sql("the recovery {} is more than the loss {}. Check both.", "recovery", "amount"),
            column="recovery",
            dimension="consistency",
        )
    if not delivery.key:
        yield no_repeated_rows(delivery)
