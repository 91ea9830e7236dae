"""The economic series and forecasts that the claim model reads."""

from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import keelmark as km
from keelmark._wording import nearest
from tasks.analyses.delinquency.settings import DelinquencySettings, ModelSettings
from tasks.machinery.job import Job
from warehouse.database import identifier
from warehouse.scope.scope import Scope

DATE_COLUMNS = ("month", "date", "period", "quarter")


@dataclass(eq=False)
class Economy:
    job: Job[DelinquencySettings]

    def __post_init__(self) -> None:
        self.settings = self.job.settings.model or ModelSettings()
        self.series = cache(self._series)
        self._table = cache(self._read)

    @cached_property
    def scenarios(self) -> list[str]:
        """The forecasts, the best estimate first."""
        base = self.settings.scenario
        if (
            not self.settings.forecasts
            or "scenario" not in (table := self._whole(self.settings.forecasts)).schema.columns
        ):
            return [base]
        named = f"SELECT DISTINCT {table.schema.segment_label(['scenario'])} FROM {table.rows} ORDER BY 1"
        names = [name for (name,) in self.job.connection.execute(named).fetchall()]
        if base not in names:
            raise km.UsageError(f'model.scenario: {table.name} has no scenario "{base}". {nearest(base, names)}')
        return list(dict.fromkeys([base, *names]))

    @cached_property
    def region_map(self) -> dict[str, str]:
        if isinstance(self.settings.region_map, dict):
            return self.settings.region_map
        table = self._whole(self.settings.region_map)
        dataset = table.schema
        labels = [dataset.segment_label([dataset.column(c, "model.region_map")]) for c in ("region", "economic_region")]
        pairs = f"SELECT DISTINCT {', '.join(labels)} FROM {table.rows} ORDER BY ALL"
        mapped: dict[str, str] = {}
        for region, economic in self.job.connection.execute(pairs).fetchall():
            if mapped.setdefault(region, economic) != economic:
                raise km.Refusal(f"Dataset {dataset.name} maps {region} to two regions. Remove one.")
        return mapped

    def terms(
        self, months: ArrayLike, regions: ArrayLike, *, known_at: date, scenario: str | None = None
    ) -> dict[str, "NDArray[np.float64]"]:
        """Each series' term. The months after `known_at` are those of `scenario`; without one they are not known."""
        return {
            name: self.series(name, known_at, scenario).at(
                months, regions, lag=series.lag, change=series.change, region_map=self.region_map
            )
            for name, series in self.settings.series.items()
        }

    def _series(self, name: str, known_at: date, scenario: str | None) -> "km.delinquency.EconomicSeries":
        series = self.settings.series[name]
        read = km.delinquency.EconomicSeries.from_frame
        column = series.column or name
        rows = self._table(series.dataset or self.settings.economy, column)
        history = read(rows[rows["month"] <= known_at], column)
        if scenario is None or series.lag >= 0:
            return history.until(known_at)
        if not self.settings.forecasts:
            return history.until(known_at).held(-series.lag)
        rows = self._table(self.settings.forecasts, column)
        rows = rows[rows["scenario"] == scenario] if "scenario" in rows else rows
        return history.continued(read(rows, column), after=known_at)

    def _whole(self, name: str | None) -> Scope:
        return self.job.scopes.whole(name or "")

    def _read(self, name: str | None, column: str) -> pd.DataFrame:
        """A forecast is not cut at the valuation date. History is cut again at each month that is valued."""
        schema = self.job.scopes.schema(name or "")
        dated = (
            schema.dated_by
            or next(filter(None, map(schema.find, DATE_COLUMNS)), None)
            or schema.column("month", "model")
        )
        table = self.job.scopes.whole(schema.name, period=dated, setting="model", cut=name != self.settings.forecasts)
        labels = "".join(
            f", if({label} IS NULL, NULL, {schema.segment_label([label])}) AS {label}"
            for label in ("region", "scenario")
            if label in schema.columns
        )
        month = f"date_trunc('month', {table.schema.time(dated).day})::DATE"
        value = identifier(schema.number_column(column, "model.series"))
        query = f"SELECT {month} AS month, {value} AS {identifier(column)} {labels} FROM {table.rows}"
        rows = self.job.connection.execute(f"{query} WHERE {value} IS NOT NULL AND {month} IS NOT NULL").df()
        return rows.assign(month=rows["month"].dt.date.astype(object))
