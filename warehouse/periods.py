"""Which period a close or a delivery is for."""

from datetime import date, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from keelmark.calendar import Calendar

Cadence = Literal["month", "quarter", "year"]
PERIOD_MONTHS: dict[Cadence, int] = {"month": 1, "quarter": 3, "year": 12}


def last_period_end(moment: datetime, period: Cadence, timezone: str) -> date:
    """The last day of the last period that had ended at `moment`, by the clocks of `timezone`."""
    return end_before(moment.astimezone(ZoneInfo(timezone)).date(), PERIOD_MONTHS[period])


def last_period_due(period: Cadence, due_days: int, as_of: date | None, today: date) -> date:
    """The end of the last period that a close at `as_of` needs or, without one, that is overdue today."""
    return end_before(as_of + timedelta(days=1) if as_of else today - timedelta(days=due_days), PERIOD_MONTHS[period])


def period_ends(first: date, last: date, period: Cadence) -> list[date]:
    """Those from `first` to `last` inclusive, oldest first."""
    ends = []
    day = last + timedelta(days=1)
    while (day := end_before(day, PERIOD_MONTHS[period])) >= first:
        ends.append(day)
    return ends[::-1]


def end_before(day: date, months: int) -> date:
    """Of the last calendar period of so many months."""
    return Calendar(months).last_end_by(day - timedelta(days=1))
