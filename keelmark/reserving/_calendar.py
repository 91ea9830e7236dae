"""The calendar behind a triangle: which origins and ages exist, whether or not the data mentions them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from keelmark.errors import DataError

_LABEL = re.compile(r"(?P<year>\d{4})(?:Q(?P<quarter>[1-4])|-(?P<month>0[1-9]|1[0-2]))?")
_OLDEST_AGE = 12 * 200


@dataclass(frozen=True, order=True)
class Period:
    """An origin period: its first month, counted from January of year 0, and its length in months."""

    start: int
    months: int

    @classmethod
    def parse(cls, label: object) -> "Period":
        # A column of years turns to floats as soon as pandas meets a blank.
        whole = _whole_number(label)
        match = _LABEL.fullmatch(str(label if whole is None else whole))
        if match is None:
            raise DataError(f'Origin "{label}" is not a period. Write it as 1991, 1991Q1 or 1991-01.')
        january = 12 * int(match["year"])
        if match["quarter"]:
            return cls(january + 3 * (int(match["quarter"]) - 1), 3)
        if match["month"]:
            return cls(january + int(match["month"]) - 1, 1)
        return cls(january, 12)

    def __str__(self) -> str:
        year, month = divmod(self.start, 12)
        return f"{year:04}" + {12: "", 3: f"Q{month // 3 + 1}", 1: f"-{month + 1:02}"}[self.months]


def parse_age(age: object) -> int:
    months = _whole_number(age)
    if months is None or not 1 <= months <= _OLDEST_AGE:
        raise DataError(
            f'Age "{age}" is not a whole number of months from 1 to {_OLDEST_AGE}. '
            "Count it from the start of the origin period."
        )
    return months


def origin_grid(periods: Iterable[Period]) -> list[Period]:
    """Every period from the first to the last."""
    ordered = sorted(periods)
    first, last = ordered[0], ordered[-1]
    for period in ordered:
        if period.months != first.months:
            raise DataError(f"Origins {first} and {period} differ in length. Use one grain in a triangle.")
    return [Period(start, first.months) for start in range(first.start, last.start + 1, first.months)]


def age_grid(ages: Iterable[int]) -> list[int]:
    """Every age from the first to the last, at the longest step that divides a year and meets them all."""
    ordered = sorted(ages)
    step = math.gcd(12, *(age - ordered[0] for age in ordered))
    return list(range(ordered[0], ordered[-1] + 1, step))


def _whole_number(value: object) -> int | None:
    return int(float(value)) if isinstance(value, Real) and float(value).is_integer() else None
