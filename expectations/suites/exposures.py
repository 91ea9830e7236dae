"""Checks on firms' sizes."""

from collections.abc import Iterator

from expectations.check import Check, whole_check
from expectations.delivery import Delivery


def checks(delivery: Delivery) -> Iterator[Check]:
    """A period is stored by its start, so a quarter among years would pass for a year."""
    by_file: dict[str, list[int]] = delivery.dataset.schema.period_months
    example = {months: file for file, lengths in by_file.items() for months in lengths}
    problem = None
    if len(example) > 1:
        found = " and ".join(f"{months} months in {file}" for months, file in sorted(example.items()))
        problem = f"{delivery.heading('period')} mixes periods of {found}. Give them all one length."
    yield whole_check("mixed_periods", "error", problem, "consistency", "period")
