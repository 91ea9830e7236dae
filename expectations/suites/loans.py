"""Checks on a master file of loans."""

from collections.abc import Iterator

from expectations.check import Check, within
from expectations.delivery import Delivery


def checks(delivery: Delivery) -> Iterator[Check]:
    yield from coverage_checks(delivery)
    complaint = 'is out of range. If it stands for "unknown", add it to missing on the dataset.'
    for column, most in (("ltv", 250), ("credit_score", 1000)):
        if delivery.has(column):
            bounds = {"min_value": 0, "strict_min": True, "max_value": most}
            yield within(delivery, "implausible_value", "warning", column, complaint, **bounds)


def coverage_checks(delivery: Delivery) -> Iterator[Check]:
    if delivery.dataset.facts["types"].get("coverage") != "number":
        return
    most, complaint = 1, "is not a fraction from 0 to 1. Write 25% as 0.25, or set coverage_in_percent on the dataset."
    if delivery.settings.coverage_in_percent:
        most, complaint = 100, "is not a percentage from 0 to 100. Correct it."
        problem = "no coverage is above 1, so these are fractions. Remove coverage_in_percent from the dataset."
        fractions = f"SELECT '{problem}' AS _problem FROM rows HAVING max(coverage) > 0 AND max(coverage) <= 1"
        yield Check("coverage_not_in_percent", "error", fractions, dimension="validity")
    yield within(delivery, "coverage_out_of_range", "error", "coverage", complaint, min_value=0, max_value=most)
