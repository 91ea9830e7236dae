"""A ledger whose last period is not whole."""

import statistics
from dataclasses import replace
from datetime import date

from keelmark import Refusal
from keelmark._advice import sentence, to_run_as_of
from keelmark.calendar import MONTH, month_end, month_index
from warehouse.findings import Finding
from warehouse.scope.gaps import Activity
from warehouse.scope.scope import Scope

_FIRST_DAYS = 10
_BUSY = 10  # claims that move in a month
_SPARSE = 0.2  # of a usual month's


def whole_periods(scope: Scope, everything: Activity) -> tuple[date, list[Finding]]:
    """The day to value at. Transactions that are dated by a period cannot be cut within it."""
    asked = scope.as_of or month_end(everything.last_day)
    calendar = scope.schema.time("transaction_date").calendar
    if calendar is None or (closed := calendar.last_end_by(asked)) == asked:
        return asked, []
    advice = to_run_as_of(closed)
    problem = f"Dataset {scope.name} dates transactions by period, and {asked} lies within {calendar.holding(asked)}"
    if calendar.months == MONTH:
        message = f"{problem}. Any of that month are all taken in. To leave them out, {advice}."
        return asked, [Finding("valued_within_period", "warning", message, valuation=asked, advice=advice)]
    if everything.last_day > closed:  # some are dated by day
        raise Refusal(f"{problem}, so earlier diagonals cannot be cut to match. {sentence(advice)}", advice=advice)
    message = f"{problem}. That period is left out, and the reserves are as at {closed}. Give dates, or {advice}."
    return closed, [Finding("valued_within_period", "warning", message, valuation=closed, advice=advice)]


def with_month_just_begun(scope: Scope, everything: Activity, valued_at: date, ending: list[Finding]) -> list[Finding]:
    """A few entries after a close move the valuation, and every diagonal with it. It joins what is said of the end."""
    if scope.as_of or scope.schema.time("transaction_date").written or not _has_just_begun(everything):
        return ending
    if scope.is_stated_empty(month_index(everything.last_day)):
        return ending
    advice = to_run_as_of(month_end(everything.last_day, -1))
    remedy = f"If the books closed with the month before, {advice}."
    if ending:
        (said,) = ending
        either = said.advice | advice if said.advice else advice
        return [replace(said, message=f"{said.message} {remedy}", advice=either)]
    message = (
        f"The last month has only just begun: its few transactions, up to {everything.last_day}, move the valuation "
        f"to {valued_at} as if the month were complete. {remedy}"
    )
    return [Finding("last_month_just_begun", "warning", message, valuation=valued_at, advice=advice)]


def _has_just_begun(activity: Activity) -> bool:
    """It stops in its first days, unlike most months before it; or it holds a small part of what they do."""
    *earlier, last = sorted(activity.days)[-13:]
    if not earlier:
        return False
    day = activity.last_day.day
    going_on = [month for month in earlier if activity.days[month] >> (day + 1)]
    if day <= _FIRST_DAYS and 2 * len(going_on) > len(earlier):
        return True
    usual = statistics.median(activity.counts[month] for month in earlier)
    return usual >= _BUSY and activity.counts[last] <= _SPARSE * usual
