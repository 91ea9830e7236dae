"""One source's losses, segment by segment, in the model's money."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._wording import nearest, some_of
from tasks.job import Job
from tasks.loss_models.scaling.losses import scale
from tasks.loss_models.scaling.source import Predicted, Source
from tasks.loss_models.sources.inflation import Prices
from tasks.loss_models.sources.settings import Inflation, RecordingSettings
from tasks.loss_models.sources.window import observation_window
from warehouse.database import Connection, identifier, literal, sql
from warehouse.dataset import Dataset, Selection
from warehouse.findings import Finding

_COLUMNS = "COLUMNS(lambda name: name IN ('_segment', '_file', '_row', 'date', 'amount'))"


@dataclass(frozen=True)
class Losses:
    """One segment of one source, ready to fit."""

    name: str
    rows: pd.DataFrame
    source: "km.severity.Source"
    predicted: Predicted | None

    @property
    def dates(self) -> Any:
        return self.rows["date"].to_numpy().astype("datetime64[D]")


def read_losses(
    connection: Connection, selection: Selection, settings: RecordingSettings, columns: str = _COLUMNS
) -> pd.DataFrame:
    """The selected rows, sorted, each with its `threshold`, `limit` and `_category`."""
    dataset, limit, reporting = selection.dataset, settings.limit, settings.reporting
    by_category = reporting and None not in reporting.points and dataset.column(reporting.by, "reporting.by")
    query = sql(
        "losses_by_segment",
        kept=columns,
        date="date" if "date" in dataset.columns else "_file",
        rows=selection.relation,
        stated=f"{literal(settings.threshold)}::DOUBLE",
        own="threshold" if "threshold" in dataset.columns else "0.0",
        limit=identifier(dataset.number_column(limit, "limit")) if isinstance(limit, str) else literal(limit),
        category=dataset.segment_label([by_category] if by_category else []),
    )
    rows = connection.execute(query).df()
    return rows.assign(threshold=rows.pop("_threshold"), limit=rows.pop("_limit"))


def by_segment(rows: pd.DataFrame) -> dict[str | None, pd.DataFrame]:
    groups = rows.groupby("_segment", dropna=False, sort=False)
    return {name if isinstance(name, str) else None: group for name, group in groups}


def usable(dataset: Dataset, rows: pd.DataFrame) -> pd.DataFrame:
    """The losses that reach their threshold."""
    refuse_any(dataset, rows, rows["threshold"].isna(), "no threshold", "Fill the column, or set threshold.")
    refuse_any(dataset, rows, rows["threshold"] < 0, "a negative threshold", "Correct the column.")
    kept = rows[(rows["amount"] > 0) & (rows["amount"] >= rows["threshold"])]
    refuse_any(
        dataset, kept, kept["limit"] <= kept["threshold"], "a limit no higher than their threshold", "Correct either."
    )
    return kept


def refuse_any(dataset: Dataset, rows: pd.DataFrame, wrong: Any, problem: str, remedy: str) -> None:
    if wrong.any():
        counted = dataset.counted(rows[wrong], f"Losses with {problem}")
        raise km.Refusal(f"{counted} {remedy}")


class SourceReader:
    def __init__(
        self, job: Job[Any], name: str, settings: RecordingSettings, selection: Selection, *, unit: float = 1.0
    ) -> None:
        """`unit` is what one of the source's amounts is worth in the model's money."""
        self.name, self.settings, self.selection = name, settings, selection
        self.window = observation_window(job, settings, selection, job.as_of)
        self.grain_months: int = selection.dataset.facts["grains"]["date"]
        self.curves = settings.reporting.curves(unit) if settings.reporting else {}
        inflation: Inflation | None = settings.inflation or job.settings.inflation
        self._job, self._dataset, self._unit, self._inflation = job, selection.dataset, unit, inflation
        self._prices = Prices(job, inflation) if inflation else None
        rows = read_losses(job.connection, selection, settings, "*" if settings.scaling else _COLUMNS)
        self.segments = by_segment(rows)
        if isinstance(settings.limit, str):
            self._warn_of_files_without_limits(rows)

    def losses(self, segment: str | None, prices_of: int | date) -> Losses | None:
        """None where the source has no row for the segment."""
        own = segment if self.selection.segment_by else None
        if own in self.selection.blocked:
            raise km.DataError(f"Its rows in dataset {self.selection.dataset.name} are blocked.")
        if (found := self.segments.get(own)) is None:
            return None
        first, last = pd.Timestamp(self.window.first_day), pd.Timestamp(self.window.last_day)
        rows = usable(self._dataset, self._restated(found[found["date"].between(first, last)], prices_of))
        if left_out := len(found) - len(rows):
            message = (
                f"{left_out:,} losses of {self.name} are left out of the fit: they are nil, below their threshold, or "
                f"outside {self.window.first_day} to {self.window.last_day}."
            )
            self._job.report(Finding("losses_left_out", "info", message, segment=segment))
        if self.settings.scaling and len(rows):
            rows, errors, predicted = self._scaled(rows, segment)
        else:
            rows, errors, predicted = rows.assign(factor=1.0), None, None
        source = km.severity.Source(
            rows["amount"].to_numpy(float),
            threshold=rows["threshold"].to_numpy(float),
            limit=rows["limit"].to_numpy(float),
            reporting=self._curves_of(rows),
            scale=rows["factor"].to_numpy(float) if len(rows) else 1.0,
            scale_errors=errors,
        )
        return Losses(self.name, rows, source, predicted)

    def _warn_of_files_without_limits(self, rows: pd.DataFrame) -> None:
        if files := sorted(set(rows["_file"]) - set(rows["_file"][np.isfinite(rows["limit"])])):
            message = (
                f'No loss of {self.name} in {some_of(files)} has a value in column "{self.settings.limit}", so all '
                "were taken as unlimited. If some were cut off, the tail is understated: give their limits."
            )
            self._job.report(Finding("limits_missing", "warning", message))

    def _restated(self, rows: pd.DataFrame, prices_of: int | date) -> pd.DataFrame:
        prices = np.ones(len(rows))
        if self._prices and len(rows):
            prices = self._prices.factors(rows["date"].to_numpy(), self.grain_months, prices_of)
            refuse_any(
                self._dataset,
                rows,
                np.isnan(prices),
                "a date outside the inflation index",
                "Extend it, or set observed_from.",
            )
        money = {name: rows[name] * (prices * self._unit) for name in ("amount", "limit", "recovery") if name in rows}
        of_thresholds = prices if self._inflation and self._inflation.thresholds else 1.0
        return rows.assign(**money, threshold=rows["threshold"] * (of_thresholds * self._unit), _price_factor=prices)

    def _curves_of(self, rows: pd.DataFrame) -> Any:
        """None, one curve, or one for each row."""
        if not self.curves:
            return None
        if None not in self.curves:
            unknown = ~rows["_category"].isin(list(self.curves))
            name = str(rows["_category"][unknown].min())
            hint = nearest(name, map(str, self.curves))
            refuse_any(
                self._dataset, rows, unknown, "a category that has no reporting curve", f'Add one for "{name}". {hint}'
            )
        for category, curve in self.curves.items():
            never = (curve.probability(rows["amount"].to_numpy(float)) == 0) & (
                category is None or rows["_category"] == category
            )
            refuse_any(
                self._dataset, rows, never, "no chance of being reported", "Raise the reporting curve or the threshold."
            )
        return self.curves.get(None) or [self.curves[category] for category in rows["_category"]]

    def _scaled(self, rows: pd.DataFrame, segment: str | None) -> tuple[pd.DataFrame, Any, Predicted]:
        assert self.settings.scaling
        curves = self._curves_of(rows)
        if curves is not None and not isinstance(curves, list):
            curves = [curves] * len(rows)
        source = Source(self._job, self.settings.scaling, self.name, self.selection.dataset, segment, self.window)
        scaled = scale(source, rows, self.settings.where, curves)
        known = np.isfinite(scaled.factors)
        return rows.assign(factor=scaled.factors)[known], scaled.log_factor_errors[:, known], scaled.predicted
