"""The one calendar: what a period is, and which periods a column of labels or dates names.

A month is counted as a whole number from January of year 0, so that periods can be added and compared.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, Self, TypeVar

DAY = 0
MONTH = 1
QUARTER = 3
HALF_YEAR = 6
YEAR = 12
GRAINS = (MONTH, QUARTER, HALF_YEAR, YEAR)
_LATE_IN_THE_MONTH = 24  # a month's last Friday or last working day is no earlier
_LABEL = re.compile(r"(?P<year>\d{4})(?:Q(?P<quarter>[1-4])|-(?P<month>0[1-9]|1[0-2])(?:-(?P<day>\d\d))?)?")

Months = TypeVar("Months", int, Any)  # one, or an array of them


def month_index(day: date) -> int:
    return day.year * 12 + day.month - 1


def first_day_of(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def last_day_of(month: int) -> date:
    if month % 12 == 11:
        return date(month // 12, 12, 31)
    return first_day_of(month + 1) - timedelta(days=1)


def month_end(day: date, months_later: int = 0) -> date:
    return last_day_of(month_index(day) + months_later)


def share_of_month(day: date) -> float:
    """How much of its month has gone by the end of `day`."""
    return day.day / month_end(day).day


def closes_a_month(day: date) -> bool:
    """Whether a date that stands for a period would be taken for its end."""
    return day.day >= _LATE_IN_THE_MONTH


@dataclass(frozen=True, order=True)
class Period:
    """A day, or so many whole months."""

    start: date
    months: int = DAY

    @classmethod
    def from_month(cls, month: int, months: int) -> Self:
        return cls(first_day_of(month), months)

    @staticmethod
    def parse(label: str) -> "Period | None":
        """1991, 1991Q1, 1991-07 or 1991-07-31, as Keelmark itself writes them; None for anything else."""
        return _parse(label)

    @property
    def end(self) -> date:
        return month_end(self.start, self.months - 1) if self.months else self.start

    @property
    def first_month(self) -> int:
        return month_index(self.start)

    @property
    def last_month(self) -> int:
        return month_index(self.end)

    @property
    def month_range(self) -> range:
        return range(self.first_month, self.last_month + 1)

    def __str__(self) -> str:
        """A fiscal year, a fiscal quarter or a half-year goes by its first month."""
        year = self.start.year
        month = self.start.month
        if self.months == DAY:
            return str(self.start)
        if self.months == YEAR and month == 1:
            return f"{year:04}"
        if self.months == QUARTER and month % QUARTER == 1:
            return f"{year:04}Q{month // QUARTER + 1}"
        return f"{year:04}-{month:02}"


@lru_cache(maxsize=4096)
def _parse(label: str) -> Period | None:
    match = _LABEL.fullmatch(label)
    if not match:
        return None
    year = int(match["year"])
    try:
        if match["quarter"]:
            return Period(date(year, QUARTER * int(match["quarter"]) - 2, 1), QUARTER)
        if match["day"]:
            return Period(date(year, int(match["month"]), int(match["day"])))
        if match["month"]:
            return Period(date(year, int(match["month"]), 1), MONTH)
        return Period(date(year, 1, 1), YEAR)
    except ValueError:
        return None


@dataclass(frozen=True)
class Calendar:
    """Periods of one length, laid end to end.

    >>> calendar = Calendar.infer([Period(date(2023, 6, 30)), Period(date(2024, 6, 30))])
    >>> year = calendar.named_by(date(2024, 6, 30))
    >>> print(year, year.end)
    2023-07 2024-06-30
    """

    months: int = YEAR
    year_end: int = 12
    """The month in which a year of these periods ends."""
    dates_close: bool = False
    """Whether a date names the period that it closes. If not, it names the one that it opens."""

    @classmethod
    def infer(cls, labels: Iterable[Period], *, months: int | None = None, dates_close: bool | None = None) -> Self:
        """The calendar that these labels name periods of. `months` and `dates_close` stand where they are given.

        A year or a quarter is what it says. Months and days may stand for longer periods, which their spacing shows.
        Month ends close their periods, and so do the last months of calendar periods, such as 2023-12 and 2024-12.
        """
        given = sorted(labels)
        written = max((label.months for label in given), default=YEAR)
        if written > MONTH or not given:
            return cls(months or written, _year_end(given[0].first_month if given else 0, months or written))
        first = given[0].first_month
        if months is None:
            months = _spacing([label.first_month for label in given]) or written or YEAR
        if dates_close is None and written == DAY:
            dates_close = all(closes_a_month(label.start) for label in given)
        elif dates_close is None:
            dates_close = months > MONTH and (first + 1) % months == 0
        return cls(months, _year_end(first + 1 if dates_close else first, months), dates_close)

    def start_of(self, month: Months) -> Months:
        """The first month of the period that holds `month`."""
        return month - (month - self.year_end) % self.months

    def holding(self, day: date) -> Period:
        return Period.from_month(self.start_of(month_index(day)), self.months)

    def named_by(self, label: date) -> Period:
        """The period that a label stands for. A label that is a month or longer is given by its first day."""
        month = month_index(label)
        return Period.from_month(month - self.months + 1 if self.dates_close else month, self.months)

    def periods(self, first_month: int, last_month: int) -> list[Period]:
        """Every period that holds one of these months, or lies between them."""
        starts = range(self.start_of(first_month), last_month + 1, self.months)
        return [Period.from_month(start, self.months) for start in starts]

    def last_end_by(self, day: date) -> date:
        """The end of the last period that is over once `day` is."""
        return last_day_of(self.start_of(month_index(day + timedelta(days=1))) - 1)

    def in_years(self, day: date) -> float:
        """The start of the day as a number such as 2024.5, so that each of this calendar's years has length 1."""
        year = Calendar(YEAR, self.year_end).holding(day)
        return year.first_month / 12 + (day - year.start).days / ((year.end - year.start).days + 1)


def _spacing(months: list[int]) -> int:
    """The longest grain on which all these months lie; 0 if there is only one."""
    gaps = {month - months[0] for month in months}
    step = math.gcd(YEAR, *gaps)
    return 0 if len(gaps) == 1 else step if step in GRAINS else MONTH


def _year_end(a_first_month: int, months: int) -> int:
    return a_first_month % months or 12
