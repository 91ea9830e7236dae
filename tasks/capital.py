"""[capital.NAME]: risks added up, their VaR and TVaR, and the capital's allocation."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

import keelmark as km
from keelmark._imports import import_now
from tasks.analysis import Analysis, AnalysisSettings, Draw, Need, Risk, Simulations, Step
from tasks.job import Job
from warehouse.findings import Finding
from warehouse.schema import number, table, text
from warehouse.settings import UNIT_SIZES, Currency, Level, Money, Texts

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

TOTAL = "total"


class CapitalSettings(AnalysisSettings, Money):
    risks: Annotated[Texts, Field(min_length=1)]
    """The analyses to add up, each as SECTION.NAME. They are taken to be independent."""
    level: Level = 0.995
    """The level of VaR and TVaR."""
    exchange_rates: dict[Currency, PositiveFloat] = {}
    """What one of each other currency is worth in `currency`."""
    simulations: Simulations = 100_000
    """Simulated years."""

    @model_validator(mode="after")
    def _each_risk_once(self) -> Self:
        if repeated := [risk for risk in self.risks if self.risks.count(risk) > 1]:
            raise ValueError(f'risks lists "{repeated[0]}" twice. Remove one.')
        if self.exchange_rates and not self.currency:
            raise ValueError("exchange_rates needs a currency to convert to. Set currency.")
        return self

    def needs(self) -> list[Need]:
        return [Need(risk, "risks", as_risk=True) for risk in self.risks]


RISK = text("risk", "An entry of `risks`, or total.")
RISK_MEASURES = table(
    "risk_measures",
    "Each risk on its own, and their total.",
    RISK,
    text("measure", "mean, var or tvar."),
    number("level", "The level of var or tvar; null for the mean."),
    number("value", "The amount, in the analysis's currency and unit."),
    number("std_error", "Its Monte Carlo standard error."),
    text("basis", "What the risk's losses are."),
)
ALLOCATIONS = table(
    "allocations",
    "The total's VaR, shared among the risks.",
    text("method", "percentile_layer or co_tvar."),
    text("risk", "An entry of `risks`."),
    number("capital", "The risk's part."),
    number("share", "That part as a fraction of the whole."),
    number("share_std_error", "The Monte Carlo standard error of the share."),
)


def aggregate(job: Job[CapitalSettings]) -> None:
    money, level = _reporting_money(job), job.settings.level
    job.set_money(money)
    risks = {name: _draw(job, name) for name in job.settings.risks}
    losses = {name: risk.losses * _conversion(job, name, money) for name, risk in risks.items()}
    for name, risk in risks.items():
        _store_measures(job, name, losses[name], risk.basis)
    first, *others = losses.values()
    _store_measures(job, TOTAL, sum(others, first), "the risks, independent")
    for allocate in (km.capital.percentile_layer, km.capital.co_tvar):
        try:
            shared = allocate(losses, level)
        except km.Refusal as refusal:
            job.refuse(None, allocate.__name__, str(refusal))
            continue
        columns = zip(shared.risks, shared.capital, shared.share, shared.share_std_error, strict=True)
        rows = (
            {"risk": risk, "capital": part, "share": share, "share_std_error": error}
            for risk, part, share, error in columns
        )
        job.out.add(ALLOCATIONS, rows, method=allocate.__name__)
    if heavy := [name for name, risk in risks.items() if not risk.finite_variance]:
        message = (
            f"{', '.join(heavy)} has an infinite variance. The simulated mean, TVaR and co-TVaR then tend to be "
            "too low, and their standard errors too small; VaR is not affected."
        )
        job.report(Finding("infinite_variance", "warning", message))


def _draw(job: Job[CapitalSettings], name: str) -> Risk:
    """Drawn afresh: resampling an analysis's own, fewer simulations would understate the standard errors."""
    analysis = import_now("tasks.registry").ANALYSES[name.partition(".")[0]]
    risk: Risk = analysis.risk(job.inputs[name], Draw(job.settings.simulations, "ultimate", job.progress))
    return risk


def _store_measures(job: Job[CapitalSettings], risk: str, losses: "NDArray[np.float64]", basis: str) -> None:
    level = job.settings.level
    for measure, at, estimate in (
        ("mean", None, km.capital.mean(losses)),
        ("var", level, km.capital.value_at_risk(losses, level)),
        ("tvar", level, km.capital.tail_value_at_risk(losses, level)),
    ):
        row = {"measure": measure, "level": at, "value": estimate.value, "std_error": estimate.std_error}
        job.out.add(RISK_MEASURES, [row], risk=risk, basis=basis)


def _reporting_money(job: Job[CapitalSettings]) -> Money:
    """The stated currency and unit, or else those that the risks share."""
    declared = {name: results.money for name, results in job.inputs.items()}
    currencies = [money.currency for money in declared.values() if money.currency]
    units = {money.unit for money in declared.values()}
    for what in ("currency", "unit"):
        silent = [name for name, money in declared.items() if getattr(money, what) is None]
        if silent and (len(silent) < len(declared) or getattr(job.settings, what)):
            taken = "ones" if what == "unit" else job.settings.currency or currencies[0]
            message = f"{', '.join(silent)} declares no {what}, and was taken to be in {taken}. Set {what} to be sure."
            job.report(Finding(f"undeclared_{what}", "warning", message))
    return Money(
        currency=job.settings.currency or next(iter(currencies), None),
        unit=job.settings.unit or (units.pop() if len(units) == 1 else "ones"),
    )


def _conversion(job: Job[CapitalSettings], name: str, target: Money) -> float:
    source = job.inputs[name].money
    factor = UNIT_SIZES[source.unit or "ones"] / UNIT_SIZES[target.unit or "ones"]
    if source.currency in (None, target.currency):
        return factor
    if source.currency not in job.settings.exchange_rates:
        raise km.UsageError(
            f'{name} is in {source.currency} and the total in {target.currency}. Set currency = "{target.currency}" '
            f"and exchange_rates = {{ {source.currency} = ... }}."
        )
    return factor * job.settings.exchange_rates[source.currency]


ANALYSIS = Analysis(
    "capital", CapitalSettings, steps=(Step("capital", aggregate),), tables=(RISK_MEASURES, ALLOCATIONS)
)
