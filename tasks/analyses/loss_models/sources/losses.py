"""One source's losses, segment by segment, in the model's money."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._advice import Advice, sentence, to_assume, to_set
from keelmark._wording import nearest, some_of
from keelmark.calendar import YEAR, Period
from tasks.analyses.loss_models.scaling.losses import scale
from tasks.analyses.loss_models.scaling.source import Predicted, ScaledSource
from tasks.analyses.loss_models.sources.inflation import Prices
from tasks.analyses.loss_models.sources.settings import Inflation, RecordingSettings
from tasks.machinery.job import Job
from warehouse.database import first_row, literal, sql
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.money import Conversion
from warehouse.scope.losses import LossRecord
from warehouse.scope.scope import Scope
from warehouse.scope.side_table import SideTable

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


def read_losses(scope: Scope, settings: RecordingSettings, columns: str = _COLUMNS) -> pd.DataFrame:
    """The selected rows, sorted, each with its `threshold`, `limit` and `_category`."""
    dataset = scope.schema
    limit = settings.limit
    reporting = settings.reporting
    by_category = reporting and None not in reporting.points and dataset.column(reporting.by, "reporting.by")
    query = sql(
        "losses_by_segment",
        kept=columns,
        date="date" if "date" in dataset.columns else "_file",
        rows=scope.rows,
        stated=f"{literal(settings.threshold)}::DOUBLE",
        own=scope.amount("threshold") if "threshold" in dataset.columns else "0.0",
        limit=scope.amount(dataset.number_column(limit, "limit")) if isinstance(limit, str) else literal(limit),
        category=dataset.segment_label([by_category] if by_category else []),
    )
    rows = scope.connection.execute(query).df()
    return rows.assign(threshold=rows.pop("_threshold"), limit=rows.pop("_limit"))


def amounts_cut_by_filter(scope: Scope, threshold: float | None) -> Iterator[Finding]:
    """The fit allows for a threshold, and knows nothing of losses that `where` drops by their size."""
    own = "coalesce(threshold, 0)" if "threshold" in scope.schema.columns else "0"
    sizes = f"(SELECT DISTINCT amount FROM {scope.unfiltered} WHERE amount > greatest({own}, {threshold or 0}))"
    query = f"SELECT count(*) FROM {sizes} ANTI JOIN {scope.would_keep(sizes, ['amount'])} USING (amount)"
    if first_row(scope.connection, query)[0]:
        message = (
            f'where = "{scope.where}" drops losses above the threshold by their size, which the fit takes for losses '
            "that do not happen. To leave out small ones, raise threshold; to stop large ones, set limit or cap."
        )
        yield Finding("where_cuts_amounts", "warning", message)


def by_segment(rows: pd.DataFrame) -> dict[str | None, pd.DataFrame]:
    groups = rows.groupby("_segment", dropna=False, sort=False)
    return {name if isinstance(name, str) else None: group for name, group in groups}


def usable(dataset: Schema, rows: pd.DataFrame) -> pd.DataFrame:
    """The losses that reach their threshold."""
    advice = to_assume("threshold")
    refuse_any(dataset, rows, rows["threshold"].isna(), "no threshold", f"Fill the column, or {advice}.", advice)
    refuse_any(dataset, rows, rows["threshold"] < 0, "a negative threshold", "Correct the column.")
    kept = rows[(rows["amount"] > 0) & (rows["amount"] >= rows["threshold"])]
    refuse_any(
        dataset, kept, kept["limit"] <= kept["threshold"], "a limit no higher than their threshold", "Correct either."
    )
    return kept


def refuse_any(
    dataset: Schema, rows: pd.DataFrame, wrong: Any, problem: str, remedy: str, advice: Advice | None = None
) -> None:
    if wrong.any():
        counted = dataset.counted(rows[wrong], f"Losses with {problem}")
        raise km.Refusal(f"{counted} {remedy}", advice=advice)


class SourceReader:
    def __init__(self, job: Job[Any], name: str, settings: RecordingSettings, scope: Scope) -> None:
        self.name = name
        self.settings = settings
        self.scope = scope
        self.time = scope.schema.time("date")
        self._job = job
        self._dataset = scope.schema
        self._inflation: Inflation | None = settings.inflation or job.settings.inflation
        self._prices = Prices(job, self._inflation) if self._inflation else None
        self._exposures = self._panel()
        self.reaches = self._exposures.reaches if self._exposures else None
        if self._exposures and settings is job.settings:  # a further source's losses are not counted
            self.scope = scope = job.rest_on(scope.without(list(self._exposures.segments_without_losses())))
        if settings.scaling:
            described = self._exposures.scope if self._exposures else scope
            names = map(described.schema.find, (*settings.scaling.size, *settings.scaling.features))
            described.require_roles(filter(None, names), "scaling")
        calendar = self._exposures.panel_calendar() if self._exposures else None
        record = LossRecord(scope, calendar.year_end if calendar and calendar.months == YEAR else None)
        self.record = record.between(settings.observed_from, settings.observed_to, is_own=settings is job.settings)
        rows = read_losses(scope, settings, "*" if settings.scaling else _COLUMNS)
        self.segments = by_segment(rows)
        if isinstance(settings.limit, str):
            self._warn_of_files_without_limits(rows)
        if "amount" in scope.filtered_on:
            for finding in amounts_cut_by_filter(scope, settings.threshold):
                job.report(finding)

    def own(self, segment: str | None) -> str | None:
        """The source's segment that goes with the model's."""
        return segment if self.scope.segment_by else None

    def curves(self, to_model_money: Conversion) -> dict[str | None, "km.severity.ReportingCurve"]:
        return self.settings.reporting.curves(to_model_money.factor) if self.settings.reporting else {}

    def losses(
        self, segment: str | None, window: "km.frequency.Window", prices_of: Period, to_model_money: Conversion
    ) -> Losses:
        """`to_model_money` converts the source's amounts to the model's money."""
        found = self.segments[self.own(segment)]
        first = pd.Timestamp(window.first_day)
        last = pd.Timestamp(window.last_day)
        if self.time.calendar and self.time.calendar.year_end != 12:  # a fiscal year's losses are dated 1 January
            found = found.assign(date=self._starts(found).astype(found["date"].dtype))
        rows = usable(
            self._dataset, self._restated(found[found["date"].between(first, last)], prices_of, to_model_money)
        )
        curves = self._curves_of(rows, self.curves(to_model_money))
        if left_out := len(found) - len(rows):
            message = (
                f"{left_out:,} losses of {self.name} are left out of the fit: they are nil, below their threshold, or "
                f"outside {window.first_day} to {window.last_day}."
            )
            self._job.report(Finding("losses_left_out", "info", message, segment=segment))
        if self.settings.scaling and len(rows):
            rows, errors, predicted = self._scaled(rows, segment, window, curves)
            curves = self._curves_of(rows, self.curves(to_model_money))
        else:
            rows = rows.assign(factor=1.0)
            errors = None
            predicted = None
        source = km.severity.Source(
            rows["amount"].to_numpy(float),
            threshold=rows["threshold"].to_numpy(float),
            limit=rows["limit"].to_numpy(float),
            reporting=curves,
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

    def _panel(self) -> SideTable | None:
        scaling = self.settings.scaling
        if not (scaling and scaling.exposures):
            return None
        if "firm" not in self._dataset.columns:
            advice = to_set("columns", column="firm", dataset=self.scope.name)
            raise km.UsageError(
                f"scaling: dataset {self.scope.name} needs a firm column. {sentence(advice)}", advice=advice
            )
        return self._job.scopes.beside(self.scope, scaling.exposures, where=scaling.where)

    def _starts(self, rows: pd.DataFrame) -> Any:
        """Of the losses' periods. Where most are dated by period, those dated more finely count by period too."""
        dates = rows["date"].to_numpy()
        calendar = self.time.calendar
        if calendar is None:
            return dates
        return calendar.start_of(dates.astype("datetime64[M]").astype(int)).astype("datetime64[M]")

    def _restated(self, rows: pd.DataFrame, prices_of: Period, to_model_money: Conversion) -> pd.DataFrame:
        prices = np.ones(len(rows))
        if self._prices and len(rows):
            prices = self._prices.factors(self._starts(rows), self.time.written, prices_of)
            advice = to_assume("observed_from")
            refuse_any(
                self._dataset,
                rows,
                np.isnan(prices),
                "a date outside the inflation index",
                f"Extend it, or {advice}.",
                advice,
            )
        money = {
            name: rows[name] * (prices * to_model_money.factor)
            for name in ("amount", "limit", "recovery")
            if name in rows
        }
        of_thresholds = prices if self._inflation and self._inflation.thresholds else 1.0
        return rows.assign(
            **money, threshold=rows["threshold"] * (of_thresholds * to_model_money.factor), _price_factor=prices
        )

    def _curves_of(self, rows: pd.DataFrame, curves: Mapping[str | None, "km.severity.ReportingCurve"]) -> Any:
        """None, one curve, or one for each row."""
        if not curves:
            return None
        if None not in curves:
            unknown = ~rows["_category"].isin(list(curves))
            name = str(rows["_category"][unknown].min())
            hint = nearest(name, map(str, curves))
            refuse_any(
                self._dataset, rows, unknown, "a category that has no reporting curve", f'Add one for "{name}". {hint}'
            )
        for category, curve in curves.items():
            never = (curve.probability(rows["amount"].to_numpy(float)) == 0) & (
                category is None or rows["_category"] == category
            )
            refuse_any(
                self._dataset, rows, never, "no chance of being reported", "Raise the reporting curve or the threshold."
            )
        return curves.get(None) or [curves[category] for category in rows["_category"]]

    def _scaled(
        self, rows: pd.DataFrame, segment: str | None, window: "km.frequency.Window", curves: Any
    ) -> tuple[pd.DataFrame, Any, Predicted]:
        assert self.settings.scaling
        if curves is not None and not isinstance(curves, list):
            curves = [curves] * len(rows)
        source = ScaledSource(
            self._job, self.settings.scaling, self.name, self._dataset, self._exposures, segment, window
        )
        scaled = scale(source, rows, curves)
        known = np.isfinite(scaled.factors)
        return rows.assign(factor=scaled.factors)[known], scaled.log_factor_errors[:, known], scaled.predicted
