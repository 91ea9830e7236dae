"""The calendar behind a triangle: which origins and ages exist, whether or not the data mentions them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from numbers import Real

from keelmark.errors import DataError, UsageError

ORIGIN_MONTHS = (1, 3, 6, 12)

_LABEL = re.compile(r"(?P<year>\d{4})(?:Q(?P<quarter>[1-4])|-(?P<month>0[1-9]|1[0-2])(?P<day>-\d\d)?)?")
_OLDEST_AGE = 12 * 200


@dataclass(frozen=True, order=True)
class Period:
    """An origin period: its first month, counted from January of year 0, and its length in months."""

    start: int
    months: int

    @classmethod
    def parse(cls, label: object) -> "Period":
        """A year, a quarter or a month. A date stands for its month."""
        return _parse(_text(label))

    def __str__(self) -> str:
        """A fiscal year, a fiscal quarter or a half-year goes by its first month."""
        year, month = divmod(self.start, 12)
        if self.months == 12 and month == 0:
            return f"{year:04}"
        if self.months == 3 and month % 3 == 0:
            return f"{year:04}Q{month // 3 + 1}"
        return f"{year:04}-{month + 1:02}"


def _text(label: object) -> str:
    # A column of years turns to floats as soon as pandas meets a blank.
    whole = _whole_number(label)
    return str(label).removesuffix(" 00:00:00") if whole is None else str(whole)


@lru_cache(maxsize=4096)
def _parse(label: str) -> Period:
    match = _LABEL.fullmatch(label)
    if match is None:
        raise DataError(f'Origin "{label}" is not a period. Write it as 1991, 1991Q1 or 1991-01.')
    january = 12 * int(match["year"])
    if match["quarter"]:
        return Period(january + 3 * (int(match["quarter"]) - 1), 3)
    if match["month"]:
        return Period(january + int(match["month"]) - 1, 1)
    return Period(january, 12)


def parse_origins(labels: Iterable[object], months: int | None) -> list[Period]:
    """Origins of one length: `months`, or the one that their labels or their spacing show."""
    if months is not None and months not in ORIGIN_MONTHS:
        raise UsageError(f"origin_months is 1, 3, 6 or 12, not {months!r}.")
    texts = [_text(label) for label in labels]
    periods = [_parse(text) for text in texts]
    named = {period.months: period for period in periods}
    if months is None:
        if len(named) > 1:
            first, second = list(named.values())[:2]
            raise DataError(f"Origins {first} and {second} differ in length. Use one grain in a triangle.")
        months = max(named, default=1) if 1 not in named else _spacing(periods)
    # 31 December names a year by its end.
    by_end = all(text == str(month_end(period.start)) for text, period in zip(texts, periods, strict=True))
    origins = [Period(period.start - (months - 1 if by_end else 0), months) for period in periods]
    for origin in origins:
        if (origin.start - origins[0].start) % months:
            raise DataError(f"Origins {origins[0]} and {origin} overlap, if each is {months} months long.")
    return origins


def _spacing(periods: Sequence[Period]) -> int:
    gaps = {period.start - periods[0].start for period in periods}
    step = math.gcd(12, *gaps)
    return step if len(gaps) > 1 and step in ORIGIN_MONTHS else 1


def parse_age(age: object) -> int:
    months = _whole_number(age)
    if months is None or not 1 <= months <= _OLDEST_AGE:
        raise DataError(
            f'Age "{age}" is not a whole number of months from 1 to {_OLDEST_AGE}. '
            "Count it from the start of the origin period."
        )
    return months


def valuation_month(label: object) -> int:
    """The month in which a valuation falls: a date's own, or the last of a period."""
    try:
        period = Period.parse(label)
    except DataError:
        raise DataError(f'Valuation "{label}" is not a date or a period. Write it as 1991-12-31 or 1991.') from None
    return period.start + period.months - 1


def last_full_month(day: date | str | int) -> int:
    """The last month that has ended by `day`, which may also be a period such as 1991 or 1991Q2."""
    text, month = _text(day), valuation_month(day)
    is_within_month = len(text) == len("1991-12-31") and text < str(month_end(month))
    return month - 1 if is_within_month else month


def month_end(month: int) -> date:
    year, within = divmod(month + 1, 12)
    return date(year, within + 1, 1) - timedelta(days=1)


def origin_grid(periods: Sequence[Period]) -> list[Period]:
    """Every period from the first to the last."""
    starts, months = [period.start for period in periods], periods[0].months
    return [Period(start, months) for start in range(min(starts), max(starts) + 1, months)]


def age_grid(ages: Iterable[int]) -> list[int]:
    """Every age from the first to the last, at the longest step that divides a year and meets them all."""
    ordered = sorted(ages)
    step = math.gcd(12, *(age - ordered[0] for age in ordered))
    return list(range(ordered[0], ordered[-1] + 1, step))


def _whole_number(value: object) -> int | None:
    if isinstance(value, str):
        return int(value) if value.isascii() and value.isdigit() else None
    return int(float(value)) if isinstance(value, Real) and float(value).is_integer() else None
