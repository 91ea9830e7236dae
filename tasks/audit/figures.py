"""The figures that are followed from run to run: reserves, capital, and what stands behind them."""

import math
from dataclasses import dataclass
from typing import Any

from tasks.analyses.registry import ANALYSES
from tasks.machinery.figures import Tracked
from warehouse.database import borrow, records
from warehouse.storage.manifest import Outcome
from warehouse.storage.run_tables import relation_of, rows_of
from warehouse.storage.store import Store
from warehouse.tables import REFUSALS

ALL_SEGMENTS = "(all)"


@dataclass(frozen=True)
class Figure:
    value: float
    error: float | None  # Monte Carlo
    is_main: bool
    is_amount: bool


Figures = dict[tuple[str, str | None], Figure]  # by label and segment


def figures_of(store: Store, outcome: Outcome | None, *, main_only: bool = False) -> Figures:
    """The main figures are an analysis's total reserve by each method, and its total capital."""
    found: Figures = {}
    if outcome is None or not outcome.is_usable or outcome.section not in ANALYSES:
        return found
    for source in ANALYSES[outcome.section].figures:
        if source.is_main or not main_only:
            rows = _rows(store, outcome, source)
            if source.adds_up:
                rows = [*_totals(store, outcome, rows), *rows]
            for row in rows:
                is_main = source.is_main and row["segment"] in (None, ALL_SEGMENTS)
                found[row["label"], row["segment"]] = Figure(row["value"], row["error"], is_main, source.is_amount)
    return {key: figure for key, figure in found.items() if figure.is_main or not main_only}


def _rows(store: Store, outcome: Outcome, source: Tracked) -> list[dict[str, Any]]:
    rows = relation_of(store, [outcome], source.table)
    if rows is None:
        return []
    if source.by_origin:
        total = f"if(count({source.value}) = count(*), sum({source.value} ORDER BY origin), NULL) AS {source.value}"
        rows = f"(SELECT segment, {total} FROM {rows} GROUP BY segment ORDER BY segment)"
    with borrow() as connection:
        return records(
            connection,
            f"SELECT {source.label} AS label, {source.segment} AS segment, {source.value} AS value, "
            f"{source.error} AS error FROM {rows} WHERE ({source.where}) AND isfinite({source.value})",
        )


def _totals(store: Store, outcome: Outcome, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Only where no segment is missing, and all are in one currency."""
    segments = {row["segment"] for row in rows}
    if not segments or None in segments or outcome.blocked_segments or outcome.currencies:
        return []
    segments |= {row["segment"] for row in rows_of(store, [outcome], REFUSALS) if row["segment"] is not None}
    for source in ANALYSES[outcome.section].figures:
        segments |= {row["segment"] for row in _rows(store, outcome, source)} if source.adds_up else set()
    by_label: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        by_label.setdefault(row["label"], []).append(row)
    return [
        {
            "label": label,
            "segment": ALL_SEGMENTS,
            "value": math.fsum(row["value"] for row in parts),
            "error": math.hypot(*(row["error"] or 0 for row in parts)) or None,
        }
        for label, parts in by_label.items()
        if len(parts) == len(segments)
    ]
