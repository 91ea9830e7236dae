"""The step that simulates each segment's annual losses, and the risk that `capital` draws from a model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import keelmark as km
from keelmark._advice import to_assume
from tasks.analyses.loss_models.annual.check import check_by_fft
from tasks.analyses.loss_models.annual.tables import ANNUAL_LOSSES, ANNUAL_REINSURANCE, ANNUAL_SIMULATIONS, layer_label
from tasks.analyses.loss_models.model import Model, models_of, sizes_modelled
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.tails.sensitivity import report_spreads
from tasks.machinery.job import Job
from tasks.machinery.progress import Progress
from tasks.machinery.results import Results
from tasks.machinery.risk import Draw, Risk
from warehouse.findings import Finding
from warehouse.schema import Table


def simulate(job: Job[LossModelSettings]) -> None:
    job.each(_simulate_or_refuse, models_of(job))
    report_spreads(job)


def risk(results: Results[LossModelSettings], draw: Draw) -> Iterator[Risk]:
    """The year's losses net of reinsurance, with segments independent."""
    for model in models_of(results):
        years = _years(results, model, _parameter_sets(results, model), draw.simulations, draw.progress)
        basis = "losses in one year"
        if model.above:
            basis += f", {sizes_modelled([model])}"
        if results.settings.reinsurance:
            basis += ", net of reinsurance"
        if years.batches:
            basis += ", with parameter uncertainty"
        mean = years.mean("net").value
        known_mean = mean if math.isinf(mean) or not years.batches else None
        yield Risk(model.segment, years.net, basis, years.has_moment(2, "net"), known_mean, years.batches or 0)


def _simulate_or_refuse(job: Job[LossModelSettings], model: Model) -> None:
    with job.refusing(model.segment):
        _simulate_segment(job, model)


def _simulate_segment(job: Job[LossModelSettings], model: Model) -> None:
    settings = job.settings
    segment = model.segment
    sets = _parameter_sets(job, model)
    until = None
    if settings.relative_error:
        until = km.simulation.Precision(
            relative_error=settings.relative_error, levels=settings.levels, max_simulations=settings.max_simulations
        )
    years = _years(job, model, sets, settings.simulations, job.progress, until)
    fixed = _years(job, model, [model], settings.simulations, job.progress) if years.batches else years
    row = {"simulations": len(years.gross), "parameter_draws": years.batches, **check_by_fft(job, model, fixed)}
    job.out.add(ANNUAL_SIMULATIONS, [row], segment=segment)
    _store_measures(job, ANNUAL_LOSSES, years, "gross", segment=segment)
    if settings.reinsurance:
        _store_reinsurance(job, segment, years)
    for name, message in _warnings(settings, model, years).items():
        advice = to_assume("cap") if name == "infinite_mean" else None
        remedy = f" If losses have a limit, {advice}." if advice else ""
        job.report(Finding(name, "warning", message + remedy, segment=segment, advice=advice))


def _parameter_sets(results: Results[LossModelSettings], model: Model) -> list[Model]:
    if not results.settings.parameter_uncertainty:
        return [model]
    return model.draws(results.settings.parameter_draws, results.seed(model.segment, "parameters")) or [model]


def _years(
    results: Results[LossModelSettings],
    model: Model,
    sets: Sequence[Model],
    simulations: int,
    progress: Progress,
    until: "km.simulation.Precision | None" = None,
) -> "km.simulation.AnnualLosses":
    return km.simulation.simulate_years(
        [(each.frequency, each.severity) for each in sets],
        simulations=simulations,
        layers=results.settings.layers,
        until=until,
        seed=results.seed(model.segment),
        progress=progress,
    )


def _store_measures(
    job: Job[LossModelSettings], table: Table, years: "km.simulation.AnnualLosses", of: str | int, /, **keys: Any
) -> None:
    name = "" if of == "gross" else "net " if of == "net" else f"{keys['layer']}: "
    measures = {"var": years.value_at_risk, "tvar": years.tail_value_at_risk}
    if years.has_moment(1, of):
        job.out.add(table, [vars(years.mean(of))], measure="mean", **keys)
    else:
        whose = "For some of the parameters drawn, the" if years.batches else "The"
        job.refuse(keys["segment"], f"{name}mean and tvar", f"{whose} severity's mean is infinite, and so are these.")
        del measures["tvar"]
    for level in dict.fromkeys(job.settings.levels):
        for measure, estimate in measures.items():
            try:
                job.out.add(table, [vars(estimate(level, of))], measure=measure, level=level, **keys)
            except km.Refusal as refusal:
                job.refuse(keys["segment"], f"{name}{measure} at {level}", str(refusal))


def _store_reinsurance(job: Job[LossModelSettings], segment: str | None, years: "km.simulation.AnnualLosses") -> None:
    _store_measures(job, ANNUAL_REINSURANCE, years, "net", segment=segment, part="net")
    for place, layer in enumerate(job.settings.layers):
        keys = {"segment": segment, "layer": layer_label(place, layer.name)}
        paid = years.recoveries[place]
        _store_measures(job, ANNUAL_REINSURANCE, years, place, part="recoveries", **keys)
        averages: list[tuple[str, str, Any]] = [("recoveries", "attachment_probability", paid > 0)]
        if layer.most_in_a_year < math.inf:
            is_exhausted = paid >= layer.share * layer.most_in_a_year * (1 - 1e-12)
            averages.append(("recoveries", "exhaustion_probability", is_exhausted))
        if layer.reinstatement_premiums:
            averages.append(("reinstatement_premium", "mean", years.reinstatement_premiums[place]))
        for part, measure, values in averages:
            row = vars(km.capital.mean(values, batches=years.batches))
            job.out.add(ANNUAL_REINSURANCE, [row], part=part, measure=measure, **keys)


def _warnings(settings: LossModelSettings, model: Model, years: "km.simulation.AnnualLosses") -> dict[str, str]:
    found = {}
    severity = f"The {model.severity.family} severity has an infinite"
    some = " for some of the parameters drawn" if years.batches else ""
    if not years.has_moment(1):
        found["infinite_mean"] = f"{severity} mean{some}, so only VaR is given."
    elif not years.has_moment(2):
        found["infinite_variance"] = (
            f"{severity} variance{some}. A simulated TVaR may then be too low, and its standard error too small; "
            "VaR is not affected."
        )
    if settings.parameter_uncertainty and not years.batches:
        found["no_parameter_uncertainty"] = "The parameters have no sampling distribution, and were taken as known."
    if settings.relative_error and (reached := years.relative_error(settings.levels)) > settings.relative_error:
        found["precision_not_reached"] = (
            f"After {len(years.gross):,} years the largest relative error of a VaR is {reached:.2g}, not "
            f"{settings.relative_error:g}. Raise {'parameter_draws or ' if years.batches else ''}max_simulations."
        )
    return found
