"""Scopes with too many segments, origins or cells, found before any work is done on each."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from keelmark import Refusal
from keelmark._limits import MOST_CELLS, MOST_ORIGINS, MOST_SEGMENTS, OLDEST_AGE, too_many_segments
from keelmark.calendar import Calendar, month_index
from warehouse.database import first_row, identifier, literal
from warehouse.findings import Finding
from warehouse.scope.scope import Scope, Segment


class TriangleGrain(NamedTuple):
    origins: Calendar
    age_months: int


class _Span(NamedTuple):
    segment: Segment
    oldest: date
    newest: date
    months: int
    origins: int


def require_few_segments(scope: Scope) -> None:
    if set(scope.segment_by) <= set(scope.schema.segment_by):  # those were counted as the dataset was read
        return
    (count,) = first_row(scope.connection, f"SELECT count(DISTINCT _segment) FROM {scope.rows}")
    if count > MOST_SEGMENTS:
        raise Refusal(too_many_segments(f"In dataset {scope.name}, segment_by {', '.join(scope.segment_by)}", count))


def within_limits(scope: Scope, grain: TriangleGrain | None) -> Scope:
    """Without the segments that have too many origins. Raises if the rest have too many cells."""
    if grain is None:
        return scope
    spans = list(_spans(scope, grain.origins))
    is_ledger = scope.schema.kind == "claim_transactions"
    most = min(MOST_ORIGINS, OLDEST_AGE // grain.origins.months) if is_ledger else MOST_ORIGINS
    if is_ledger:
        _require_few_cells(scope, [span for span in spans if span.origins <= most], grain)
    too_long = [span for span in spans if span.origins > most]
    return scope.without(list(_findings(scope, too_long, grain.origins, most)))


def _spans(scope: Scope, calendar: Calendar) -> Iterator[_Span]:
    """A ledger's origins run up to its valuation; a triangle's, to its newest."""
    day = identifier(scope.timed_by)
    last = f"max({day})"
    if scope.schema.kind == "claim_transactions":
        last = f"coalesce({literal(scope.coverage.valued_at)}::DATE, max(max(transaction_date)) OVER ())"
    query = f"SELECT _segment, min({day}), {last} FROM {scope.rows} WHERE {day} NOT NULL GROUP BY 1 ORDER BY 1"
    for segment, oldest, newest in scope.connection.execute(query).fetchall():
        months = max(month_index(newest or oldest) - calendar.start_of(month_index(oldest)) + 1, 1)
        yield _Span(segment, oldest, newest, months, math.ceil(months / calendar.months))


def _require_few_cells(scope: Scope, spans: Sequence[_Span], grain: TriangleGrain) -> None:
    """A ledger's triangles are whole, however few its rows."""
    cells = sum(span.origins * (math.ceil(span.months / grain.age_months) + 1) // 2 for span in spans)
    if cells > MOST_CELLS:
        raise Refusal(
            f"The triangles of {len(spans):,} segments of dataset {scope.name} would have {cells:,} cells, and the "
            f"limit is {MOST_CELLS:,}. Use a longer origin_grain or age_grain, or fewer segments."
        )


def _findings(scope: Scope, too_long: Sequence[_Span], calendar: Calendar, most: int) -> Iterator[Finding]:
    if not too_long:
        return
    is_ledger = scope.schema.kind == "claim_transactions"
    day = identifier(scope.timed_by)
    oldest_rows = f"SELECT _segment, arg_min((_file, _row), ({day}, _file, _row)) FROM {scope.rows} GROUP BY 1"
    places = dict(scope.connection.execute(oldest_rows).fetchall())
    for segment, oldest, newest, _, origins in too_long:
        file, row = places[segment]
        what = f"{scope.timed_by} {oldest}" if is_ledger else f"origin {calendar.holding(oldest)}"
        longer = " use a longer origin_grain," if is_ledger and origins * calendar.months <= OLDEST_AGE else ""
        message = (
            f"{scope.schema.place(file, row)}: {what} makes a triangle of {origins:,} origins up to "
            f"{calendar.holding(newest)}, and the limit is {most:,}. Correct whichever date is wrong,{longer} or leave "
            "the oldest origins out with where."
        )
        yield Finding("too_many_origins", "error", message, segment=segment, file=file, row_number=row)
