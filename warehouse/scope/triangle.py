"""What a delivered triangle covers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from keelmark import Refusal
from keelmark._advice import to_run_as_of
from keelmark._wording import some_of
from keelmark.calendar import Calendar, Period, month_index
from warehouse.database import identifier, identifiers, sql
from warehouse.findings import Finding, Severity
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.scope.filters import filtered_out, time_filters
from warehouse.scope.gaps import RUN_OFF, to_state_all_empty, to_state_empty
from warehouse.scope.scope import Coverage, Omission, Scope, Segment


def triangle_coverage(scope: Scope, measures: Sequence[str]) -> Coverage:
    """A cell counts if it has all of `measures`; with none given, if it has any."""
    _require_whole_origins(scope)
    any_measure = [name for name in DEVELOPING_MEASURES if name in scope.schema.columns] or ["origin"]
    known = " AND ".join(f"{identifier(name)} IS NOT NULL" for name in measures)
    query = sql(
        "scope/triangle_ends", rows=scope.rows, is_known=known or f"coalesce({identifiers(any_measure)}) NOT NULL"
    )
    ends = scope.connection.execute(query).fetchall()
    if not ends:
        return Coverage()
    valued_at = max(last for _, _, last, *_ in ends)
    oldest_of_all = max(oldest for *_, oldest, _ in ends)
    omissions = filtered_out(scope, "_origin_start", time_filters(scope, "_origin_start"))
    newest = dict(scope.connection.execute(sql("scope/newest_origins", rows=scope.unfiltered)).fetchall())
    newest_of_all = max(newest.values())
    parts = Counter(segment for segment, *_ in ends)
    findings = []
    for segment, part, last, youngest, oldest, origins in ends:
        is_developing = youngest < (oldest if len(origins) > 1 else oldest_of_all)
        if last < valued_at:
            findings.append(_behind(scope, segment, part, last, valued_at, is_developing))
        else:
            findings += _lacking_newest(scope, segment, part, newest[part], newest_of_all, omissions)
        if parts[segment] > 1:
            findings += _skipped_origins(scope, segment, part, origins)
    return Coverage.of(
        scope.schema.time("valuation").days_within.get(valued_at, valued_at), findings, omissions=omissions
    )


def _require_whole_origins(scope: Scope) -> None:
    """Dropping an origin's larger cells would pass an earlier amount off as its latest."""
    amounts = [name for name in scope.filtered_on if name in DEVELOPING_MEASURES]
    if not amounts:
        return
    has_amount = " OR ".join(f"{name} <> 0" for name in amounts)
    split = (
        f"SELECT origin FROM {scope.unfiltered} GROUP BY _part, origin "
        f"HAVING bool_or({scope.is_kept}) AND bool_or(NOT {scope.is_kept} AND ({has_amount})) ORDER BY 1"
    )
    if origins := [origin for (origin,) in scope.connection.execute(split).fetchall()]:
        raise Refusal(
            f'where: "{scope.where}" picks cells by their amount, and drops part of the history of origin '
            f"{some_of(dict.fromkeys(origins))}. Pick whole origins, or leave link ratios out with exclude."
        )


def _behind(scope: Scope, segment: Segment, part: Segment, last: date, valued_at: date, is_developing: bool) -> Finding:
    name = part or segment
    problem = f"The triangle of {name} ends at {last}, and others at {valued_at}."
    if not is_developing or scope.is_stated_empty(month_index(valued_at), segment, part):
        message = f"{problem} Nothing is taken to have moved since."
        return Finding("segment_valued_earlier", "warning", message, segment=segment, valuation=last)
    earlier = to_run_as_of(last)
    empty = to_state_empty(scope, range(month_index(last) + 1, month_index(valued_at) + 1), name, is_open=True)
    message = (
        f"{problem} Have the missing diagonal delivered, reserve it in an analysis of its own, with where, or "
        f"{earlier}. If nothing has moved since, {empty}."
    )
    return Finding("segment_valued_earlier", "error", message, segment=segment, valuation=last, advice=empty | earlier)


def _lacking_newest(
    scope: Scope, segment: Segment, part: Segment, newest: int, newest_of_all: int, omissions: Sequence[Omission]
) -> Iterator[Finding]:
    """The others have origins that this part lacks. `newest` is the first month of its last."""
    calendar = scope.schema.time("origin").calendar or Calendar()
    later = calendar.periods(newest, newest_of_all)[1:]
    later = [origin for origin in later if not any(origin.first_month in omission.months for omission in omissions)]
    if not later or scope.is_stated_empty(later[-1].last_month, segment, part):
        return
    months = range(later[0].first_month, later[-1].last_month + 1)
    advice = to_state_empty(scope, months, part, is_open=True)
    message = (
        f"The triangle of {part} has no origin {some_of(later)}, which others have. Have that delivered; or, if it is "
        f"in run-off, {advice}."
    )
    severity: Severity = "error" if len(months) <= RUN_OFF else "warning"
    yield Finding("missing_period", severity, message, segment=segment, origin=str(later[0]), advice=advice)


def _skipped_origins(scope: Scope, segment: Segment, part: Segment, starts: list[int]) -> Iterator[Finding]:
    """Alone, a part with an origin missing is refused. In a sum it must not count as zero."""
    calendar = scope.schema.time("origin").calendar or Calendar()
    absent: list[Period] = [
        period
        for period in calendar.periods(min(starts), max(starts))
        if period.first_month not in starts and not scope.is_stated_empty(period.first_month, segment, part)
    ]
    if absent:
        advice = to_state_all_empty(scope, [origin.month_range for origin in absent], part)
        message = (
            f"Nothing is known for origin {some_of(absent)} of {part}, so the sum would have a part missing. Have it "
            f"delivered; or, if it had no claims, {advice}."
        )
        yield Finding("missing_period", "error", message, segment=segment, origin=str(absent[0]), advice=advice)
