"""Validating a dataset: run its suite, and turn what fails into findings."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from expectations.check import Check, Delivery, Verdict
from expectations.settings import DatasetSettings
from expectations.suites import suite_for
from keelmark._imports import import_now
from warehouse.database import Connection, column_types, connect, literal, parquet, records, sql
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.stage import StageWriter
from warehouse.tables import FAILING_ROWS

SPELT_OUT_IN_SEGMENT = 100  # findings for one check; the rest are counted, and listed in failing_rows
SPELT_OUT_IN_ALL = 5_000
PLACES = {"_segment": "VARCHAR", "_file": "VARCHAR", "_row": "BIGINT", "_column": "VARCHAR"}
TRIANGLE_PLACES = {"origin": "VARCHAR", "age": "BIGINT", "valuation": "DATE"}


def validate(
    dataset: Dataset,
    settings: DatasetSettings,
    as_of: date | None,
    others: Mapping[str, Dataset],
    out: StageWriter,
    *,
    plain_sql: bool = False,
) -> list[Finding]:
    database, spill = out.scratch / "delivery.duckdb", out.scratch / "spill_checks"
    with connect(database, scratch=spill) as connection:
        unread = parquet(dataset.stage.path("unread"))
        connection.execute(sql("validation", "expectations", rows=dataset.relation, unread=unread))
        checks = suite_for(Delivery(dataset, settings, connection, as_of, others))
        for place, check in enumerate(checks):
            connection.execute(f"CREATE VIEW failures_{place} AS {check.failures}")
        if plain_sql:
            return _findings(connection, dataset, checks, [Verdict(False, None, {})] * len(checks), out)
    with import_now("expectations.engine").validator(database, spill) as validator:
        verdicts = validator.validate(dataset.name, [_expectation(place, check) for place, check in enumerate(checks)])
    with connect(database, scratch=spill) as connection:
        return _findings(connection, dataset, checks, verdicts, out)


def _expectation(place: int, check: Check) -> tuple[str, dict[str, Any]]:
    if check.expectation:
        return check.expectation, dict(check.arguments)
    # The query must mention the batch; the view already reads it.
    query = f"SELECT 1 AS failed FROM failures_{place} WHERE EXISTS (SELECT 1 FROM {{batch}})"
    return "unexpected_rows_expectation", {"unexpected_rows_query": query}


def _findings(
    connection: Connection,
    dataset: Dataset,
    checks: Sequence[Check],
    verdicts: Sequence[Verdict],
    out: StageWriter,
) -> list[Finding]:
    findings, failing = [], []
    for place, (check, verdict) in enumerate(zip(checks, verdicts, strict=True)):
        if verdict.crash:
            message = f"The check {check.name} could not be run on {dataset.name}: {verdict.crash}"
            findings.append(Finding(check.name, "error", message))
        elif not verdict.success:
            _keep_failures(connection, dataset, place)
            findings += _spell_out(connection, dataset, check, f"failed_{place}")
            failing.append(
                f"SELECT _segment AS segment, {literal(check.name)} AS check_name, _file AS file, "
                f"_row AS row_number FROM failed_{place} WHERE _row IS NOT NULL"
            )
    if failing:
        rows = " UNION ALL ".join(failing)
        out.write_query(
            FAILING_ROWS,
            f"SELECT DISTINCT {literal(dataset.name)} AS dataset, * FROM ({rows}) ORDER BY ALL",
            connection,
        )
    return findings


def _keep_failures(connection: Connection, dataset: Dataset, place: int) -> None:
    given = set(column_types(connection, f"failures_{place}"))
    if dataset.facts["kind"] != "triangle":
        given -= TRIANGLE_PLACES.keys()
    places = ", ".join(
        f"{name if name in given else 'NULL'}::{type} AS {name}" for name, type in (PLACES | TRIANGLE_PLACES).items()
    )
    connection.execute(f"CREATE TABLE failed_{place} AS SELECT {places}, _problem FROM failures_{place}")


def _spell_out(connection: Connection, dataset: Dataset, check: Check, failed: str) -> list[Finding]:
    """Every segment that fails gets a finding, so the findings alone say what is blocked."""
    counts = dict(connection.execute(f"SELECT _segment, count(*) FROM {failed} GROUP BY 1").fetchall())
    if not counts:
        return []
    limit = max(1, min(SPELT_OUT_IN_SEGMENT, SPELT_OUT_IN_ALL // len(counts)))
    earliest = f"min_by(failure, (_file, _row, origin, age, _problem), {limit})"
    first = f"SELECT unnest({earliest}, recursive := true) FROM {failed} failure GROUP BY _segment"
    findings = [
        Finding(
            check.name,
            check.severity,
            f"{_where(dataset, row)}: {row['_problem']}",
            segment=row["_segment"],
            file=row["_file"],
            row_number=row["_row"],
            column_name=row["_column"],
            **{name: row[name] for name in TRIANGLE_PLACES},
        )
        for row in records(connection, f"FROM ({first}) ORDER BY _segment, _file, _row, origin, age, _problem")
    ]
    for segment, count in sorted(counts.items(), key=str):
        if count > limit:
            message = (
                f"{_where(dataset, {'_segment': segment})}: {count - limit:,} more rows fail {check.name}. "
                "The view latest.failing_rows lists them all."
            )
            findings.append(Finding(check.name, check.severity, message, segment=segment))
    return findings


def _where(dataset: Dataset, row: dict[str, Any]) -> str:
    place = row.get("_file") or dataset.name
    if row.get("_row"):
        place += f" row {row['_row']}"
    return f"{place} ({row['_segment']})" if row["_segment"] else str(place)
