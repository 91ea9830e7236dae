"""The step that fits, or takes as stated, each segment's severity and frequency."""

from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._advice import to_assume
from keelmark._wording import some_of
from keelmark.calendar import Period, month_end
from tasks.analyses.loss_models.frequency.counts import fit_counts, store_stated
from tasks.analyses.loss_models.model import Fitted, Model
from tasks.analyses.loss_models.settings import LossModelSettings, Stated
from tasks.analyses.loss_models.severity.choice import Choice, ForecastPeriods, choose
from tasks.analyses.loss_models.severity.comparison import fit_alternatives
from tasks.analyses.loss_models.severity.findings import findings_of, unstated_threshold
from tasks.analyses.loss_models.severity.results import fitted_rows, parameter_rows, store_choice, store_curves
from tasks.analyses.loss_models.severity.tables import FITTED_LOSSES, SEVERITY_PARAMETERS
from tasks.analyses.loss_models.sources.inflation import name_prices
from tasks.analyses.loss_models.sources.losses import Losses
from tasks.analyses.loss_models.sources.pool import Pool, Pooled
from tasks.analyses.loss_models.tails.history import check_history
from tasks.analyses.loss_models.tails.parts import part_findings, parts_of
from tasks.analyses.loss_models.tails.sensitivity import other_tails
from tasks.machinery.job import Job
from warehouse.findings import Finding

_YEARS_FOR_YEARLY_FORECASTS = 8
_SHARE_IN_A_WINDOW = 0.7


class _Segment(NamedTuple):
    """All that a segment's fit needs, with no tie to the database, so that a cluster can take it."""

    name: str | None
    pooled: list[Losses]
    periods: ForecastPeriods
    window: "km.frequency.Window"
    grain_months: int
    prices_of: Period


def fit_models(job: Job[LossModelSettings]) -> None:
    settings = job.settings
    if settings.severity and settings.frequency:
        _take_as_stated(job, settings.frequency, settings.severity)
        return
    pool: Pool = Pool(job)
    for reader in pool.readers:
        store_curves(job, reader.name, reader.curves(pool.to_model_money(reader, next(iter(pool.first.segments)))))
    segments = []
    for name in pool.first.segments:
        try:
            pooled = pool.losses(name)
        except (km.Refusal, km.DataError) as refusal:
            with job.refusing(name):  # only now, or a segment that goes on to be fitted would count as two attempts
                raise refusal
        else:
            periods = _periods(settings, pool, pooled)
            segments.append(
                _Segment(name, pooled.sources, periods, pooled.window, pool.first.time.written, pooled.prices_of)
            )
    fits = job.each(_fit_or_refuse, segments)
    modelled = [segment for segment, fit in zip(segments, fits, strict=True) if fit is not None]
    if fitted := [fitted_rows(losses, segment.name) for segment in modelled for losses in segment.pooled]:
        job.out.write_arrays(FITTED_LOSSES, **pd.concat(fitted, ignore_index=True))
    last_loss = pool.first.scope.schema.last_date
    if segments and last_loss:
        delivered_to = month_end(pool.first.time.period_of(last_loss).end)
        reached = min(job.as_of or settings.observed_to or delivered_to, pool.first.reaches or date.max)
        job.set_date(min(max(segment.window.last_day for segment in segments), reached))
    job.out.describe(
        Fitted(
            models=[model for fit in fits if fit for model in fit.models],
            alternatives=[each for fit in fits if fit for each in fit.alternatives],
            parts=[each for fit in fits if fit for each in fit.parts],
            other_tails=[each for fit in fits if fit for each in fit.other_tails],
            prices_of=_say_prices(job, modelled),
        )
    )


def _say_prices(job: Job[LossModelSettings], segments: list[_Segment]) -> str | None:
    """The year that is simulated comes after the window, and by default its prices do not."""
    stated = [source.inflation for source in job.settings.named_sources.values() if source.inflation]
    if not stated or not segments:
        return None
    latest = max(segments, key=lambda segment: segment.prices_of)
    if not any(each.to for each in stated) and latest.prices_of.start < latest.window.last_day:
        advice = to_assume("projected_from", latest.window.last_day + timedelta(1))
        kept = to_assume("inflation.to")
        message = (
            f"Amounts are at the prices of {name_prices(latest.prices_of)}, and the year simulated is the one after. "
            f"To allow for another year's inflation, {advice}; to keep these prices, {kept}."
        )
        job.report(Finding("last_years_prices", "warning", message, advice=advice | kept))
    return some_of(map(name_prices, sorted({segment.prices_of for segment in segments})))


