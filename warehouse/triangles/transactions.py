"""Triangles from claim transactions."""

from collections.abc import Sequence
from datetime import date

from keelmark import Refusal
from keelmark._wording import some_of
from keelmark.calendar import Calendar, last_day_of, month_end, month_index
from warehouse.database import first_row, identifier, literal, literals, sql
from warehouse.findings import Finding
from warehouse.scope.scope import Scope
from warehouse.triangles.cells import TriangleCells, listed


def transaction_cells(
    scope: Scope, calendar: Calendar, age_months: int, closed_statuses: Sequence[str]
) -> TriangleCells:
    """Diagonals are counted back from the valuation date, so a part-year diagonal is like for like with the rest."""
    connection = scope.connection
    findings: list[Finding] = []
    valuation = scope.coverage.valued_at
    if valuation is None:
        raise Refusal(f"Dataset {scope.name} has no dated transaction. Correct it.")
    month = month_index(valuation)
    day = 31 if valuation == month_end(valuation) else valuation.day
    placed = sql(
        "triangles/placed_transactions",
        rows=scope.rows,
        origin_date=identifier(scope.timed_by),
        report_date="report_date" if "report_date" in scope.schema.columns else "transaction_date",
        valuation=month,
        day=day,
        origin_months=calendar.months,
        year_end=calendar.year_end,
        age_months=age_months,
    )
    connection.execute(f"CREATE OR REPLACE TEMP VIEW placed AS {placed}")
    expressions = _gather_movements(scope, closed_statuses, findings)
    (oldest,) = first_row(connection, "SELECT min(_start) FROM movements")
    if oldest is None:
        raise Refusal(f"Dataset {scope.name} has no dated transaction. Correct it.")

    diagonals = enumerate(range(month, oldest - 1, -age_months))
    moving = [name for name in ("paid", "outstanding", "reported_count", "closed_count") if name in expressions]
    openings = "".join(
        f"WHEN _segment IS NOT DISTINCT FROM {literal(segment)} THEN valuation >= DATE '{first}' "
        for segment, first in scope.coverage.known_from.items()
    )
    query = sql(
        "triangles/accumulated",
        origins=", ".join(f"({literal(origin)}, {origin.first_month})" for origin in calendar.periods(oldest, month)),
        diagonals=", ".join(f"({back}, {at}, DATE '{_day_of(at, day)}')" for back, at in diagonals),
        totals=", ".join(f"sum(coalesce({name}, 0)) OVER so_far AS {name}" for name in moving),
        is_known=f"CASE {openings} ELSE true END" if openings else "true",
        **listed({name: f"({expression})::VARCHAR::DOUBLE" for name, expression in expressions.items()}),
    )
    return TriangleCells(query, tuple(expressions), findings)


def _gather_movements(scope: Scope, closed_statuses: Sequence[str], findings: list[Finding]) -> dict[str, str]:
    """Fill the table `movements`, and return each measure in terms of its running totals."""
    connection = scope.connection
    has_reserves = "reserve_change" in scope.schema.columns
    expressions = {"paid": "paid"}
    parts = [sql("triangles/amounts", reserve_change="reserve_change" if has_reserves else "0")]
    if scope.schema.names_claims:
        expressions["reported_count"] = "reported_count"
        parts.append(sql("triangles/reports"))
    if has_reserves:
        expressions |= {"outstanding": "outstanding", "incurred": "paid + outstanding"}
    if scope.schema.names_claims and (states := _states(scope, closed_statuses, findings)):
        parts.append(sql("triangles/closings", states=states))
        expressions |= {"closed_count": "closed_count", "open_count": "reported_count - closed_count"}
    # One at a time, so that each has all the memory.
    for number, part in enumerate(parts):
        connection.execute(f"CREATE OR REPLACE TEMP TABLE moved_{number} AS {part}")
    stacked = " UNION ALL BY NAME ".join(f"FROM moved_{number}" for number in range(len(parts)))
    sums = "sum(COLUMNS(* EXCLUDE (_segment, _start, _back)))"
    movements = f"SELECT _segment, _start, _back, {sums} FROM ({stacked}) GROUP BY ALL"
    connection.execute(f"CREATE OR REPLACE TEMP TABLE movements AS {movements}")
    return expressions


def _states(scope: Scope, closed_statuses: Sequence[str], findings: list[Finding]) -> str | None:
    closed = {status.strip().lower() for status in closed_statuses}
    if "status" in scope.schema.columns:
        seen = f"SELECT list(DISTINCT lower(trim(status))), list(DISTINCT _file) FROM {scope.rows}"
        statuses, files = first_row(scope.connection, seen)
        others = sorted(set(statuses) - closed - {None})
        if unsure := [status for status in others if "open" not in status and status != "o"]:
            message = (
                f"These statuses were taken to mean open: {some_of(unsure, 8)}. "
                "If one means closed, list it in closed_statuses."
            )
            findings.append(Finding("status_taken_as_open", "warning", message, column_name="status"))
        if closed & set(statuses):
            return sql("triangles/states_by_status", files=literals(sorted(files)), closed=literals(sorted(closed)))
    return sql("triangles/states_by_reserve") if "reserve_change" in scope.schema.columns else None


def _day_of(month: int, day: int) -> date:
    last = last_day_of(month)
    return last.replace(day=min(day, last.day))
