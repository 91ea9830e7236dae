"""Checks on single losses."""

from collections.abc import Iterator

from expectations.check import Check, Delivery, within


def checks(delivery: Delivery) -> Iterator[Check]:
    yield within(
        delivery,
        "negative_amount",
        "error",
        "amount",
        "is negative. Give a loss as a positive amount.",
        min_value=0,
    )
    for column in filter(delivery.has, ("threshold", "recovery")):
        yield within(delivery, "negative_amount", "error", column, "is negative. Correct it.", min_value=0)
