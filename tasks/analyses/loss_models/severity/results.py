"""Storing what was found about a severity."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from tasks.analyses.loss_models.severity import tables
from tasks.analyses.loss_models.severity.choice import Choice, ForecastPeriods
from tasks.analyses.loss_models.sources.losses import Losses
from tasks.machinery.job import Job

_POINTS_ON_A_CURVE = 60


def parameter_rows(severity: "km.severity.Severity", errors: Mapping[str, float]) -> Iterator[dict[str, Any]]:
    for name, value in severity.parameters.items():
        yield {"family": severity.family, "parameter": name, "estimate": value, "std_error": errors.get(name)}


def store_choice(job: Job[Any], segment: str | None, choice: Choice, periods: ForecastPeriods) -> None:
    job.out.add(tables.SEVERITY_FITS, choice.rows(), segment=segment)
    for fit, judged in zip(choice.fits, choice.judged, strict=True):
        if fit.severity:
            job.out.add(tables.SEVERITY_PARAMETERS, parameter_rows(fit.severity, fit.std_errors), segment=segment)
        if judged.ok:
            job.out.add(tables.SEVERITY_DIAGNOSTICS, _plotted(judged), segment=segment, family=fit.family)
    for test in choice.forecasts.values():
        sizes = {"periods": len(test.forecasts), "months": periods.months, "window_periods": periods.window}
        job.out.add(tables.FORECAST_TESTS, [_declared(tables.FORECAST_TESTS, test) | sizes], segment=segment)
        for forecast in test.forecasts:
            year, month = divmod(forecast.period * periods.months + periods.offset, 12)
            row = _declared(tables.SEVERITY_FORECASTS, forecast) | {"first_day": date(1970 + year, month + 1, 1)}
            job.out.add(tables.SEVERITY_FORECASTS, [row], segment=segment, family=test.family)


def store_companion(job: Job[Any], segment: str | None, basis: str, fit: "km.severity.SeverityFit") -> None:
    job.out.add(tables.COMPANION_FITS, [_declared(tables.COMPANION_FITS, fit)], segment=segment, basis=basis)
    if fit.severity:
        rows = parameter_rows(fit.severity, fit.std_errors)
        job.out.add(tables.COMPANION_PARAMETERS, rows, segment=segment, basis=basis)


def store_curves(job: Job[Any], source: str, curves: Mapping[str | None, "km.severity.ReportingCurve"]) -> None:
    for category, curve in curves.items():
        high = 3 * curve.amounts[-1] or 1.0
        low = (curve.amounts[0] or min([*curve.amounts[1:], high]) / 10) / 3
        between = np.geomspace(low, high, _POINTS_ON_A_CURVE).tolist()
        rows = (
            {"amount": amount, "probability": curve.probability(amount), "stated": amount in curve.amounts}
            for amount in sorted({*between, *curve.amounts})
        )
        job.out.add(tables.REPORTING_CURVES, rows, source=source, category=category)


def fitted_rows(losses: Losses, segment: str | None) -> pd.DataFrame:
    rows = losses.rows
    columns = {
        "file": rows["_file"],
        "row_number": rows["_row"],
        "date": rows["date"],
        "amount": rows["amount"].clip(upper=rows["limit"]) * rows["factor"],
        "threshold": rows["threshold"] * rows["factor"],
        "censored": rows["amount"] >= rows["limit"],
        "price_factor": rows["_price_factor"],
        "scale_factor": rows["factor"],
    }
    frame: pd.DataFrame = pd.DataFrame({**columns, "segment": segment, "source": losses.name})
    return frame


def _declared(table: Any, result: object) -> dict[str, Any]:
    return {column.name: getattr(result, column.name) for column in table.columns if hasattr(result, column.name)}


def _plotted(fit: "km.severity.SeverityFit") -> Iterator[dict[str, float]]:
    names = [column.name for column in tables.SEVERITY_DIAGNOSTICS.columns[2:]]
    columns = (values.tolist() for values in vars(km.severity.diagnostics(fit)).values())
    return (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
