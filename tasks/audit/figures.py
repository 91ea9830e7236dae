"""The figures that are followed from run to run: reserves, capital, and what stands behind them."""

import math
from dataclasses import dataclass
from typing import Any

from tasks.reserving.tables import RESERVES
from warehouse.database import borrow, parquet, records
from warehouse.storage.manifest import Outcome
from warehouse.storage.run_tables import rows_of
from warehouse.storage.store import Store
from warehouse.tables import REFUSALS

ALL_SEGMENTS = "(all)"


@dataclass(frozen=True)
class Source:
    """Figures in one result table. Each part but the first is SQL."""

    table: str
    label: str
    value: str
    error: str = "NULL"  # Monte Carlo
    segment: str = "segment"
    where: str = "true"
    is_main: bool = False
    adds_up: bool = False  # over segments
    is_amount: bool = True
    by_origin: bool = False  # a segment's figure is the sum of its rows


_AT_LEVEL = "coalesce(' at ' || level, '')"
SOURCES = (
    Source(
        "reserves",
        "'reserve, ' || method",
        "reserve",
        "simulation_error",
        where="origin IS NULL",
        is_main=True,
        adds_up=True,
    ),
    # Results that have no summary, as those of format 1, give what is unpaid beside its present value.
    Source("discounted_reserves", "'unpaid'", "unpaid", where="origin IS NULL", is_main=True, adds_up=True),
    Source("reserve_summary", "'unpaid'", "unpaid", is_main=True, adds_up=True, by_origin=True),
    Source("reserve_summary", "'IBNR'", "ibnr", is_main=True, adds_up=True, by_origin=True),
    Source("reserve_quantiles", f"'quantile' || {_AT_LEVEL} || ', ' || method", "reserve", "std_error"),
    Source("delinquency_reserves", "'reserve'", "reserve", where="status IS NULL", is_main=True, adds_up=True),
    Source("delinquency_quantiles", f"'quantile' || {_AT_LEVEL}", "reserve", "std_error"),
    Source("annual_losses", f"'annual ' || measure || {_AT_LEVEL}", "value", "std_error"),
    Source(
        "scenario_losses",
        f"'annual ' || measure || {_AT_LEVEL}",
        "value",
        segment="NULL",
        where="case_name = 'base' AND measure IN ('mean', 'var', 'tvar')",
    ),
    Source(
        "ruin",
        "'ruin within ' || horizon || ' years from ' || initial_capital",
        "probability",
        "std_error",
        "NULL",
        is_amount=False,
    ),
    # Capital has one level, so a change of level moves the figure and does not make another.
    Source(
        "risk_measures",
        "measure || ', total'",
        "value",
        "std_error",
        "NULL",
        "risk = 'total' AND measure <> 'mean'",
        is_main=True,
    ),
    Source(
        "risk_measures", "measure || ', ' || risk", "value", "std_error", "NULL", "risk <> 'total' OR measure = 'mean'"
    ),
    Source(
        "capital_requirements",
        "'solvency ratio'",
        "solvency_ratio",
        "solvency_ratio_std_error",
        "NULL",
        "measure = 'var' AND NOT net_of_mean",
        is_main=True,
        is_amount=False,
    ),
    Source("allocations", "method || ', ' || risk", "capital", "capital_std_error", "NULL"),
)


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
    if outcome is None or not outcome.is_usable:
        return found
    for source in SOURCES:
        if source.is_main or not main_only:
            rows = _rows(store, outcome, source)
            if source.adds_up:
                rows = [*_totals(store, outcome, rows), *rows]
            for row in rows:
                is_main = source.is_main and row["segment"] in (None, ALL_SEGMENTS)
                found[row["label"], row["segment"]] = Figure(row["value"], row["error"], is_main, source.is_amount)
    return {key: figure for key, figure in found.items() if figure.is_main or not main_only}


def _rows(store: Store, outcome: Outcome, source: Source) -> list[dict[str, Any]]:
    paths = [store.stage(use.key).path(source.table) for use in outcome.stages if source.table in use.tables]
    if not paths:
        return []
    rows = parquet(*paths)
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
    if RESERVES.name in (table for use in outcome.stages for table in use.tables):
        segments |= {row["segment"] for row in rows_of(store, [outcome], RESERVES, "WHERE origin IS NULL")}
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
