"""The periods of exposure, and the whole ones among them that make up the experience."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

import keelmark as km
from tasks.job import Job
from tasks.layers.settings import LayersSettings
from tasks.loss_models.sources.settings import RecordingSettings
from tasks.loss_models.sources.window import observation_window
from warehouse.database import first_row, identifier
from warehouse.dataset import Dataset, Selection
from warehouse.reading.dates import month_end


def in_months(days: Any) -> Any:
    """The start of each day, in months from 1970."""
    day = np.asarray(days).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    return month.astype(int) + (day - month) / ((month + 1).astype("datetime64[D]") - month)


def end_in_months(day: date) -> float:
    return float(in_months(day + timedelta(1)))


@dataclass(frozen=True)
class Periods:
    """A period is named by the month in which it starts."""

    months: int
    offset: int
    window: "km.frequency.Window"
    valued_at: date
    """The day up to which losses are known."""

    @classmethod
    def of(cls, job: Job[LayersSettings], losses: Selection, exposures: Dataset) -> "Periods":
        settings = job.settings
        months, offset = _length_and_offset(job, exposures)
        if (dated := losses.dataset.facts["grains"]["date"]) and (months % dated or offset % dated):
            raise km.Refusal(
                f"The losses of {losses.dataset.name} are not dated finely enough to fall in one period of "
                f"{exposures.name}. Give their dates, or the exposures by calendar year."
            )
        seen = observation_window(job, RecordingSettings(threshold=None), losses, as_of=None)
        valued_at = _known_to(job, losses, max(seen.last_day, settings.observed_to or date.min))
        if job.as_of and not _holds_later_reports(job, losses.dataset, job.as_of):
            valued_at = min(valued_at, job.as_of)
        # Where the valuation is later, a silence at the end of the last loss's year is only late reporting.
        last_day = min(
            settings.observed_to or seen.last_day.replace(month=12, day=31), valued_at, job.as_of or date.max
        )
        return cls(months, offset, km.frequency.Window(settings.observed_from or seen.first_day, last_day), valued_at)

    def holding(self, days: Any) -> Any:
        return (in_months(days).astype(int) - self.offset) // self.months * self.months + self.offset

    def are_observed(self, periods: Any) -> Any:
        first, last = in_months(self.window.first_day), end_in_months(self.window.last_day)
        return (periods >= first) & (periods + self.months <= last)

    @staticmethod
    def first_days(periods: Any) -> Any:
        return np.asarray(periods, dtype=int).astype("datetime64[M]").astype("datetime64[D]")

    def last_day(self, period: int) -> date:
        day: date = self.first_days(period + self.months).item() - timedelta(1)
        return day


def _length_and_offset(job: Job[LayersSettings], exposures: Dataset) -> tuple[int, int]:
    query = f"SELECT firm, list(DISTINCT period) FROM {exposures.relation} WHERE period NOT NULL GROUP BY 1 ORDER BY 1"
    of_firms = {firm: in_months(days).astype(int) for firm, days in job.connection.execute(query).fetchall()}
    starts, stated = np.concatenate(list(of_firms.values())), exposures.facts["grains"]["period"]
    mixed = f"Dataset {exposures.name} mixes periods of different lengths or starts"
    if stated > 1:
        if _spacing(starts) % stated:  # a year with a quarter missing would pass as whole
            raise km.Refusal(f"{mixed}. Write every period the same way.")
        return stated, 0
    months = _spacing(starts)  # days and months may stand for longer periods
    for firm, own in of_firms.items():
        if len(own) > 2 and _spacing(own) > months:
            raise km.Refusal(
                f"{mixed}: those of firm {firm} are {_spacing(own)} months apart, and not {months}. Give every firm's "
                "by the same periods, with 0 where there was no exposure."
            )
    offset = 0 if (starts[0] + 1) % months == 0 else int(starts[0] % months)  # December ends its year
    if not stated and offset % 3 == 2:  # only the month is stored, so 30 June and 1 June look alike
        raise km.Refusal(
            f"The dates in dataset {exposures.name} may be the ends of its periods or their starts. Write each period "
            "as its first month, such as 2023-07 for the year to 30 June 2024."
        )
    return months, offset


def _spacing(starts: Any) -> int:
    return int(np.gcd.reduce([12, *(starts - starts[0])]))


def _holds_later_reports(job: Job[LayersSettings], losses: Dataset, as_of: date) -> bool:
    """Without their dates, reports made after `as_of` cannot be taken out, and must not be allowed for again."""
    development = job.settings.development
    if not development or development.report_date:
        return False
    return (development.valued_at or losses.last_date or as_of) > as_of


def _known_to(job: Job[LayersSettings], losses: Selection, last_observed: date) -> date:
    dataset, development = losses.dataset, job.settings.development
    if development and development.valued_at:
        return development.valued_at
    if development and development.dataset:
        return max(last_observed, job.datasets[development.dataset].last_date or date.min)
    if development and development.report_date:
        column = dataset.column(development.report_date, "development.report_date")
        (last,) = first_row(job.connection, f"SELECT max({identifier(column)}) FROM {dataset.relation}")
        return max(last_observed, month_end(last, max(dataset.facts["grains"].get(column, 0) - 1, 0)))
    return last_observed
