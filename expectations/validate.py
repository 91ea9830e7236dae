"""Validating a dataset: run its suite, and turn what fails into findings, a profile and a score."""

from collections.abc import Sequence
from typing import Any

from expectations.check import Check, Verdict
from expectations.delivery import Delivery, ValidationContext
from expectations.engine import run_suite
from expectations.failures import Failed, keep_failures, spell_out, store_failing_rows
from expectations.profile import store_profile
from expectations.quality import store_quality
from expectations.settings import DatasetSettings
from expectations.suite import prepare
from expectations.tables import CHECKS
from expectations.waivers import apply_waivers
from warehouse.database import working_database
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.storage.stage import StageWriter


def validate_dataset(
    dataset: Dataset, settings: DatasetSettings, context: ValidationContext, out: StageWriter
) -> list[Finding]:
    """Great Expectations gets the database read-only, so it is opened for writing before and again after."""
    database = out.scratch / "delivery.duckdb"
    spill = out.scratch / "spill_checks"
    with working_database(spill, database) as connection:
        books, checks = prepare(Delivery(dataset, settings, connection, context))

    verdicts, files = run_suite(database, spill, dataset.name, checks)
    files.write_to(out.folder)
    out.add(CHECKS, map(_as_row, checks, verdicts), dataset=dataset.name)

    with working_database(spill, database) as connection:
        delivery = Delivery(dataset, settings, connection, context)
        failed = _failed(delivery, checks, verdicts)
        findings = apply_waivers(delivery, spell_out(delivery, failed, books), out)
        store_failing_rows(delivery, failed, out)
        store_profile(delivery, failed, out)
        store_quality(delivery, checks, failed, findings, books, out)
    return findings


def _as_row(check: Check, verdict: Verdict) -> dict[str, Any]:
    return {
        "check_name": check.name,
        "description": check.description,
        "severity": check.severity,
        "expectation": check.expectation or "unexpected_rows_expectation",
        "column_name": check.arguments.get("column"),
        "success": verdict.success,
        "unexpected_count": verdict.unexpected_count,
    }


def _failed(delivery: Delivery, checks: Sequence[Check], verdicts: Sequence[Verdict]) -> list[Failed]:
    failed = []
    for place, (check, verdict) in enumerate(zip(checks, verdicts, strict=True)):
        if verdict.success:
            continue
        table = f"failures_{place}"
        if not verdict.crash:
            keep_failures(delivery, table, check.failures(verdict) if callable(check.failures) else check.failures)
        failed.append(Failed(check, table, verdict.crash))
    return failed
