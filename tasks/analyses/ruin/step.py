"""The step that simulates ruin."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import keelmark as km
from keelmark._wording import nearest
from tasks.analyses.loss_models.model import Model, models_of, sizes_modelled
from tasks.analyses.ruin.settings import RuinSettings
from tasks.analyses.ruin.tables import RUIN, RUIN_CURVE, RUIN_NAIVE, RUIN_PATHS, RUIN_TARGETS
from tasks.machinery.job import Job
from warehouse.findings import Finding

CURVE_MULTIPLES = tuple(2 ** (step / 4) for step in range(-8, 9))
PART_OF_THE_LOSSES = "ruin_on_recorded_losses"
PROBABILITY = ("probability", "std_error")
AT_RUIN = ("time_to_ruin", "time_to_ruin_std_error", "deficit", "deficit_std_error")

Rows = list[dict[str, Any]]


def simulate(job: Job[RuinSettings]) -> None:
    models = _models(job)
    stated = list(dict.fromkeys(job.settings.initial_capital))
    loading = job.settings.loading
    if loading > 1:
        message = f"loading = {loading:g} is a margin of {loading:.0%}. For {loading:g}%, write {loading / 100:g}."
        job.report(Finding("implausible_loading", "warning", message))
    if sizes := sizes_modelled(models):
        message = f"The losses and the premium are those of {job.settings.loss_model}, {sizes}."
        job.report(Finding(PART_OF_THE_LOSSES, "info", message))
    centre = stated[0] or sum(model.frequency.mean() * model.severity.mean() for model in models)
    curve = sorted({*stated, *(centre * multiple for multiple in CURVE_MULTIPLES if centre < math.inf)})
    result = _ruin(job, models, curve)
    rows = [row for row in _rows(result, curve, *PROBABILITY, *AT_RUIN) if row["initial_capital"] in stated]
    job.out.add(RUIN, rows, premium=result.premium)
    job.out.add(RUIN_CURVE, _rows(result, curve, *PROBABILITY))
    if any(math.isinf(model.severity.moment(2)) for model in models):
        message = (
            "The severity has an infinite variance. The mean deficit at ruin then tends to be too low, and its "
            "standard error too small; the probability of ruin is not affected."
        )
        job.report(Finding("infinite_variance", "info", message))
    extras: dict[str, Callable[[], None]] = {
        "naive fit": lambda: _compare_naive(job, models, rows),
        "target": lambda: _solve_for_target(job, models),
        "sample paths": lambda: _keep_paths(job, models),
    }
    for item, compute in extras.items():
        try:
            compute()
        except km.Refusal as refusal:
            job.refuse(None, item, str(refusal))


def _models(job: Job[RuinSettings]) -> list[Model]:
    (fitted,) = job.inputs.values()
    models = {model.segment: model for model in models_of(fitted)}
    job.set_money(fitted.money_of(job.settings.segment))
    job.set_date(fitted.basis.valued_at)
    if job.settings.segment is not None and job.settings.segment in models:
        return [models[job.settings.segment]]
    fitted.require_every_segment()
    if job.settings.segment is None:
        fitted.require_one_currency()
        return list(models.values())
    raise km.UsageError(f"segment: name one of {fitted.name}. {nearest(job.settings.segment, filter(None, models))}")


def _process(job: Job[RuinSettings], models: Sequence[Model], *purpose: str) -> dict[str, Any]:
    """The arguments that fix the paths, so that every figure comes from the same ones."""
    return {
        "frequency": [model.frequency for model in models],
        "severity": [model.severity for model in models],
        "accrual": job.settings.accrual,
        "seed": job.seed(*purpose),
    }


def _extent(job: Job[RuinSettings]) -> dict[str, Any]:
    return {
        "horizons": sorted(set(job.settings.horizons)),
        "simulations": job.settings.simulations,
        "progress": job.progress,
    }


def _ruin(
    job: Job[RuinSettings], models: Sequence[Model], capitals: list[float], *purpose: str
) -> "km.simulation.RuinResult":
    arguments = _process(job, models, *purpose) | _extent(job)
    return km.simulation.ruin(initial_capital=capitals, loading=job.settings.loading, **arguments)


def _rows(result: "km.simulation.RuinResult", capitals: Sequence[float], *figures: str) -> Iterator[dict[str, Any]]:
    for row, capital in enumerate(capitals):
        for column, horizon in enumerate(result.horizons):
            values = {name: getattr(result, name)[row, column] for name in figures}
            yield {"initial_capital": capital, "horizon": horizon, **values}


def _compare_naive(job: Job[RuinSettings], models: Sequence[Model], corrected: Rows) -> None:
    if not job.settings.compare_naive or not any(model.naive for model in models):
        return
    capitals = sorted(set(job.settings.initial_capital))
    result = _ruin(job, [model.naive or model for model in models], capitals, "naive")
    for naive, right in zip(_rows(result, capitals, *PROBABILITY), corrected, strict=True):
        if naive["probability"] and right["probability"]:
            naive["ratio"] = right["probability"] / naive["probability"]
            relative_error = math.hypot(*(row["std_error"] / row["probability"] for row in (naive, right)))
            naive["ratio_std_error"] = naive["ratio"] * relative_error
        job.out.add(RUIN_NAIVE, [naive], premium=result.premium)


def _solve_for_target(job: Job[RuinSettings], models: Sequence[Model]) -> None:
    settings = job.settings
    if settings.target_probability is None:
        return
    arguments = _process(job, models) | _extent(job)
    arguments["probability"] = settings.target_probability
    for solved_for, needed in (
        ("initial_capital", km.simulation.capital_for_ruin(loading=settings.loading, **arguments)),
        ("loading", km.simulation.loading_for_ruin(initial_capital=settings.initial_capital[0], **arguments)),
    ):
        columns = zip(needed.horizons, needed.value, needed.std_error, strict=True)
        rows = ({"horizon": years, "value": value, "std_error": error} for years, value, error in columns)
        job.out.add(RUIN_TARGETS, rows, solved_for=solved_for, target_probability=settings.target_probability)


def _keep_paths(job: Job[RuinSettings], models: Sequence[Model]) -> None:
    settings = job.settings
    if not settings.sample_paths:
        return
    paths = km.simulation.surplus_paths(
        initial_capital=settings.initial_capital[0],
        loading=settings.loading,
        horizon=max(settings.horizons),
        paths=settings.sample_paths,
        **_process(job, models),
    )
    for number, path in enumerate(paths, 1):
        points = enumerate(zip(*(values.tolist() for values in path.outline()), strict=True), 1)
        rows = ({"point": point, "time": time, "surplus": surplus} for point, (time, surplus) in points)
        job.out.add(RUIN_PATHS, rows, path=number)
