"""A loss model's frequency: counted, predicted from other firms, or stated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

import keelmark as km
from tasks.analyses.loss_models.frequency import tables
from tasks.analyses.loss_models.frequency.findings import SIGNIFICANT, findings_of, tests_of, trend_finding
from tasks.analyses.loss_models.frequency.settings import FrequencySettings
from tasks.analyses.loss_models.scaling.source import Predicted
from tasks.machinery.job import Job

Floats = NDArray[np.float64]
ErrorOf = Callable[[Callable[[Floats], float]], float]


@dataclass(frozen=True)
class Counted:
    frequency: "km.frequency.Frequency"
    count_error: float
    """The relative standard error of its mean, from the counts alone."""
    first_days: NDArray[np.datetime64]
    """Of each year, within the window."""
    years: Floats
    """The length of each."""
    recorded_by_year: "list[km.frequency.Frequency] | None" = None
    """The frequency of each year's recorded losses. None where the losses are other firms'."""


def fit_counts(
    job: Job[Any],
    segment: str | None,
    *,
    dates: NDArray[np.datetime64],
    grain_months: int,
    window: "km.frequency.Window",
    recorded: "Floats",
    std_error_of: "ErrorOf",
    selection: str,
    predicted: Predicted | None = None,
) -> Counted:
    """`recorded` is each loss's probability of being recorded; with `predicted`, had it been the target firm's."""
    settings: FrequencySettings = job.settings
    row = {
        "observed_from": window.first_day,
        "observed_to": window.last_day,
        "losses": len(dates),
        "projected_from": settings.projected_from or window.last_day + timedelta(1),
        "selection": selection,
    }
    if predicted is not None:
        frequency, error = _take_predicted(job, segment, predicted, recorded, std_error_of, row)
        counts = km.frequency.fit_counts(dates, window, date_months=grain_months).counts
        return Counted(frequency, error, counts.first_days, counts.years)
    fit = km.frequency.fit_counts(
        dates,
        window,
        family=settings.frequency_family or "poisson",
        recorded=recorded,
        trend=settings.trend,
        trials=settings.trials,
        projected_from=settings.projected_from,
        date_months=grain_months,
        error_of=std_error_of,
    )
    row |= {"observed_rate": fit.observed_rate, "basis": "trend" if settings.trend else "level"}
    _store_frequency(job, segment, fit.frequency, fit.std_error, row)
    _store_candidates(job, segment, fit)
    _store_series(job, segment, fit)
    tests = tests_of(fit, trended=settings.trend)
    job.out.add(tables.FREQUENCY_TESTS, tests.values(), segment=segment)
    for finding in findings_of(fit, tests, segment):
        job.report(finding)
    by_year = [fit.frequency.scaled(max(expected / fit.rate, 1e-300)) for expected in fit.counts.expected.tolist()]
    return Counted(fit.frequency, fit.count_error / fit.rate, fit.counts.first_days, fit.counts.years, by_year)


def store_stated(job: Job[Any], frequency: "km.frequency.Frequency", segment: str | None = None) -> None:
    _store_frequency(job, segment, frequency, None, {"basis": "stated", "selection": "Stated."})
    _store_parameters(job, segment, frequency, {})


def _take_predicted(
    job: Job[Any],
    segment: str | None,
    predicted: Predicted,
    recorded: "Floats",
    error_of: "ErrorOf",
    row: dict[str, Any],
) -> tuple["km.frequency.Frequency", float]:
    count = predicted.count
    if count is None:
        raise km.Refusal(
            f"The target firm's number of losses cannot be predicted. {predicted.reason}", advice=predicted.advice
        )
    everything = count.all_sizes(recorded, error_of)
    frequency = everything.frequency
    error = everything.std_error
    _store_frequency(job, segment, frequency, error, row | {"observed_rate": count.rate, "basis": "predicted"})
    _store_parameters(job, segment, frequency, {"rate": error, "shape": predicted.shape_std_error})
    if trend := predicted.trend:
        growth = trend.growth
        trended = job.settings.trend
        test = {"estimate": growth, "std_error": (1 + growth) * trend.std_error, "p_value": trend.p_value}
        job.out.add(tables.FREQUENCY_TESTS, [test], segment=segment, test="trend", modelled=trended)
        if trend.p_value < SIGNIFICANT and not trended:
            job.report(trend_finding(growth, trend.p_value, segment))
    for finding in predicted.findings:
        job.report(finding)
    return frequency, count.std_error / count.rate


def _store_frequency(
    job: Job[Any], segment: str | None, frequency: "km.frequency.Frequency", error: float | None, row: dict[str, Any]
) -> None:
    moments = {"family": frequency.family, "rate": frequency.mean(), "variance": frequency.variance()}
    job.out.add(tables.FREQUENCY_FITS, [row | moments], segment=segment, std_error=error)


def _store_parameters(
    job: Job[Any], segment: str | None, frequency: "km.frequency.Frequency", errors: Mapping[str, float | None]
) -> None:
    rows = (
        {"parameter": name, "estimate": value, "std_error": errors.get(name)}
        for name, value in frequency.parameters.items()
    )
    job.out.add(tables.FREQUENCY_PARAMETERS, rows, segment=segment, family=frequency.family)


def _store_candidates(job: Job[Any], segment: str | None, fit: "km.frequency.CountFit") -> None:
    for each in fit.candidates:
        selected = each.family == fit.frequency.family
        row = {name: getattr(each, name) for name in ("family", "status", "log_likelihood", "aic")}
        variance = each.frequency.variance() if each.frequency else None
        job.out.add(tables.FREQUENCY_FAMILIES, [row], segment=segment, selected=selected, variance=variance)
        if each.frequency:
            errors = dict(each.std_errors)
            if selected:
                errors["rate"] = fit.std_error
            if selected and job.settings.trials:
                errors["probability"] = fit.std_error / job.settings.trials
            _store_parameters(job, segment, each.frequency, errors)


def _store_series(job: Job[Any], segment: str | None, fit: "km.frequency.CountFit") -> None:
    def rows(**columns: "NDArray[Any]") -> list[dict[str, Any]]:
        values = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in values]

    counts = dict(vars(fit.counts))
    job.out.add(tables.YEARLY_COUNTS, rows(first_day=counts.pop("first_days"), **counts), segment=segment)
    if fit.periodogram:
        job.out.add(tables.PERIODOGRAMS, rows(**vars(fit.periodogram)), segment=segment)
