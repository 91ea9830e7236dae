"""The FFT's second opinion on a loss model's simulated years."""

from typing import Any

import keelmark as km
from tasks.analyses.loss_models.annual.tables import ANNUAL_LOSS_CHECKS, layer_label
from tasks.analyses.loss_models.model import Model
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.machinery.job import Job
from warehouse.findings import Finding


def check_by_fft(job: Job[LossModelSettings], model: Model, years: "km.simulation.AnnualLosses") -> dict[str, Any]:
    """Stores the comparisons and what is wrong with them, and returns the facts about the grid."""
    segment = model.segment
    layers = job.settings.layers
    levels = sorted(set(job.settings.levels))
    try:
        opinion = km.simulation.second_opinion(model.frequency, model.severity, years, levels=levels, layers=layers)
    except km.Refusal as refusal:
        job.report(Finding("no_second_opinion", "info", f"The FFT cannot check this model. {refusal}", segment=segment))
        return {}
    rows = (
        {
            "part": each.part,
            "layer": None if each.layer is None else layer_label(each.layer, layers[each.layer].name),
            "measure": each.measure,
            "level": each.level,
            "simulated": each.simulated.value,
            "std_error": each.simulated.std_error,
            "fft": each.exact.value,
            "fft_error": each.exact.error,
            "agrees": each.agrees,
        }
        for each in opinion.comparisons
    )
    job.out.add(ANNUAL_LOSS_CHECKS, rows, segment=segment)
    grid = opinion.gross
    if not grid.matches_moments:
        message = (
            f"The FFT's finest grid misses the exact mean by {grid.mean_error:.2%} and the standard deviation by "
            f"{grid.std_dev_error:.2%}, so it is a weak check on the simulation."
        )
        job.report(Finding("fft_grid_too_coarse", "info", message, segment=segment))
    if opinion.disagreements:
        worst = max(opinion.disagreements, key=lambda each: abs(each.simulated.value - each.exact.value))
        message = (
            f"Simulation and FFT differ beyond their errors in {len(opinion.disagreements)} of "
            f"{len(opinion.comparisons)} figures. The {worst.part} {worst.measure}"
            f"{f' at {worst.level}' if worst.level else ''} is {worst.simulated.value:,.6g} with a standard error "
            f"of {worst.simulated.std_error:,.3g}, against {worst.exact.value:,.6g} by FFT. Rare large losses can "
            "cause this: raise simulations, and do not rely on these figures until the two agree."
        )
        impact = abs(worst.simulated.value - worst.exact.value)
        job.report(Finding("simulation_disagrees_with_fft", "warning", message, segment=segment, impact=impact))
    return {
        "grid_step": grid.step,
        "grid_points": len(grid.probabilities),
        "grid_mean_error": grid.mean_error,
        "grid_std_dev_error": grid.std_dev_error,
    }
