"""The loans that an analysis is of, and what its first step keeps about them."""

from datetime import date

from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.scope.loans import LoanBook
from warehouse.storage.stage import Metadata


class Followed(Metadata):
    statuses: list[str]
    months: list[date]
    """Those that were reported."""
    exposure: str
    """What a claim is measured against."""
    drops_last_month: bool
    """Whether `where` leaves out the month that is reserved for."""
    late: list[Finding]
    """The segments that have no row for that month."""


def open_book(job: Job[DelinquencySettings]) -> LoanBook:
    settings = job.settings
    book = job.scopes.of_loans(
        settings.dataset, settings.loans, bands=settings.bands, where=settings.where, segment_by=settings.segment_by
    )
    job.rest_on(book.scope)
    return book
