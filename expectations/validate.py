"""Validating a dataset: run its suite, and turn what fails into findings, a profile and a score."""

from collections.abc import Callable, Sequence
from pathlib import Path

from expectations.books import Books
from expectations.check import Check, Question, Verdict
from expectations.delivery import Circumstances, Delivery
from expectations.failures import Failed, keep_failures, spell_out, store_failing_rows
from expectations.profile import store_profile
from expectations.quality import store_quality
from expectations.settings import DatasetSettings
from expectations.suite import suite_for
from expectations.waivers import apply_waivers
from warehouse.database import Connection, identifier, parquet, sql, working_database
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.storage.stage import StageWriter

Ask = Callable[[Path, Path, Sequence[Question]], list[Verdict]]  # `expectations.engine.ask`, wherever it runs


def validate(
    dataset: Dataset, settings: DatasetSettings, circumstances: Circumstances, out: StageWriter, ask: Ask
) -> list[Finding]:
    """Great Expectations needs the database file to itself, so it is opened before and again after."""
    database, spill = out.scratch / "delivery.duckdb", out.scratch / "spill_checks"
    with working_database(spill, database) as connection:
        books, checks = _prepare(Delivery(dataset, settings, connection, circumstances))
    verdicts = ask(database, spill, _questions(checks))
    with working_database(spill, database) as connection:
        delivery = Delivery(dataset, settings, connection, circumstances)
        failed = _failed(delivery, checks, verdicts)
        findings = apply_waivers(delivery, spell_out(delivery, failed, books), out)
        store_failing_rows(delivery, failed, out)
        store_profile(delivery, failed, out)
        store_quality(delivery, checks, failed, findings, books, out)
    return findings


def validate_quickly(dataset: Dataset, settings: DatasetSettings, connection: Connection) -> list[Finding]:
    """The built-in checks' findings from their SQL alone, since Great Expectations takes seconds to load."""
    delivery = Delivery(dataset, settings, connection, Circumstances())
    books, checks = _prepare(delivery)
    failed = _failed(delivery, checks, [Verdict(success=False)] * len(checks))
    return [finding for _, finding in spell_out(delivery, failed, books)]


def _prepare(delivery: Delivery) -> tuple[Books, list[Check]]:
    dataset, connection = delivery.dataset, delivery.connection
    unread = parquet(dataset.stage.path("unread"))
    connection.execute(sql("validation", "expectations", rows=dataset.relation, unread=unread))
    for name, other in {**delivery.others, dataset.name: dataset}.items():
        connection.execute(f"CREATE VIEW data.{identifier(name)} AS FROM {other.relation}")
    books = Books(delivery)
    checks = suite_for(delivery, books)
    for place, check in enumerate(checks):
        if check.expectation is None:  # a table, or Great Expectations would run the query three times
            keep_failures(delivery, f"failures_{place}", str(check.failures))
    return books, checks


def _questions(checks: Sequence[Check]) -> list[Question]:
    return [
        Question(check.expectation, check.arguments, check.view, locates=callable(check.failures))
        if check.expectation
        else Question("unexpected_rows_expectation", {"unexpected_rows_query": _any_failure(place)})
        for place, check in enumerate(checks)
    ]


def _any_failure(place: int) -> str:
    # The query must mention the batch; the table was made from it.
    return f"SELECT 1 AS failed FROM failures_{place} WHERE EXISTS (SELECT 1 FROM {{batch}})"


def _failed(delivery: Delivery, checks: Sequence[Check], verdicts: Sequence[Verdict]) -> list[Failed]:
    failed = []
    for place, (check, verdict) in enumerate(zip(checks, verdicts, strict=True)):
        if verdict.success:
            continue
        table = f"failures_{place}"
        if check.expectation and not verdict.crash:
            keep_failures(delivery, table, check.failures(verdict) if callable(check.failures) else check.failures)
        failed.append(Failed(check, table, verdict.crash))
    return failed
