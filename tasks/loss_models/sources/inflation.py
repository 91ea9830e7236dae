"""Bringing losses to one year's prices."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

import keelmark as km
from tasks.job import Blocked, Job
from tasks.loss_models.sources.settings import Inflation
from warehouse.database import identifier

_PERIOD = re.compile(r"(\d{4})(?:\.0|[ -]?[Qq]([1-4])|[-/M]?(0?[1-9]|1[0-2])(?:\.0|[-/]\d\d?(?:[ T].*)?)?)?")
_DAYS_A_YEAR = 365.2425


class Prices:
    """A price level for each period. One that the index does not cover is NaN, and is never guessed."""

    def __init__(self, job: Job[Any], settings: Inflation) -> None:
        self._rate = settings.rate
        if self._rate is None:
            self._by_month = _by_month(settings.index.items() if settings.index else _read(job, settings))

    def factors(self, dates: NDArray[np.datetime64], grain_months: int, to: int | date) -> NDArray[np.float64]:
        """For losses dated to the day, or by periods of `grain_months`. Those dated more finely count by period too."""
        if grain_months:
            dates = (dates.astype("datetime64[M]").astype(int) // grain_months * grain_months).astype("datetime64[M]")
        target = np.array([date(to, 1, 1) if isinstance(to, int) else to], dtype="datetime64[D]")
        target_months = 12 * isinstance(to, int)
        if self._rate is not None:
            years = _middle(target, target_months) - _middle(dates, grain_months)
            return np.asarray((1 + self._rate) ** years)
        (level,) = self._levels(target, target_months)
        if np.isnan(level):
            raise km.Refusal(f"The inflation index has no value for {to}. Add one, or set inflation.to.")
        return np.asarray(level / self._levels(dates, grain_months))

    def _levels(self, dates: NDArray[np.datetime64], months: int) -> NDArray[np.float64]:
        starts, which = np.unique(dates.astype("datetime64[M]").astype(int) + 1970 * 12, return_inverse=True)
        spans = ([self._by_month.get(start + month) for month in range(max(months, 1))] for start in starts.tolist())
        known = ([level for level in span if level] for span in spans)
        return np.array([sum(levels) / len(levels) if levels else np.nan for levels in known])[which]


def _middle(dates: NDArray[np.datetime64], months: int) -> NDArray[np.float64]:
    if months:
        return np.asarray((dates.astype("datetime64[M]").astype(int) + months / 2) / 12)
    return np.asarray((dates.astype("datetime64[D]").astype(int) + 0.5) / _DAYS_A_YEAR)


def _read(job: Job[Any], settings: Inflation) -> list[tuple[str, float]]:
    dataset = job.datasets[str(settings.dataset)]
    if dataset.blocked_segments:
        raise Blocked(
            f"It needs all of dataset {dataset.name}, where segment {dataset.blocked_segments[0]} is blocked."
        )
    period = identifier(dataset.column(settings.period_column, "inflation.period_column"))
    level = identifier(dataset.number_column(settings.index_column, "inflation.index_column"))
    query = f"SELECT {period}::VARCHAR, {level}::DOUBLE FROM {dataset.relation} WHERE {level} IS NOT NULL ORDER BY 1"
    return job.connection.execute(query).fetchall()


def _by_month(entries: Iterable[tuple[str, float]]) -> dict[int, float]:
    """Each value covers its calendar year, half, quarter or month: the longest that keeps the entries apart."""
    levels: dict[int, float] = {}
    longest = 12
    for period, level in entries:
        if not (found := _PERIOD.fullmatch(str(period).strip())):
            raise km.UsageError(f'inflation: "{period}" is not a period. Write it as 2024, 2024Q1 or 2024-03.')
        month = 12 * int(found[1]) + (3 * int(found[2]) - 3 if found[2] else int(found[3] or 1) - 1)
        if month in levels or level <= 0:
            raise km.Refusal(f"The inflation index needs one positive value for {period}. Correct it.")
        levels[month], longest = level, min(longest, 3 if found[2] else 12)
    span = next(n for n in (12, 6, 3, 1) if n <= longest and len({month // n for month in levels}) == len(levels))
    return {month // span * span + within: level for month, level in levels.items() for within in range(span)}
