"""Warnings about a ledger's origins that hold only part of their period."""

import statistics
from collections.abc import Iterator

import keelmark as km
from keelmark._advice import to_assume
from keelmark._caveat import advising_on, own_setting
from keelmark._wording import some_of
from keelmark.calendar import MONTH, Calendar, Period, month_index
from tasks.analyses.reserving.settings import ReservingSettings
from warehouse.database import identifier, sql
from warehouse.findings import Finding
from warehouse.scope.scope import Scope

_FEWEST_ORIGINS = 3
_STANDARD_ERRORS = 4.0
_MATERIAL = 0.1  # of the share by the calendar


def origins_cut_by_filter(scope: Scope, calendar: Calendar) -> Iterator[Finding]:
    """Such an origin's losses are older or younger than its age says, so its link ratios are not like the others'."""
    dropped = scope.coverage.filtered_out(None)
    if not dropped:
        return
    query = f"SELECT DISTINCT {scope.schema.time(scope.timed_by).first_month} FROM {scope.rows}"
    kept = {calendar.start_of(month) for (month,) in scope.connection.execute(query).fetchall()}
    origins = calendar.periods(min(kept), max(kept))
    if cut := [origin for origin in origins if origin.first_month in kept and dropped.intersection(origin.month_range)]:
        message = (
            f'where = "{scope.where}" keeps only part of origin {some_of(cut)}, whose development is then unlike that '
            "of a whole period and biases the factors. Keep whole origins, or use a shorter origin_grain."
        )
        yield Finding("where_cuts_origin", "warning", message, origin=str(cut[0]))


def origins_cut_by_run_off(scope: Scope, calendar: Calendar) -> Iterator[Finding]:
    """A line that stopped within an origin has older losses in it than a whole period would."""
    assert scope.coverage.valued_at
    now = month_index(scope.coverage.valued_at)
    if not scope.schema.empty:
        return
    for segment, part in scope.connection.execute(
        f"SELECT DISTINCT _segment, _part FROM {scope.rows} ORDER BY ALL"
    ).fetchall():
        for months in scope.stated_empty(segment, part):
            opening = calendar.start_of(months.start)  # of an `empty` with no start, it may be before the year 1
            if now in months and opening < months.start and now < opening + calendar.months + 12:
                origin = Period.from_month(opening, calendar.months)
                message = (
                    f"{part or segment or 'The book'} is stated to have stopped within origin {origin}, which is "
                    "projected as if it had gone on, and so is overstated. Use a shorter origin_grain."
                )
                yield Finding("origin_cut_short", "warning", message, segment=segment, origin=str(origin))


def uneven_season(
    scope: Scope, calendar: Calendar, occurrence: "km.reserving.Occurrence", settings: ReservingSettings
) -> Iterator[Finding]:
    """The share that has occurred is taken from the calendar. Earlier origins may show another, as in a season."""
    assert scope.coverage.valued_at
    running = calendar.holding(scope.coverage.valued_at)
    elapsed = month_index(scope.coverage.valued_at) + 1 - running.first_month
    even = float(occurrence.share_by(elapsed, origin_months=calendar.months))
    is_by_inception = occurrence.basis == "underwriting"
    if (
        even == 1
        or scope.schema.time("loss_date").written > MONTH
        or (is_by_inception and scope.timed_by == "loss_date")
    ):
        return
    query = sql(
        "triangles/early_shares",
        rows=scope.rows,
        day=identifier(scope.timed_by),
        reserve_change="reserve_change" if "reserve_change" in scope.schema.columns else "0",
        running=running.first_month,
        months=calendar.months,
        elapsed=elapsed,
        occurs_on="loss_date" if is_by_inception else identifier(scope.timed_by),
    )
    for segment, shares in scope.connection.execute(query).fetchall():
        if len(shares) < _FEWEST_ORIGINS or str(running) in settings.choices(segment).occurred_share:
            continue
        mean = statistics.fmean(shares)
        error = statistics.stdev(shares) / len(shares) ** 0.5
        if abs(mean - even) > max(_STANDARD_ERRORS * error, _MATERIAL * even):
            with advising_on(segment):
                advice = to_assume(own_setting("occurred_share"), {str(running): max(round(mean, 2), 0.01)})
            message = (
                f"Losses look seasonal: the first {elapsed} months of earlier origins hold {mean:.0%} of their cost, "
                f"and the calendar takes {even:.0%} of origin {running} to have occurred. Use a shorter origin_grain, "
                f"or {advice}."
            )
            yield Finding("seasonal_losses", "warning", message, segment=segment, origin=str(running), advice=advice)
