"""The periods of exposure, and the whole ones among them that make up a market's experience."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

import keelmark as km
from keelmark.calendar import YEAR, Calendar, month_end
from tasks.analyses.layers.settings import LayersSettings
from tasks.machinery.job import Job
from warehouse.database import first_row, identifier
from warehouse.scope.losses import LossRecord
from warehouse.scope.scope import Scope


def in_months(days: Any) -> Any:
    """The start of each day, in months from 1970."""
    day = np.asarray(days).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    return month.astype(int) + (day - month) / ((month + 1).astype("datetime64[D]") - month)


def end_in_months(day: date) -> float:
    return float(in_months(day + timedelta(1)))


@dataclass(frozen=True)
class ExposurePeriods:
    """A period is named by the month in which it starts."""

    calendar: Calendar
    window: "km.frequency.Window"
    valued_at: date
    """The day up to which losses are known."""

    @classmethod
    def of(
        cls, job: Job[LayersSettings], losses: Scope, record: LossRecord, calendar: Calendar, segment: str | None
    ) -> "ExposurePeriods":
        settings = job.settings
        seen = record.window_of(segment)
        observed = record.between(settings.observed_from, settings.observed_to).of(segment)
        for finding in observed.warnings:
            if finding.check_name != "window_assumed":  # the exposures show more exactly what is left out
                job.report(finding)
        valued_at = _known_to(job, losses, max(seen.last_day, settings.observed_to or date.min))
        # Where the valuation is later, a silence at the end of the last loss's year is only late reporting.
        year_end = Calendar(YEAR, seen.year_end).holding(seen.last_day).end
        last_day = min(settings.observed_to or year_end, valued_at, job.as_of or date.max)
        return cls(calendar, km.frequency.Window(observed.window.first_day, last_day), valued_at)

    @property
    def months(self) -> int:
        return self.calendar.months

    def holding(self, days: Any) -> Any:
        return self.calendar.start_of(in_months(days).astype(int))

    def are_observed(self, periods: Any) -> Any:
        first = in_months(self.window.first_day)
        last = end_in_months(self.window.last_day)
        return (periods >= first) & (periods + self.months <= last)

    @staticmethod
    def first_days(periods: Any) -> Any:
        return np.asarray(periods, dtype=int).astype("datetime64[M]").astype("datetime64[D]")

    def last_day(self, period: int) -> date:
        return self.calendar.holding(self.first_days(period).item()).end


def _known_to(job: Job[LayersSettings], losses: Scope, last_observed: date) -> date:
    schema = losses.schema
    development = job.settings.development
    as_of = job.as_of or date.max
    if development is None:
        return min(last_observed, as_of)
    if development.report_date:
        column = schema.column(development.report_date, "development.report_date")
        (last,) = first_row(job.connection, f"SELECT max({identifier(column)}) FROM {losses.unfiltered}")
        last_report = month_end(schema.time(column).period_of(last).end) if last else date.min
        return min(development.valued_at or max(last_observed, last_report), as_of)
    # Without their dates, reports made after the valuation cannot be taken out, and must not be allowed for again.
    last_loss = schema.last_date or last_observed
    if development.valued_at:
        return development.valued_at
    last_diagonal = job.scopes.schema(development.dataset).last_date if development.dataset else None
    delivered_to = max(month_end(schema.time("date").period_of(last_loss).end), last_diagonal or date.min)
    return delivered_to if last_loss > as_of else min(max(last_observed, delivered_to), as_of)