def _fit_or_refuse(job: Job[LossModelSettings], segment: _Segment) -> Fitted | None:
    with job.refusing(segment.name):
        return _fit_segment(job, segment)
    return None


def _fit_segment(job: Job[LossModelSettings], given: _Segment) -> Fitted:
    segment, pooled, periods, window, grain_months, _ = given
    sources = [losses.source for losses in pooled]
    choice = choose(sources, job.settings, partial(job.seed, segment), periods)
    store_choice(job, segment, choice, periods)
    if all(each.status.startswith("too few losses") for each in choice.fits):
        raise km.Refusal(f"There are {choice.fits[0].status}.")
    for losses in pooled:
        for finding in unstated_threshold(losses.rows, losses.name, segment):
            job.report(finding)
    for finding in (*findings_of(choice, segment, job.settings.cap), *part_findings(choice, segment, job.settings)):
        job.report(finding)
    _note_missing_tests(job, segment, choice)
    if choice.selection is None:
        # The analysis stands without a model for this segment, so that its fits can show why.
        job.refuse(segment, None, choice.reason)
        return Fitted()
    selected = choice.selection.fit
    counted = fit_counts(
        job,
        segment,
        dates=pooled[0].dates,
        grain_months=grain_months,
        window=window,
        recorded=selected.recording_probabilities(scaled=False),
        std_error_of=lambda figure: selected.std_error_of(
            lambda severity: figure(selected.recording_probabilities(severity, scaled=False))
        ),
        selection=choice.reason,
        predicted=pooled[0].predicted,
    )
    naive, alternatives = fit_alternatives(job, segment, choice, sources, counted.frequency)
    uncertainty = {**km.severity.ParameterDraws.of(selected).describe(), "count_error": counted.count_error}
    model = Model(segment, counted.frequency, choice.selection.severity, naive, uncertainty, choice.selection.above)
    check_history(job, segment, selected, pooled[0].dates, counted)
    return Fitted(
        models=[model.described()],
        alternatives=alternatives,
        parts=list(parts_of(choice, model, job.settings.cap)),
        other_tails=list(other_tails(choice, model, job.settings)),
    )


def _periods(settings: LossModelSettings, pool: Pool, pooled: Pooled) -> ForecastPeriods:
    usual = 12 if pooled.window.years >= _YEARS_FOR_YEARLY_FORECASTS else 3
    months = max(settings.forecast_months or usual, *(reader.time.written for reader in pool.readers))
    dates = np.concatenate([losses.dates for losses in pooled.sources])
    offset = pooled.window.year_end % months
    numbers = (dates.astype("datetime64[M]").astype(int) - offset) // months
    span = int(numbers.max() - numbers.min()) + 1
    return ForecastPeriods(
        numbers, months, settings.forecast_window or max(round(_SHARE_IN_A_WINDOW * span), 1), offset
    )


def _note_missing_tests(job: Job[LossModelSettings], segment: str | None, choice: Choice) -> None:
    """Too short a history for the forecast test is common, and is a refusal only where the test was asked for."""
    asked = job.settings.select_by == "forecast" or any("forecast" in name for name in job.settings.model_fields_set)
    for test, reason in choice.untested.items():
        if asked or not test.startswith("forecast"):
            job.refuse(segment, test, reason)


def _take_as_stated(job: Job[LossModelSettings], stated_frequency: Stated, stated_severity: Stated) -> None:
    parameters: dict[str, Any] = stated_severity.parameters
    if job.settings.cap:
        parameters["cap"] = min(job.settings.cap, parameters.get("cap", job.settings.cap))
    model = Model(
        None,
        km.frequency.make_frequency(stated_frequency.family, **stated_frequency.parameters),
        km.severity.make_severity(stated_severity.family, **parameters),
    )
    job.set_money(job.settings)
    job.out.add(SEVERITY_PARAMETERS, parameter_rows(model.severity, {}))
    store_stated(job, model.frequency)
    job.out.describe(Fitted(models=[model.described()]))
