"""The tables, shown on request, behind one segment's delinquency reserve."""

from collections.abc import Iterator
from typing import Any

from tasks.analyses.delinquency import tables
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Grid, GridColumn, column, grid
from tasks.stages.report.sections import in_segment, of_segment
from tasks.stages.report.sections.delinquency.charts import step_name
from warehouse.schema import Table

STATUS = column("status", "Status")
RESERVE = column("reserve", "Reserve", "amount", error="std_error")
STD_ERROR = column("std_error", "Standard error", "ratio", error="std_error")
LISTED: dict[str, tuple[Table, *tuple[GridColumn, ...]]] = {
    "Claim rates used": (
        tables.CLAIM_FACTORS,
        column("cell", "Cell"),
        STATUS,
        column("resolved_trips", "Resolved trips", "count"),
        column("resolved_rate", "Resolved only", "percent"),
        column("max_rate", "Maximum", "percent"),
        column("claim_rate", "Estimate", "percent", error="std_error"),
        column("std_error", "Standard error", "percent", error="std_error"),
        column("credibility", "Own weight", "percent"),
        column("borrowed_from", "Borrows from"),
    ),
    "Assumptions": (
        tables.ASSUMPTIONS,
        column("assumption", "Assumption"),
        column("value", "Value", "ratio", error="std_error"),
        STD_ERROR,
        column("source", "Source"),
    ),
    "Roll-forward": (
        tables.ROLL_FORWARD,
        column("step", "Step"),
        column("loans", "Loans", "count"),
        column("amount", "Reserve", "amount"),
        column("paid", "Paid", "amount"),
    ),
    "Back-tests": (
        tables.BACKTESTS,
        column("valuation", "Valued at"),
        column("basis", "Basis"),
        column("loans", "Loans", "count"),
        column("expected_claims", "Claims expected", "count"),
        column("hindsight_claims", "In hindsight", "count"),
        column("unresolved", "Unresolved", "count"),
        column("z_score", "z", "ratio"),
        column("reserve", "Reserve", "amount"),
        column("hindsight_reserve", "In hindsight", "amount"),
    ),
    "Claim model": (
        tables.COEFFICIENTS,
        column("term", "Term"),
        column("estimate", "Log odds", "ratio", error="std_error"),
        STD_ERROR,
        column("naive_std_error", "Unclustered", "ratio", error="std_error"),
    ),
    "Scenarios": (
        tables.SCENARIOS,
        column("scenario", "Scenario"),
        column("expected_claims", "Claims expected", "count"),
        RESERVE,
        column("change", "Change", "amount", error="std_error"),
    ),
}
LATEST_COHORTS = (
    column("cohort", "Cohort"),
    STATUS,
    *(column(name, name.capitalize(), "count") for name in ("delinquent", "cures", "claims", "open", "unknown")),
    column("claim_rate", "Resolved only", "percent"),
    column("max_claim_rate", "Maximum", "percent"),
)


def detail_grids(results: Results[DelinquencySettings], segment: str | None) -> Iterator[Grid]:
    here = in_segment(segment)
    for title, (table, *fields) in LISTED.items():
        if rows := [_worded(row) for row in results.rows(table, here)]:
            yield grid(of_segment(title, segment), rows, *fields, folded=True)
    cohorts = sorted(results.rows(tables.CLAIM_RATES, here), key=lambda row: row["cohort"], reverse=True)
    yield grid(of_segment("Fates by cohort", segment), map(_worded, cohorts), *LATEST_COHORTS, folded=True)


def _worded(row: dict[str, Any]) -> dict[str, Any]:
    months = {key: f"{row[key]:%Y-%m}" for key in ("cohort", "valuation") if key in row}
    names = {key: step_name(row[key]).replace("_", " ") for key in ("step", "assumption") if key in row}
    return row | months | names | {"cell": row.get("cell") or "All loans"}
