"""A triangle's axes: its origins and ages as a caller writes them, and those that lie between."""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from numbers import Real

from keelmark._limits import LAST_YEAR, MOST_ORIGINS, OLDEST_AGE, TOO_LATE
from keelmark.calendar import DAY, GRAINS, MONTH, Calendar, Period, month_end, month_index
from keelmark.errors import DataError, UsageError


def parse_period(label: object) -> Period:
    """A year, a quarter, a month or a date."""
    return _parse(label, "Origin", "a period. Write it as 1991, 1991Q1 or 1991-01")


def _parse(label: object, name: str, wanted: str) -> Period:
    # A column of years turns to floats as soon as pandas meets a blank.
    whole = _whole_number(label)
    text = str(label).removesuffix(" 00:00:00") if whole is None else str(whole)
    period = Period.parse(text)
    if period is None:
        raise DataError(f'{name} "{text}" is not {wanted}.')
    if period.start.year > LAST_YEAR:
        raise DataError(f'{name} "{text}" {TOO_LATE}. Correct it.')
    return period


def parse_origins(labels: Iterable[object], months: int | None) -> list[Period]:
    """Origins of one length: `months`, or the one that their labels or their spacing show."""
    if months is not None and months not in GRAINS:
        raise UsageError(f"origin_months is 1, 3, 6 or 12, not {months!r}.")
    written = [parse_period(label) for label in labels]
    by_length = {max(period.months, MONTH): period for period in written}
    if months is None and len(by_length) > 1:
        first, second = list(by_length.values())[:2]
        raise DataError(f"Origins {first} and {second} differ in length. Use one grain in a triangle.")
    # A month is how a triangle itself labels a fiscal period, so here it never names one by its end.
    are_days = all(period.months == DAY for period in written)
    calendar = Calendar.infer(written, months=months, dates_close=None if are_days else False)
    origins = [calendar.named_by(period.start) for period in written]
    for origin in origins:
        if (origin.first_month - origins[0].first_month) % calendar.months:
            raise DataError(f"Origins {origins[0]} and {origin} overlap, if each is {calendar.months} months long.")
    count = (max(origins).first_month - min(origins).first_month) // calendar.months + 1 if origins else 0
    if count > MOST_ORIGINS:
        raise DataError(
            f"Origins {min(origins)} to {max(origins)} make a triangle of {count:,} origins, and the limit is "
            f"{MOST_ORIGINS:,}. Correct the one that is wrong, or use longer periods."
        )
    return origins


def parse_age(age: object) -> int:
    months = _whole_number(age)
    if months is None or not 1 <= months <= OLDEST_AGE:
        raise DataError(
            f'Age "{age}" is not a whole number of months from 1 to {OLDEST_AGE}. '
            "Count it from the start of the origin period."
        )
    return months


def valuation_day(label: object) -> date:
    """A date itself, or the last day of a period."""
    return _parse(label, "Valuation", "a date or a period. Write it as 1991-12-31 or 1991").end


def last_full_month(label: date | str | int) -> int:
    """The last month that has ended by a date, or by the end of a period such as 1991 or 1991Q2."""
    day = valuation_day(label)
    return month_index(day) - (day < month_end(day))


def origin_grid(periods: Sequence[Period]) -> list[Period]:
    """Every period from the first to the last."""
    months = periods[0].months
    starts = range(min(periods).first_month, max(periods).first_month + 1, months)
    return [Period.from_month(start, months) for start in starts]


def age_grid(ages: Iterable[int]) -> list[int]:
    """Every age from the first to the last, at the longest step that divides a year and meets them all."""
    ordered = sorted(ages)
    step = math.gcd(12, *(age - ordered[0] for age in ordered))
    return list(range(ordered[0], ordered[-1] + 1, step))


def _whole_number(value: object) -> int | None:
    if isinstance(value, str):
        return int(value) if value.isascii() and value.isdigit() else None
    return int(float(value)) if isinstance(value, Real) and float(value).is_integer() else None
