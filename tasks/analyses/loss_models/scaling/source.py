"""One segment of a source that is being scaled, and where its results go."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import keelmark as km
from keelmark._advice import Advice
from tasks.analyses.loss_models.scaling.settings import ScalingSettings
from tasks.analyses.loss_models.scaling.tables import SCALING_COEFFICIENTS, SCALING_REGRESSIONS
from tasks.machinery.job import Job
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding, Severity
from warehouse.schema import Table
from warehouse.scope.side_table import SideTable

FIRMS_FOR_CLUSTERING = 10
_FIGURES = ("r_squared", "sigma", "hidden_share", "shape", "shape_std_error", "log_likelihood", "over_dispersion_p")

Fit = TypeVar("Fit", "km.scaling.LossRegression", "km.scaling.CountRegression")


@dataclass(frozen=True)
class Predicted:
    """The target's count, or the reason that there is none."""

    count: "km.scaling.PredictedCount | None" = None
    shape_std_error: float | None = None
    trend: "km.frequency.Trend | None" = None
    findings: tuple[Finding, ...] = ()
    """To report if the count is taken for the model's frequency."""
    reason: str = ""
    advice: Advice | None = None


@dataclass(frozen=True)
class Scaled:
    factors: NDArray[np.float64]
    """One a loss; NaN for one that cannot be scaled."""
    log_factor_errors: NDArray[np.float64]
    """The change in each ln factor for each independent standard error of the regression, one a row."""
    predicted: Predicted


@dataclass(frozen=True)
class ScaledSource:
    job: Job[Any]
    settings: ScalingSettings
    name: str
    dataset: Schema
    exposures: SideTable | None
    segment: str | None
    window: "km.frequency.Window"

    def add(self, table: Table, rows: Iterable[Mapping[str, Any]], **constants: Any) -> None:
        self.job.out.add(table, rows, segment=self.segment, source=self.name, **constants)

    def finding(self, check: str, severity: Severity, message: str, advice: Advice | None = None) -> Finding:
        return Finding(check, severity, f"Source {self.name}: {message}", segment=self.segment, advice=advice)

    def report(self, check: str, severity: Severity, message: str) -> None:
        self.job.report(self.finding(check, severity, message))

    def clusters(self, rows: pd.DataFrame) -> pd.Series | None:
        """Each row's firm, if the standard errors are to be by firm."""
        if self.settings.errors == "by_firm" and rows["_firm"].isna().any():
            raise km.Refusal(f'errors = "by_firm" needs the firm of every loss in {self.name}. Fill the firm column.')
        enough = rows["_firm"].notna().all() and rows["_firm"].nunique() >= FIRMS_FOR_CLUSTERING
        return rows["_firm"] if (self.settings.errors or ("by_firm" if enough else "")) == "by_firm" else None

    def store(self, response: str, fits: Mapping[str, Fit | str], selected: str | None, rows: pd.DataFrame) -> None:
        """A text in place of a fit says why it failed."""
        errors = "by_row" if self.clusters(rows) is None else "by_firm"
        for model, fit in fits.items():
            names = {"response": response, "model": model}
            if isinstance(fit, str):
                self.add(SCALING_REGRESSIONS, [names], status=fit, selected=False)
                continue
            figures = {name: getattr(fit, name, None) for name in _FIGURES}
            figures |= {"observations": getattr(fit, "losses", len(rows)), "errors": errors}
            self.add(SCALING_REGRESSIONS, [names | figures], status="ok", selected=model == selected)
            found = fit.coefficients
            columns = (found.terms, found.estimates.values(), found.std_errors.values(), found.p_values.values())
            keys = ("term", "estimate", "std_error", "p_value")
            self.add(
                SCALING_COEFFICIENTS, (dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)), **names
            )


def attempt(fit: Callable[[], Fit]) -> Fit | str:
    try:
        return fit()
    except km.Refusal as refusal:
        return str(refusal)
