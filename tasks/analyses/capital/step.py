"""The step that adds the risks up and allocates their capital."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import keelmark as km
from tasks.analyses.capital.risks import Gathered, gather
from tasks.analyses.capital.settings import CapitalSettings
from tasks.analyses.capital.tables import ALLOCATIONS, CAPITAL_REQUIREMENTS, RISK_MEASURES, TOTAL
from tasks.machinery.job import Job
from warehouse.findings import Finding

NET = "_net_of_mean"


def aggregate(job: Job[CapitalSettings]) -> None:
    settings = job.settings
    risks = gather(job)
    result = km.capital.aggregate(
        risks.losses,
        settings.level,
        probabilities=risks.probabilities,
        copula=settings.make_copula() if len(settings.sources) > 1 else None,
        methods=list(dict.fromkeys(settings.methods)),
        exact_means={risk: mean for risk, mean in risks.heavy.items() if mean is not None},
        batches=risks.parameter_draws or None,
        seed=job.seed(),
        overwrite=True,
    )
    for risk, measures in result.alone.items():
        _store_measures(job, risk, measures, risks.basis[risk])
    _store_measures(job, TOTAL, result.total, _how_joined(settings))
    _store_requirements(job, result, len(risks.losses[settings.risks[0]]) if risks.probabilities is None else None)
    for method, shared in result.allocations.items():
        _store_allocation(job, method, shared)
    for reason in dict.fromkeys(result.refusals.values()):
        job.refuse(None, ", ".join(item for item, why in result.refusals.items() if why == reason), reason)
    _report_heavy_tails(job, risks, result)
    _report_unused_copula(job)
    _settle_date(job)


def _report_unused_copula(job: Job[CapitalSettings]) -> None:
    if job.settings.make_copula() and len(job.settings.sources) == 1 < len(job.settings.risks):
        message = (
            "The copula was not used: the risks are columns of one table, and keep their rows together. To join them "
            "by the copula, give each a dataset of its own."
        )
        job.report(Finding("copula_not_used", "warning", message))


def _settle_date(job: Job[CapitalSettings]) -> None:
    """A risk that is behind dates the total. A loss model's last loss may be months before by chance."""
    dates = {name: results.outcome.as_of for name, results in job.inputs.items() if results.outcome.as_of}
    latest = job.as_of or max(dates.values(), default=date.min)
    allowed = {name: 366 if name.startswith("loss_models.") else 0 for name in dates}
    behind = {name: day for name, day in dates.items() if (latest - day).days > allowed[name]}
    job.set_date(min(behind.values(), default=latest) if dates else None)
    if behind and len(set(dates.values())) > 1:
        message = (
            f"The close is at {latest}, but the data of some risks end earlier: "
            f"{', '.join(f'{name} at {day}' for name, day in behind.items())}. They were added as they stand, and not "
            "brought forward, so the total bears the earliest date."
        )
        job.report(Finding("risks_of_different_dates", "warning", message))


def _how_joined(settings: CapitalSettings) -> str:
    if len(settings.sources) == 1:
        return "the risks, scenario by scenario"
    if settings.degrees_of_freedom:
        return f"the risks, joined by a t copula with {settings.degrees_of_freedom:g} degrees of freedom"
    return f"the risks, {'joined by a Gaussian copula' if settings.dependence == 'gaussian' else 'independent'}"


def _with_error(name: str, estimate: "km.capital.Estimate | None") -> dict[str, float]:
    return {name: estimate.value, f"{name}_std_error": estimate.std_error} if estimate else {}


def _store_measures(
    job: Job[CapitalSettings], risk: str, measures: "Mapping[str, km.capital.Estimate]", basis: str
) -> None:
    for name, level in (("mean", None), ("var", job.settings.level), ("tvar", job.settings.level)):
        if name in measures:
            row = vars(measures[name]) | _with_error("net_of_mean", measures.get(name + NET))
            job.out.add(RISK_MEASURES, [row], risk=risk, measure=name, level=level, basis=basis)


def _store_requirements(job: Job[CapitalSettings], result: "km.capital.Aggregation", simulations: int | None) -> None:
    settings = job.settings
    for name in (name for name in result.total if name != "mean"):
        row: dict[str, Any] = {"measure": name.removesuffix(NET), "net_of_mean": name.endswith(NET)}
        row |= _with_error("stand_alone", result.undiversified[name]) | _with_error("diversified", result.total[name])
        row |= _with_error("benefit", result.benefit[name])
        if settings.own_funds is not None:
            try:
                row |= _with_error("solvency_ratio", result.solvency_ratio(settings.own_funds, name))
            except km.Refusal as refusal:
                job.refuse(None, f"solvency ratio on {name}", str(refusal))
        stated = settings.model_dump(include={"level", "horizon", "own_funds"})
        job.out.add(CAPITAL_REQUIREMENTS, [row | stated], simulations=simulations)


def _store_allocation(job: Job[CapitalSettings], method: str, shared: "km.capital.Allocation") -> None:
    columns = {name: values for name, values in shared.figures.items() if not name.startswith("mean")}
    if job.settings.cost_of_capital is not None:
        columns |= vars(shared.premium(job.settings.cost_of_capital))
    rows = (
        {"risk": risk} | {name: values[place] for name, values in columns.items()}
        for place, risk in enumerate(shared.risks)
    )
    job.out.add(ALLOCATIONS, rows, method=method, measure=shared.measure)


def _report_heavy_tails(job: Job[CapitalSettings], risks: Gathered, result: "km.capital.Aggregation") -> None:
    if not risks.heavy:
        return
    if "mean" not in result.total:
        message = f"{result.refusals['mean']} Only VaR, and the allocations that need nothing more, are given."
        job.report(Finding("infinite_mean", "warning", message))
        return
    if result.tail_is_corrected and None not in risks.heavy.values():
        effect = "The total's mean, TVaR and co-TVaR use the exact mean for the tail that a simulation cannot reach"
    else:
        effect = "The simulated TVaR and co-TVaR then tend to be too low, and their standard errors too small"
    message = f"The variance of {', '.join(risks.heavy)} is infinite. {effect}; VaR is not affected."
    job.report(Finding("infinite_variance", "warning", message))
