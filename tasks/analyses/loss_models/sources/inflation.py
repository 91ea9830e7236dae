"""Bringing losses to the prices of one year or day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

import keelmark as km
from keelmark._advice import to_assume, to_set
from keelmark.calendar import DAY, MONTH, YEAR, Calendar, Period, month_index
from tasks.analyses.loss_models.sources.settings import Inflation
from tasks.machinery.job import Job
from warehouse.database import identifier
from warehouse.dataset_schema import as_text
from warehouse.reading.dates import readings

_DAYS_A_YEAR = 365.2425
_FIRST_OF_1970 = month_index(date(1970, 1, 1))


def price_date(to: int | date, year_end: int | None) -> Period:
    """The setting `to`. A year is the dataset's own."""
    return Calendar(YEAR, year_end or 12).holding(date(to, 1, 1)) if isinstance(to, int) else Period(to)


class Prices:
    """A price level for each period. One that the index does not cover is NaN, and is never guessed."""

    def __init__(self, job: Job[Any], settings: Inflation) -> None:
        self._rate = settings.rate
        self._advice = to_assume("inflation.to")
        self._remedy = f"Add one, or {self._advice}."
        if settings.index:
            self._by_month = _by_month(_stated(settings.index), None)
        elif settings.dataset:
            self._by_month = _read(job, settings, settings.dataset)
            if job.as_of:
                uncut = to_set("dated_by", "", dataset=settings.dataset)
                self._advice |= uncut
                self._remedy += (
                    f" The index is cut at {job.as_of}; if its later values are forecasts that were known then, "
                    f"{uncut.named}."
                )

    def factors(self, starts: NDArray[np.datetime64], months: int, to: Period) -> NDArray[np.float64]:
        """For amounts of the periods of so many `months` that open on `starts`; with no months, of those days."""
        target = np.array([to.start], dtype="datetime64[D]")
        if self._rate is not None:
            return np.asarray((1 + self._rate) ** (_middle(target, to.months) - _middle(starts, months)))
        (level,) = self._levels(target, to.months)
        if np.isnan(level):
            raise km.Refusal(
                f"The inflation index has no value for {name_prices(to)}. {self._remedy}", advice=self._advice
            )
        return np.asarray(level / self._levels(starts, months))

    def _levels(self, dates: NDArray[np.datetime64], months: int) -> NDArray[np.float64]:
        starts, which = np.unique(dates.astype("datetime64[M]").astype(int) + _FIRST_OF_1970, return_inverse=True)
        spans = ([self._by_month.get(start + month) for month in range(max(months, 1))] for start in starts.tolist())
        known = ([level for level in span if level] for span in spans)
        return np.array([sum(levels) / len(levels) if levels else np.nan for levels in known])[which]


def name_prices(period: Period) -> str:
    return f"the year to {period.end}" if period.months == YEAR and period.start.month != 1 else str(period)


def _middle(dates: NDArray[np.datetime64], months: int) -> NDArray[np.float64]:
    if months:
        return np.asarray((dates.astype("datetime64[M]").astype(int) + months / 2) / 12)
    return np.asarray((dates.astype("datetime64[D]").astype(int) + 0.5) / _DAYS_A_YEAR)


def _stated(index: Mapping[str, float]) -> list[tuple[Period, float]]:
    entries = []
    for label, level in index.items():
        period = readings(label).get(None)
        if not period:
            raise km.UsageError(f'inflation: "{label}" is not a period. Write it as 2024, 2024Q1 or 2024-03.')
        entries.append((period, level))
    return entries


def _read(job: Job[Any], settings: Inflation, name: str) -> dict[int, float]:
    schema = job.scopes.schema(name)
    column = schema.column(settings.period_column, "inflation.period_column")
    level = identifier(schema.number_column(settings.index_column, "inflation.index_column"))
    index = job.scopes.whole(name, period=column, setting="inflation.period_column")
    time = index.schema.time(column)
    label = as_text(column) if time.labels else identifier(column)
    query = f"SELECT {label}, {level}::DOUBLE FROM {index.rows} WHERE {level} NOT NULL AND {label} NOT NULL ORDER BY 1"
    rows = job.connection.execute(query).fetchall()
    entries = [(time.labels[cell] if time.labels else Period(cell, time.written), value) for cell, value in rows]
    return _by_month(entries, time.calendar or Calendar(MONTH))


def _by_month(entries: list[tuple[Period, float]], calendar: Calendar | None) -> dict[int, float]:
    """Each value covers its period. Where years are followed by quarters or months, each is what it says."""
    is_mixed = len({period.months for period, _ in entries}) > 1
    calendar = Calendar(MONTH) if is_mixed else calendar or Calendar.infer(period for period, _ in entries)
    levels: dict[int, float] = {}
    for written, level in entries:
        period = written if is_mixed and written.months != DAY else calendar.holding(written.start)
        if level <= 0 or levels.keys() & period.month_range:
            raise km.Refusal(f"The inflation index needs one positive value for {period}. Correct it.")
        levels |= dict.fromkeys(period.month_range, level)
    return levels
