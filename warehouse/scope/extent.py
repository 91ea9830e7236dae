"""Scopes with too many segments or origins, found before any work is done on each."""

from collections.abc import Iterator
from datetime import date

from keelmark import Refusal
from keelmark._limits import MOST_ORIGINS, MOST_SEGMENTS, OLDEST_AGE, too_many_segments
from keelmark.calendar import Calendar, Period, month_index
from warehouse.database import first_row, identifier
from warehouse.findings import Finding
from warehouse.scope.scope import Coverage, Scope


def require_few_segments(scope: Scope) -> None:
    if set(scope.segment_by) <= set(scope.schema.segment_by):  # those were counted as the dataset was read
        return
    (count,) = first_row(scope.connection, f"SELECT count(DISTINCT _segment) FROM {scope.rows}")
    if count > MOST_SEGMENTS:
        raise Refusal(too_many_segments(f"In dataset {scope.name}, segment_by {', '.join(scope.segment_by)}", count))


def with_few_origins(scope: Scope, found: Coverage, calendar: Calendar | None) -> Scope:
    """With that coverage. A stray old date also leaves a gap, but to state it empty would be no way on."""
    if calendar and found.valued_at:
        scope = scope.covering(Coverage.of(None, list(_too_many_origins(scope, calendar, found.valued_at))))
    return scope.covering(found)


def _too_many_origins(scope: Scope, calendar: Calendar, valued_at: date) -> Iterator[Finding]:
    """A ledger's origins run up to the valuation; a triangle's, to its newest."""
    is_ledger = scope.schema.kind == "claim_transactions"
    most = min(MOST_ORIGINS, OLDEST_AGE // calendar.months) if is_ledger else MOST_ORIGINS
    day = identifier(scope.timed_by)
    spans = f"SELECT _segment, min({day}), max({day}) FROM {scope.rows} WHERE {day} NOT NULL GROUP BY 1 ORDER BY 1"
    too_long = {}
    for segment, oldest, newest in scope.connection.execute(spans).fetchall():
        months = month_index(valued_at if is_ledger else newest) - calendar.start_of(month_index(oldest))
        origins = months // calendar.months + 1
        if origins > most:
            too_long[segment] = (oldest, origins)
    if not too_long:
        return
    places = f"SELECT _segment, arg_min((_file, _row), ({day}, _file, _row)) FROM {scope.rows} GROUP BY 1"
    place_of = dict(scope.connection.execute(places).fetchall())
    for segment, (oldest, origins) in too_long.items():
        file, row = place_of[segment]
        what = f"{scope.timed_by} {oldest}" if is_ledger else f"origin {Period(oldest, calendar.months)}"
        longer = " use a longer origin_grain," if is_ledger and most == MOST_ORIGINS else ""
        message = (
            f"{scope.schema.place(file, row)}: {what} makes a triangle of {origins:,} origins, and the limit is "
            f"{most:,}. Correct the date,{longer} or leave the oldest origins out with where."
        )
        yield Finding("too_many_origins", "error", message, segment=segment, file=file, row_number=row)
