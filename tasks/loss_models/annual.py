"""The step that simulates each segment's annual losses, and the risk that `capital` draws from a model."""

import math
from typing import TYPE_CHECKING

import keelmark as km
from tasks.analysis import Draw, Risk
from tasks.job import Job, Results
from tasks.loss_models.model import Model, models_of
from tasks.loss_models.settings import LossModelSettings
from warehouse.findings import Finding
from warehouse.schema import SEGMENT, number, table, text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from keelmark.kernels.chunks import Progress

ANNUAL_LOSSES = table(
    "annual_losses",
    "Measures of each loss model's total loss in a year.",
    SEGMENT,
    text("measure", "mean, var or tvar."),
    number("level", "The level of var or tvar; null for the mean."),
    number("value", "The amount."),
    number("std_error", "Its Monte Carlo standard error; 0 for the mean, which is exact."),
)
TABLES = (ANNUAL_LOSSES,)


def simulate(job: Job[LossModelSettings]) -> None:
    for model in models_of(job):
        with job.refusing(model.segment):
            _store_measures(job, model, _years(job, model, job.settings.simulations, job.progress))


def risk(results: Results[LossModelSettings], draw: Draw) -> Risk:
    """The year's losses, with segments independent."""
    results.require_every_segment()
    first, *others = models = models_of(results)
    if any(math.isinf(model.severity.mean()) for model in models):
        raise km.Refusal(
            f"{results.name} has an infinite mean, so no capital covers it on average. State a lighter tail."
        )
    total = _years(results, first, draw.simulations, draw.progress)
    for model in others:
        total = total + _years(results, model, draw.simulations, draw.progress)
    return Risk(total, "losses in one year", all(math.isfinite(model.severity.moment(2)) for model in models))


def _years(
    results: Results[LossModelSettings], model: Model, simulations: int, progress: "Progress"
) -> "NDArray[np.float64]":
    seed = results.seed(model.segment)
    return km.simulation.annual_losses(
        model.frequency, model.severity, simulations=simulations, seed=seed, progress=progress
    )


def _store_measures(job: Job[LossModelSettings], model: Model, years: "NDArray[np.float64]") -> None:
    segment, mean = model.segment, model.frequency.mean() * model.severity.mean()
    measures = {"var": km.capital.value_at_risk, "tvar": km.capital.tail_value_at_risk}
    if math.isinf(model.severity.mean()):
        job.refuse(segment, "mean and tvar", "The severity's mean is infinite, and so are these.")
        del measures["tvar"]
    else:
        job.out.add(ANNUAL_LOSSES, [{"measure": "mean", "value": mean, "std_error": 0.0}], segment=segment)
        if math.isinf(model.severity.moment(2)):
            message = (
                f"The {model.severity.family} severity has an infinite variance. A simulated TVaR then tends to "
                "be too low, and its standard error too small; VaR is not affected."
            )
            job.report(Finding("infinite_variance", "warning", message, segment=segment))
    for level in job.settings.levels:
        for name, measure in measures.items():
            try:
                estimate = measure(years, level)
                row = {
                    "measure": name,
                    "level": level,
                    "value": estimate.value,
                    "std_error": estimate.std_error,
                }
                job.out.add(ANNUAL_LOSSES, [row], segment=segment)
            except km.Refusal as refusal:
                job.refuse(segment, f"{name} at {level}", str(refusal))
