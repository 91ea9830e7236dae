"""The actuarial screen of each segment's triangles, as checks."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa

from expectations.books import Books, Located
from expectations.check import Check
from expectations.delivery import Delivery
from expectations.rule_settings import Dimension
from keelmark._advice import Advice, to_set
from keelmark.calendar import month_end
from keelmark.screening import screen
from keelmark.screening.book import Suspicion
from warehouse.database import literal
from warehouse.findings import Severity

GAPS = ("missing_history", "missing_diagonal", "missing_origin", "missing_cell")
# Each is in the suite even where it finds nothing, at the severity that it usually has.
SCREENS: dict[str, Severity] = {
    "wrong_entry": "error",
    "missing_cell": "warning",
    "unusual_entry": "warning",
    "misplaced_origin": "error",
    "empty_origin": "warning",
    "origin_out_of_line": "warning",
    "late_processing": "warning",
    "estimated_diagonal": "warning",
    "diagonal_out_of_scale": "error",
    "count_redefined": "warning",
    "missing_history": "warning",
    "missing_diagonal": "warning",
    "missing_origin": "warning",
    "zeros_for_the_future": "error",
    "looks_incremental": "error",
    "settlement_drift": "warning",
    "case_adequacy_drift": "warning",
}


def checks(delivery: Delivery, books: Books) -> Iterator[Check]:
    if not books.by_segment:
        return
    found = [
        (segment, located, each)
        for segment, located in books.by_segment.items()
        for each in screen(located.book, books.preferred)
    ]
    failures = [_failure(*each) for each in found]
    rows = [row for each in found for row in _rows(*each)]
    for table, content, columns in (("suspicions", failures, "'' AS _problem"), ("suspect_rows", rows, "0 AS _row")):
        _create(delivery, table, content, f"{columns}, '' AS check_name, '' AS severity, '' AS _segment, '' AS _file")
    kinds = dict.fromkeys([*SCREENS.items(), *((each.check, each.severity) for *_, each in found)])
    for name, severity in kinds:
        own = f"WHERE check_name = {literal(name)} AND severity = {literal(severity)}"
        dimension: Dimension = "completeness" if name in GAPS else "reasonableness"
        advice = _either_accumulation() if name == "looks_incremental" else None
        suspects = f"FROM suspect_rows {own}"
        yield Check(name, severity, f"FROM suspicions {own}", dimension=dimension, rows=suspects, advice=advice)


def _create(delivery: Delivery, table: str, rows: list[dict[str, Any]], columns_if_empty: str) -> None:
    if rows:
        delivery.connection.register("arriving", pa.Table.from_pylist(rows))
        delivery.connection.execute(
            f"CREATE TABLE {table} AS SELECT * REPLACE (_segment::VARCHAR AS _segment) FROM arriving"
        )
        delivery.connection.unregister("arriving")
    else:
        delivery.connection.execute(f"CREATE TABLE {table} AS SELECT {columns_if_empty} LIMIT 0")


def _failure(segment: str | None, located: Located, suspicion: Suspicion) -> dict[str, Any]:
    book = located.book
    origin = suspicion.origin
    age = suspicion.age
    valuation = suspicion.valuation
    delivered = located.rows > 0
    files = set(located.files[suspicion.cells & delivered]) or set(located.files[delivered])
    is_cell = origin is not None and age is not None and delivered[origin, age]
    return {
        "check_name": suspicion.check,
        "severity": suspicion.severity,
        "_segment": segment,
        "_file": located.files[origin, age] if is_cell else files.pop() if len(files) == 1 else None,
        "_row": int(located.rows[origin, age]) if is_cell else None,
        "_column": suspicion.measure,
        "origin": None if origin is None else book.origins[origin],
        "age": None if age is None else book.ages[age],
        "valuation": None if valuation is None else month_end(date(1, 1, 1), valuation - 12),
        "_impact": suspicion.impact,
        "_priced_on": suspicion.priced_on,
        "_problem": _with_remedy(suspicion),
    }


def _with_remedy(suspicion: Suspicion) -> str:
    """The library knows nothing of a dataset's settings."""
    if suspicion.check != "looks_incremental":
        return suspicion.problem
    movements, totals = (Advice((choice,)) for choice in _either_accumulation().choices)
    return f"{suspicion.problem} If that is what it holds, {movements}. If these are totals, {totals}."


def _either_accumulation() -> Advice:
    return to_set("cumulative", False, True)


def _rows(segment: str | None, located: Located, suspicion: Suspicion) -> Iterator[dict[str, Any]]:
    if suspicion.check.endswith("_drift"):  # no row is at fault
        return
    cells = suspicion.cells & (located.rows > 0)
    for file, row in zip(located.files[cells], located.rows[cells].tolist(), strict=True):
        yield {
            "check_name": suspicion.check,
            "severity": suspicion.severity,
            "_segment": segment,
            "_file": file,
            "_row": row,
        }
