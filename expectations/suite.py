"""Which checks a delivery gets."""

from collections.abc import Callable, Iterable

from expectations.books import Books
from expectations.check import Check
from expectations.delivery import Delivery
from expectations.suites import (
    claim_transactions,
    common,
    exposures,
    ledger,
    loan_status,
    loans,
    loss_events,
    previous,
    screening,
    shifts,
    timeliness,
    triangle,
    user,
)

Suite = Callable[[Delivery], Iterable[Check]]

BY_KIND: dict[str, Suite] = {
    "triangle": triangle.checks,
    "claim_transactions": claim_transactions.checks,
    "loan_status": loan_status.checks,
    "loans": loans.checks,
    "loss_events": loss_events.checks,
    "exposures": exposures.checks,
}
FOR_EVERY_KIND: tuple[Suite, ...] = (timeliness.checks, previous.checks, shifts.checks, ledger.checks, user.checks)


def suite_for(delivery: Delivery, books: Books) -> list[Check]:
    suites = [common.checks, *filter(None, [BY_KIND.get(delivery.settings.kind)]), *FOR_EVERY_KIND]
    return [*(check for suite in suites for check in suite(delivery)), *screening.checks(delivery, books)]
