"""The reserving section's tables. Each is None where it has no rows."""

import math
from typing import Any

from tasks.analyses.reserving import tables
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Grid, GridColumn, Rows, Style, column, grid
from tasks.stages.report.sections.reserving.rows import SegmentRows, method_name

ORIGIN = column("origin", "Origin")
METHOD = column("method", "Method")


def _columns(style: Style, **titles: str) -> list[GridColumn]:
    return [column(key, title, style) for key, title in titles.items()]


AMOUNTS = (
    column("latest", "Latest", "amount"),
    column("ultimate", "Ultimate", "amount", error="std_error"),
    column("reserve", "Reserve", "amount", error="std_error"),
    column("std_error", "Standard error", "amount", error="std_error"),
    column("unexpired", "Unexpired, not reserved", "amount"),
)
POSITION = (
    *_columns("amount", paid="Paid", case_reserve="Case reserves", ibnr="IBNR", ultimate="Ultimate", unpaid="Unpaid"),
    column("unexpired", "Unexpired, not reserved", "amount"),
    column("premium", "Premium", "amount"),
    column("loss_ratio", "Loss ratio", "tenth_percent"),
)


def position(results: Results[ReservingSettings]) -> Grid | None:
    """By segment; or by origin, where there is only one."""
    by_segment: dict[str | None, Rows] = {}
    for row in results.rows(tables.RESERVE_SUMMARY):
        by_segment.setdefault(row["segment"], []).append(row)
    sums = sorted(map(_added_up, by_segment.values()), key=lambda row: -abs(row["unpaid"] or row["ibnr"] or 0))
    title = f"Reserve position, {method_name(results.settings.lead)}"
    if list(by_segment) == [None]:
        return _table(title, [*by_segment[None], *sums], ORIGIN, *POSITION, folded=False)
    currency = [column("currency", "Currency")] if results.basis.currencies else []
    return _table(title, sums, column("segment", "Segment"), *currency, *POSITION, folded=False)


def _added_up(rows: Rows) -> dict[str, Any]:
    total = rows[0] | {"origin": None}
    for field in POSITION:
        values = [row[field.key] for row in rows]
        total[field.key] = None if None in values else math.fsum(values)
    ultimate = total["ultimate"]
    return total | {"loss_ratio": ultimate / total["premium"] if total["premium"] and ultimate is not None else None}


def totals(rows: Rows, measure: str) -> Grid | None:
    caption = {
        "paid": "On paid, the reserve is all that is unpaid.",
        "incurred": "On incurred, the reserve is the IBNR.",
    }.get(measure, "")
    fields = column("segment", "Segment"), METHOD, *AMOUNTS
    return _table("Total reserve by method", rows, *fields, folded=False, caption=caption)


def every_origin(results: Results[ReservingSettings]) -> list[Grid]:
    rows = results.rows(tables.RESERVES, "WHERE origin IS NOT NULL")
    table = _table(
        "Reserves by segment, method and origin", rows, column("segment", "Segment"), METHOD, ORIGIN, *AMOUNTS
    )
    fields = column("segment", "Segment"), ORIGIN, *POSITION
    summary = _table("Reserve position by segment and origin", results.rows(tables.RESERVE_SUMMARY), *fields)
    return [each for each in (table, summary) if each]


def backtests(results: Results[ReservingSettings]) -> Grid | None:
    return _table(
        "Back-tests",
        results.rows(tables.BACKTEST_SUMMARY),
        METHOD,
        column("tests", "Tests", "count"),
        column("bias", "Predicted less actual", "amount"),
        *_columns(
            "percent", inside="Inside the 90% range", below="Below", above="Above", relative_score="Interval score"
        ),
        caption="Tests of one segment at several dates share outcomes, so they count for less than their number.",
        folded=False,
    )


