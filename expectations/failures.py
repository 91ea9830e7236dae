"""From the rows that fail a check to findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from expectations.books import Books
from expectations.check import Check
from expectations.delivery import Delivery
from warehouse.database import literal, records
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.storage.stage import StageWriter
from warehouse.tables import FAILING_ROWS

SPELT_OUT_IN_SEGMENT = 100  # findings for one check; the rest are counted, and listed in failing_rows
SPELT_OUT_IN_ALL = 5_000
PLACES = {"_segment": "VARCHAR", "_file": "VARCHAR", "_row": "BIGINT", "_column": "VARCHAR", "_problem": "VARCHAR"}
ON_TRIANGLE = {"origin": "VARCHAR", "age": "BIGINT", "valuation": "DATE"}
PRICES = {"_impact": "DOUBLE", "_priced_on": "VARCHAR", "_right": "DOUBLE"}


@dataclass(frozen=True)
class Failed:
    check: Check
    table: str  # of its failures
    crash: str | None = None  # why it could not be run; then there is no table

    @property
    def rows(self) -> str:
        """SQL for the `_segment`, `_file` and `_row` of each row concerned."""
        return f"SELECT _segment, _file, _row FROM ({self.check.rows or f'FROM {self.table}'}) WHERE _row IS NOT NULL"


def keep_failures(delivery: Delivery, table: str, failures: str) -> None:
    given = set(delivery.connection.sql(failures).columns) - (set() if delivery.is_triangle else ON_TRIANGLE.keys())
    columns = ", ".join(
        f"{name if name in given else 'NULL'}::{type} AS {name}"
        for name, type in (PLACES | ON_TRIANGLE | PRICES).items()
    )
    delivery.connection.execute(f"CREATE TABLE {table} AS SELECT {columns} FROM (\n{failures}\n)")


def spell_out(delivery: Delivery, failed: Sequence[Failed], books: Books) -> list[tuple[Check, Finding]]:
    return [
        (replace(each.check, waivable=False) if each.crash else each.check, finding)
        for each in failed
        for finding in _findings(delivery, each, books)
    ]


def store_failing_rows(delivery: Delivery, failed: Sequence[Failed], out: StageWriter) -> None:
    parts = [
        f"SELECT _segment AS segment, {literal(each.check.name)} AS check_name, _file AS file, _row AS row_number "
        f"FROM ({each.rows})"
        for each in failed
        if not each.crash
    ]
    if parts:
        rows = f"SELECT DISTINCT {literal(delivery.dataset.name)} AS dataset, * FROM ({' UNION ALL '.join(parts)})"
        out.write_query(FAILING_ROWS, f"{rows} ORDER BY ALL", delivery.connection)


def _findings(delivery: Delivery, failed: Failed, books: Books) -> Iterator[Finding]:
    """Every segment that fails gets a finding, so the findings alone say what is blocked."""
    check = failed.check
    name = delivery.dataset.name
    connection = delivery.connection
    if failed.crash:
        yield Finding(check.name, "error", f"{name}: the check {check.name} could not be run: {failed.crash}")
        return
    counts = dict(connection.execute(f"SELECT _segment, count(*) FROM {failed.table} GROUP BY 1").fetchall())
    if not counts:
        return
    limit = max(1, min(SPELT_OUT_IN_SEGMENT, SPELT_OUT_IN_ALL // len(counts)))
    earliest = f"min_by(failure, (_file, _row, origin, age, _problem), {limit})"
    first = f"SELECT unnest({earliest}, recursive := true) FROM {failed.table} failure GROUP BY _segment"
    for row in records(connection, f"FROM ({first}) ORDER BY _segment, _file, _row, origin, age, _problem"):
        impact, measure = (row["_impact"], row["_priced_on"]) if row["_priced_on"] else books.price_cell(row)
        yield Finding(
            check.name,
            check.severity,
            f"{_where(delivery.dataset, row)}: {row['_problem']}",
            segment=row["_segment"],
            file=row["_file"],
            row_number=row["_row"],
            column_name=row["_column"],
            impact=impact,
            advice=check.advice,
            impact_basis=measure and f"{measure} chain ladder",
            **{place: row[place] for place in ON_TRIANGLE},
        )
    for segment, count in sorted(counts.items(), key=str):
        if count > limit:
            is_listed = connection.execute(f"{failed.rows} LIMIT 1").fetchall()
            message = (
                f"{_where(delivery.dataset, {'_segment': segment})}: {count - limit:,} more rows fail {check.name}. "
            ) + ("The view latest.failing_rows lists them all." if is_listed else "Run its query to see them all.")
            yield Finding(check.name, check.severity, message, segment=segment, more_rows=count - limit)


def _where(dataset: Dataset, row: dict[str, Any]) -> str:
    place = dataset.schema.place(row.get("_file") or dataset.name, row.get("_row"), row.get("_column"))
    return f"{place} ({row['_segment']})" if row["_segment"] else str(place)
