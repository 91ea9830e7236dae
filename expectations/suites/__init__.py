"""The suite for each kind of dataset."""

from collections.abc import Callable, Iterable

from expectations.check import Check, Delivery
from expectations.suites import common, loan_status, loss_events, triangle

Suite = Callable[[Delivery], Iterable[Check]]

BY_KIND: dict[str, Suite] = {
    "triangle": triangle.checks,
    "loan_status": loan_status.checks,
    "loss_events": loss_events.checks,
}


def suite_for(delivery: Delivery) -> list[Check]:
    suites = [common.checks, *filter(None, [BY_KIND.get(delivery.settings.kind)])]
    return [check for suite in suites for check in suite(delivery)]
