"""Triangles too large to build, found before any cell is."""

from collections.abc import Iterator

from keelmark import Refusal
from keelmark._limits import MOST_CELLS, MOST_ORIGINS
from keelmark.calendar import Calendar, Period, month_index
from warehouse.database import first_row, identifier
from warehouse.dataset_schema import month_of
from warehouse.findings import Finding
from warehouse.scope.scope import Scope

_LONGEST_HISTORY = 2_400  # months


def too_many_origins(scope: Scope, calendar: Calendar) -> Iterator[Finding]:
    """An error for each segment whose oldest row is too long before its valuation, or its newest origin."""
    if scope.coverage.valued_at is None:
        return
    is_ledger = scope.schema.kind == "claim_transactions"
    day = identifier(scope.timed_by)
    newest = str(month_index(scope.coverage.valued_at)) if is_ledger else f"max({month_of(day)})"
    most = min(MOST_ORIGINS, _LONGEST_HISTORY // calendar.months) if is_ledger else MOST_ORIGINS
    spans = f"SELECT _segment, min({day}), {newest} FROM {scope.rows} WHERE {day} NOT NULL GROUP BY 1 ORDER BY 1"
    too_long = {}
    for segment, oldest, last in scope.connection.execute(spans).fetchall():
        origins = (last - calendar.start_of(month_index(oldest))) // calendar.months + 1
        if origins > most:
            too_long[segment] = (oldest, origins)
    if not too_long:
        return
    places = f"SELECT _segment, arg_min((_file, _row), ({day}, _file, _row)) FROM {scope.rows} GROUP BY 1"
    place_of = dict(scope.connection.execute(places).fetchall())
    for segment, (oldest, origins) in too_long.items():
        file, row = place_of[segment]
        what = f"{scope.timed_by} {oldest}" if is_ledger else f"origin {Period(oldest, calendar.months)}"
        longer = " or use a longer origin_grain," if is_ledger and most == MOST_ORIGINS else ""
        message = (
            f"{scope.schema.place(file, row)}: {what} makes a triangle of {origins:,} origins, and the limit is "
            f"{most:,}. Correct the date,{longer} or leave the oldest claims out with where."
        )
        yield Finding("too_many_origins", "error", message, segment=segment, file=file, row_number=row)


def require_few_cells(scope: Scope, month: int, origin_months: int, age_months: int) -> None:
    """Of the table `movements`, valued in `month`. A ledger's triangles are whole, however few its rows."""
    spans = f"SELECT {month} - min(_start) + 1 AS months FROM movements GROUP BY _segment"
    cells = f"ceil(months / {origin_months}) * (ceil(months / {age_months}) + 1) / 2"
    segments, total = first_row(scope.connection, f"SELECT count(*), sum({cells}) FROM ({spans})")
    if total > MOST_CELLS:
        raise Refusal(
            f"The triangles of {segments:,} segments of dataset {scope.name} would have {total:,.0f} cells, and the "
            f"limit is {MOST_CELLS:,}. Use a longer origin_grain or age_grain, or fewer segments."
        )
