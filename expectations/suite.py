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
    overlaps,
    previous,
    screening,
    shifts,
    strays,
    timeliness,
    triangle,
    user,
    versions,
)
from warehouse.database import identifier, sql
from warehouse.tables import FILES

Suite = Callable[[Delivery], Iterable[Check]]

BY_KIND: dict[str, Suite] = {
    "triangle": triangle.checks,
    "claim_transactions": claim_transactions.checks,
    "loan_status": loan_status.checks,
    "loans": loans.checks,
    "loss_events": loss_events.checks,
    "exposures": exposures.checks,
}
FOR_EVERY_KIND: tuple[Suite, ...] = (
    overlaps.checks,
    strays.checks,
    timeliness.checks,
    previous.checks,
    versions.checks,
    shifts.checks,
    ledger.checks,
    user.checks,
)


def prepare(delivery: Delivery) -> tuple[Books, list[Check]]:
    """Make the views that checks read, and list the checks. A check's SQL is stored, so it names no path."""
    dataset = delivery.dataset
    connection = delivery.connection
    unread = dataset.stage.source("unread")
    connection.execute(
        sql("validation", "expectations", rows=dataset.relation, unread=unread, files=dataset.stage.relation(FILES))
    )
    for name, other in {**delivery.others, dataset.name: dataset}.items():
        connection.execute(f"CREATE VIEW data.{identifier(name)} AS FROM {other.relation}")
    books = Books(delivery)
    return books, _suite_for(delivery, books)


def _suite_for(delivery: Delivery, books: Books) -> list[Check]:
    suites = [common.checks, *filter(None, [BY_KIND.get(delivery.settings.kind)]), *FOR_EVERY_KIND]
    return [*(check for suite in suites for check in suite(delivery)), *screening.checks(delivery, books)]
