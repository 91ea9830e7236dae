"""The economic series and forecasts that the claim model reads."""

from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import TYPE_CHECKING

import keelmark as km
from keelmark._wording import nearest
from tasks.delinquency.settings import DelinquencySettings, ModelSettings
from tasks.job import Blocked, Job
from warehouse.database import identifier
from warehouse.dataset import Dataset
from warehouse.reading.dates import readings
from warehouse.reading.header import match_column

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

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
        if not self.settings.forecasts or "scenario" not in (dataset := self._dataset(self.settings.forecasts)).columns:
            return [base]
        named = f"SELECT DISTINCT {dataset.segment_label(['scenario'])} FROM {dataset.relation} ORDER BY 1"
        names = [name for (name,) in self.job.connection.execute(named).fetchall()]
        if base not in names:
            raise km.UsageError(f'model.scenario: {dataset.name} has no scenario "{base}". {nearest(base, names)}')
        return list(dict.fromkeys([base, *names]))

    @cached_property
    def region_map(self) -> dict[str, str]:
        if isinstance(self.settings.region_map, dict):
            return self.settings.region_map
        dataset = self._dataset(self.settings.region_map)
        labels = [dataset.segment_label([dataset.column(c, "model.region_map")]) for c in ("region", "economic_region")]
        pairs = f"SELECT DISTINCT {', '.join(labels)} FROM {dataset.relation} ORDER BY ALL"
        mapped: dict[str, str] = {}
        for region, economic in self.job.connection.execute(pairs).fetchall():
            if mapped.setdefault(region, economic) != economic:
                raise km.Refusal(f"Dataset {dataset.name} maps {region} to two regions. Remove one.")
        return mapped

    def terms(
        self, months: "ArrayLike", regions: "ArrayLike", *, known_at: date, scenario: str | None = None
    ) -> dict[str, "NDArray[np.float64]"]:
        """Each series' term. The months after `known_at` are those of `scenario`; without one they are not known."""
        return {
            name: self.series(name, known_at, scenario).at(
                months, regions, lag=series.lag, change=series.change, region_map=self.region_map
            )
            for name, series in self.settings.series.items()
        }

    def _series(self, name: str, known_at: date, scenario: str | None) -> "km.delinquency.EconomicSeries":
        series, read = self.settings.series[name], km.delinquency.EconomicSeries.from_frame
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

    def _dataset(self, name: str | None) -> Dataset:
        dataset = self.job.datasets[name or ""]
        if dataset.blocked_segments:
            raise Blocked(f"It needs all of dataset {name}, where segment {dataset.blocked_segments[0]} is blocked.")
        return dataset

    def _read(self, name: str | None, column: str) -> "pd.DataFrame":
        dataset = self._dataset(name)
        dated = next(filter(None, (match_column(wanted, dataset.columns) for wanted in DATE_COLUMNS)), None)
        month = dataset.segment_label([dated or dataset.column("month", "model")])
        labels = "".join(
            f", if({label} IS NULL, NULL, {dataset.segment_label([label])}) AS {label}"
            for label in ("region", "scenario")
            if label in dataset.columns
        )
        value = identifier(dataset.number_column(column, "model.series"))
        rows = self.job.connection.execute(
            f"SELECT {month} AS month, {value} AS {identifier(column)} {labels}, _file, _row FROM {dataset.relation} "
            f"WHERE {value} IS NOT NULL"
        ).df()
        months = {}
        for text, file, row in rows.drop_duplicates("month")[["month", "_file", "_row"]].itertuples(index=False):
            if not (period := readings(text).get(None)):
                raise km.Refusal(f'{dataset.place(file, row)}: "{text}" is no month. Write it like 2006-01 or 2006Q1.')
            months[text] = period.start.replace(day=1)
        return rows.assign(month=rows["month"].map(months).astype(object))
