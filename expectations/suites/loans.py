"""Checks on a master file of loans."""

from collections.abc import Iterator

from expectations.check import Check, Delivery, within


def checks(delivery: Delivery) -> Iterator[Check]:
    if delivery.has("coverage"):
        complaint = "is not a fraction from 0 to 1. Write 25% as 0.25 or as 25%."
        yield within(delivery, "coverage_out_of_range", "error", "coverage", complaint, min_value=0, max_value=1)
    complaint = 'is out of range. If it stands for "unknown", add it to missing on the dataset.'
    for column, most in (("ltv", 250), ("credit_score", 1000)):
        if delivery.has(column):
            bounds = {"min_value": 0, "strict_min": True, "max_value": most}
            yield within(delivery, "implausible_value", "warning", column, complaint, **bounds)