def of_one_segment(rows: SegmentRows) -> list[Grid | None]:
    lead = method_name(rows.lead)
    title = rows.title
    errors = next((part for part in rows.by_method.values() if part[-1]["process_error"] is not None), [])
    tests = [row | {"test": row["test"].replace("_", " ")} for row in rows.of(tables.ASSUMPTION_TESTS, "status = 'ok'")]
    compared = rows.of(tables.ACTUAL_AGAINST_EXPECTED)
    return [
        _table(
            title(f"By origin, {lead}"),
            rows.by_method[rows.lead],
            ORIGIN,
            *AMOUNTS,
            column("prior", "Prior", "amount"),
            folded=rows.segment is not None,
        ),
        _side_by_side(rows, "Ultimates by method", "ultimate", "amount") if len(rows.by_method) > 1 else None,
        _side_by_side(rows, "Weights of the selection", "weight", "percent"),
        _table(
            title("Quantiles of the total reserve"),
            rows.of(tables.RESERVE_QUANTILES),
            METHOD,
            column("level", "Level", "percent"),
            column("reserve", "Reserve", "amount", error="std_error"),
        ),
        _table(
            title("Mack's standard error"),
            errors,
            ORIGIN,
            *_columns(
                "amount", reserve="Reserve", process_error="Process", parameter_error="Parameter", std_error="Together"
            ),
        ),
        _table(
            title("Development factors"),
            rows.of(tables.DEVELOPMENT_FACTORS),
            *_columns("count", age="From age", ratios="Ratios"),
            *_columns("ratio", average="Average", factor="Used", std_error="Standard error", to_ultimate="To ultimate"),
            caption="The last factor is the tail.",
        ),
        _table(
            title("Mack's tests of the assumptions"),
            tests,
            column("test", "Test"),
            *_columns(
                "ratio", statistic="Statistic", expected="Expected", std_error="Standard error", p_value="p-value"
            ),
            column("rejected", "Rejected"),
            caption="Mack rejects no correlation below a p-value of 0.5, and no calendar effect below 0.05.",
        ),
        _table(
            title("Retrospective ultimates against age"),
            rows.of(tables.RETROSPECTIVE_FITS),
            ORIGIN,
            column("fitted", "Fitted ultimate", "amount"),
            column("slope", "Slope a year", "amount", error="std_error"),
            column("p_value", "p-value", "p_value"),
            column("sign", "Sign", "count"),
            caption="The total of the signs is the net bias: below zero, the pattern is too long.",
        ),
        _table(
            title(f"Actual against expected since {compared[0]['since'] if compared else ''}"),
            compared,
            ORIGIN,
            *_columns("amount", expected="Expected", actual="Actual", difference="Difference"),
            *_columns("amount", ultimate_before="Ultimate then", ultimate_now="Now", ultimate_change="Change"),
        ),
        _table(
            title(f"Expected payments, {lead}"),
            rows.of(tables.RESERVE_CASH_FLOWS),
            column("year_end", "Year to", "date"),
            *_columns("amount", payment="Payment", present_value="Present value"),
        ),
        _table(
            title("Back-tests by date"),
            rows.of(tables.BACKTESTS),
            column("cut_date", "Cut at", "date"),
            METHOD,
            *_columns("amount", predicted="Predicted", actual="Actual", low="5th percentile", high="95th"),
        ),
        _experiment(rows, "bias", "Total error"),
        _experiment(rows, "rmse", "Root mean square error by origin"),
    ]


def _side_by_side(rows: SegmentRows, title: str, key: str, style: Style) -> Grid | None:
    lines = [
        {"origin": same[0]["origin"]} | {row["method"]: row[key] for row in same}
        for same in zip(*rows.by_method.values(), strict=True)
        if any(row[key] is not None for row in same)
    ]
    return _table(
        rows.title(title), lines, ORIGIN, *(column(name, method_name(name), style) for name in rows.by_method)
    )


def _experiment(rows: SegmentRows, key: str, title: str) -> Grid | None:
    lines: dict[str, dict[str, Any]] = {}
    for row in rows.of(tables.RESERVE_EXPERIMENTS):
        lines.setdefault(row["scenario"], {"data": row["scenario"].replace("_", " ")})[row["method"]] = row[key]
    fields = [column(name, method_name(name), "amount") for name in rows.results.settings.all_methods]
    caption = "Newest origins is judged on those origins alone."
    return _table(
        rows.title(f"{title} with poorer data"), list(lines.values()), column("data", "Data"), *fields, caption=caption
    )


def _table(title: str, rows: Rows, *fields: GridColumn, folded: bool = True, caption: str = "") -> Grid | None:
    """Without its empty columns. One with a total is shown whole."""
    if not rows:
        return None
    filled = [field for field in fields if any(row.get(field.key) is not None for row in rows)]
    filled = [field for field in filled if field.key != "unexpired" or any(row["unexpired"] for row in rows)]
    has_total = fields[0] is ORIGIN and rows[-1]["origin"] is None
    shown = [
        row | {"origin": row.get("origin") or "Total", "method": method_name(row.get("method", ""))} for row in rows
    ]
    limit = {"limit": len(shown)} if has_total else {}
    return grid(title, shown, *filled, total_last=has_total, folded=folded, caption=caption, **limit)
