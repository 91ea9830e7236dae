"""Checking the selected model against the years that it was fitted to."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

import keelmark as km
from tasks.analyses.loss_models.frequency.counts import Counted
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.tails.tables import LOSS_HISTORY, LOSS_HISTORY_TESTS
from tasks.analyses.loss_models.wording import amount
from tasks.machinery.job import Job
from warehouse.findings import Finding

_FAR_FROM_THE_AVERAGE = 0.1
_ONE_IN_200 = 0.005
_NAMES = {"total": "total", "count": "number of losses", "largest": "largest loss"}


def check_history(
    job: Job[LossModelSettings],
    segment: str | None,
    fit: "km.severity.SeverityFit",
    dates: NDArray[np.datetime64],
    counted: Counted,
) -> None:
    first_days = counted.first_days.tolist()
    places = np.maximum(np.searchsorted(counted.first_days, dates, side="right") - 1, 0)
    try:
        history = km.simulation.check_history(fit, places, counted.recorded_by_year, cap=job.settings.cap)
    except km.Refusal as refusal:
        job.refuse(segment, "check against history", str(refusal))
        return
    for figure in history.years:
        row = dict(vars(figure))
        place = row.pop("year")
        job.out.add(LOSS_HISTORY, [row], segment=segment, first_day=first_days[place], years=counted.years[place])
    for test in history.tests:
        row = dict(vars(test))
        place = row.pop("year")
        first_day = None if place is None else first_days[place]
        job.out.add(LOSS_HISTORY_TESTS, [row], segment=segment, first_day=first_day, implausible=test.is_implausible)
    for finding in _rare_year(history, first_days, segment):
        job.report(finding)
    job.report(_finding(history, fit.family, first_days, float(counted.years.sum()), segment))


def _rare_year(history: "km.simulation.History", first_days: list[date], segment: str | None) -> Iterator[Finding]:
    """A year beyond the 1-in-200 needs telling, even where so many years make one plausible."""
    totals = (each for each in history.years if each.measure == "total")
    worst = min(totals, key=lambda each: each.chance_as_high)
    if worst.chance_as_high < _ONE_IN_200 and not history.is_implausible:
        message = (
            f"The year from {first_days[worst.year]} cost {amount(worst.actual)}, which the model makes a "
            f"1-in-{amount(1 / worst.chance_as_high, 2)} year. See loss_history."
        )
        yield Finding("year_beyond_1_in_200", "warning", message, segment=segment)


def _finding(
    history: "km.simulation.History", family: str, first_days: list[date], years: float, segment: str | None
) -> Finding:
    totals = [each for each in history.years if each.measure == "total"]
    average = math.fsum(each.actual for each in totals) / years
    mean = math.fsum(each.mean or 0.0 for each in totals) / years
    compared = f"The recorded losses averaged {amount(average)} a year, and the model's mean for them is {amount(mean)}"
    if history.is_implausible:
        failed: dict[str, Any] = {}
        for test in history.tests:
            if test.is_implausible:
                failed.setdefault(test.measure, _in_words(test, first_days, len(totals)))
        message = (
            f"The model's own history makes it implausible: {'; '.join(failed.values())}. {compared}. "
            "See loss_history, and try another threshold, family or frequency before relying on it."
        )
        return Finding("history_contradicts_model", "warning", message, segment=segment)
    gap = mean / average - 1
    if math.isfinite(gap) and abs(gap) > _FAR_FROM_THE_AVERAGE:
        beyond = f"The difference is what the {family} expects of losses larger than any yet seen. " if gap > 0 else ""
        message = f"{compared}, {abs(gap):.0%} {'more' if gap > 0 else 'less'}. {beyond}See loss_history."
        return Finding("mean_differs_from_history", "warning", message, segment=segment)
    message = f"{compared}. No yearly total, count or largest loss makes the model implausible."
    return Finding("history_checked", "info", message, segment=segment)


def _in_words(test: "km.simulation.HistoryTest", first_days: list[date], years: int) -> str:
    name = _NAMES[test.measure]
    chance = "p < 0.0001" if test.p_value < 1e-4 else f"p = {test.p_value:.2g}"
    if test.test == "years_outside":
        return f"the {name} is outside its 95% range in {test.actual:.0f} of {years} years ({chance})"
    when = "over the whole period" if test.year is None else f"in the year from {first_days[test.year]}"
    return f"the {name} {when} is {amount(test.actual)}, against a median of {amount(test.expected)} ({chance})"
