"""The pattern by which a market's counts are developed: stated, from a triangle, or from the dates of reports."""

import numpy as np
import pandas as pd

import keelmark as km
from keelmark.calendar import Calendar
from tasks.analyses.layers.experience import MarketExperience, refuse_rows
from tasks.analyses.layers.periods import ExposurePeriods, end_in_months, in_months
from tasks.analyses.layers.settings import DevelopmentSettings, LayersSettings
from tasks.analyses.layers.sources import SideRows
from tasks.machinery.job import Job
from warehouse.database import identifier
from warehouse.scope.scope import Scope


class Developer:
    def __init__(self, settings: DevelopmentSettings, periods: ExposurePeriods, triangle: SideRows | None) -> None:
        self._settings = settings
        self._periods = periods
        self._triangle = triangle

    def ages(self, periods: pd.Series) -> pd.Series:
        return (end_in_months(self._periods.valued_at) - periods).clip(lower=0)

    def pattern(self, segment: str | None, experience: MarketExperience) -> "km.layers.Development":
        if shares := self._settings.reported:
            errors = self._settings.std_errors or np.zeros(len(shares))
            ages = self._periods.months * np.arange(1, len(shares) + 2)
            return km.layers.Development.stated(ages, [*shares, 1.0], [*errors, 0.0])
        if self._triangle:
            counts = self._triangle.of(segment).pivot(index=["book", "origin"], columns="age", values="count")
            counts = counts.dropna(axis=1, how="all")
            return km.layers.Development.from_triangle(counts.columns, counts)
        return self._from_reports(experience)

    def _from_reports(self, experience: MarketExperience) -> "km.layers.Development":
        losses = experience.losses
        cells = experience.cells
        refuse_rows(
            experience.dataset, losses[losses["reported"].isna()], "Large losses with no report date", "Fill it in."
        )
        early = losses[losses["reported"] < losses["date"]]
        refuse_rows(experience.dataset, early, "Large losses reported before they occurred", "Correct either date.")
        origins = pd.Series(np.unique(cells["period"][cells["exposure"] > 0]))
        reached = self.ages(origins).to_numpy()
        ages = reached[::-1]
        delays = in_months(losses["reported"] + pd.Timedelta(days=1)) - losses["period"].to_numpy()
        counts = np.zeros((len(origins), len(ages)))
        np.add.at(counts, (origins.searchsorted(losses["period"]), np.searchsorted(ages + 1e-9, delays)), 1)
        known = ages <= reached[:, None]
        return km.layers.Development.from_triangle(ages, np.where(known, counts.cumsum(axis=1), np.nan))


def read_counts(job: Job[LayersSettings], name: str, losses: Scope, months: int) -> SideRows:
    """`months` is the length of a period of exposure."""
    table = job.scopes.beside(losses, name)
    schema = table.scope.schema
    count = identifier(schema.number_column("reported_count", "development.dataset"))
    own = (schema.time("origin").calendar or Calendar()).months
    if own != months:
        raise km.Refusal(
            f"The origins of dataset {name} last {own} months and the periods of exposure {months}. "
            "Give both by the same period."
        )
    return SideRows(table, f"coalesce(_part, '') AS book, origin, age, {count}::DOUBLE AS count")
