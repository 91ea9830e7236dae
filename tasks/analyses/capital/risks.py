"""Gathering the listed risks into one table of scenarios."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import keelmark as km
from tasks.analyses.capital.imported import scenario_scope, scenario_table
from tasks.analyses.capital.money import ConversionFactor, conversions
from tasks.analyses.capital.settings import CapitalSettings, is_table
from tasks.machinery.job import Job
from tasks.machinery.risk import Draw
from warehouse.findings import Finding
from warehouse.scope.scope import Scope
from warehouse.settings import Money

MOST_EXACT_SCENARIOS = 2_000_000


@dataclass
class Gathered:
    losses: dict[str, Any] = field(default_factory=dict)
    basis: dict[str, str] = field(default_factory=dict)
    probabilities: Any = None
    heavy: dict[str, float | None] = field(default_factory=dict)
    """The risks with an infinite variance, and each one's mean where it is known."""
    parameter_draws: int = 0
    """A number that divides every risk's own."""


def gather(job: Job[CapitalSettings]) -> Gathered:
    scopes = {source: scenario_scope(job, source) for source in job.settings.sources if is_table(source)}
    factors = conversions(job, {source: _money_of(job, source, scopes.get(source)) for source in job.settings.sources})
    tables = {source: scenario_table(job, source, scope, factors[source](None)) for source, scope in scopes.items()}
    gathered = Gathered()
    for table in tables.values():
        kind = "equally likely" if table.probabilities is None else "weighted"
        gathered.basis |= dict.fromkeys(table.losses, f"{len(table):,} imported scenarios, {kind}")
    if len(tables) == len(factors) and (whole := _without_simulating(job, tables)):
        gathered.losses = whole.losses
        gathered.probabilities = whole.probabilities
    else:
        for source, factor in factors.items():
            if source in tables:
                gathered.losses |= _drawn_from(job, source, tables.pop(source))
            else:
                _add_analysis(job, source, factor, gathered)
    gathered.losses = {risk: gathered.losses[risk] for risk in job.settings.risks}
    return gathered


def _money_of(job: Job[CapitalSettings], source: str, table: Scope | None) -> dict[str | None, Money]:
    if table:
        return {None: table.money}
    results = job.inputs[source]
    segments: list[str | None] = [*results.basis.currencies] or [None]
    return {segment: results.money_of(segment) for segment in segments}


def _add_analysis(
    job: Job[CapitalSettings], name: str, conversion_factor: ConversionFactor, gathered: Gathered
) -> None:
    """Drawn afresh: resampling an analysis's own, fewer simulations would understate the standard errors."""
    job.inputs[name].require_every_segment()
    total = np.zeros(job.settings.simulations)
    mean = 0.0  # NaN once a segment's is not known
    is_heavy = False
    for risk in job.risks[name](Draw(job.settings.simulations, job.settings.horizon, job.progress)):
        factor = conversion_factor(risk.segment)
        total += risk.losses * factor
        if math.inf in (mean, risk.mean):
            mean = math.inf
        else:
            mean += math.nan if risk.mean is None else risk.mean * factor
        is_heavy = is_heavy or not risk.finite_variance
        gathered.basis[name] = risk.basis
        gathered.parameter_draws = math.gcd(gathered.parameter_draws, risk.parameter_draws)
    gathered.losses[name] = total
    if is_heavy or mean == math.inf:
        gathered.heavy[name] = None if math.isnan(mean) else mean


def _without_simulating(
    job: Job[CapitalSettings], tables: "dict[str, km.capital.ScenarioTable]"
) -> "km.capital.ScenarioTable | None":
    """One table as it stands, or every combination of several independent ones if there are not too many."""
    needed = km.capital.simulations_needed(job.settings.level)
    samples = {source: table for source, table in tables.items() if table.probabilities is None}
    if any(len(table) >= needed for table in samples.values()):
        return next(iter(tables.values())) if len(tables) == 1 else None
    if len(tables) > 1 and (job.settings.make_copula() or math.prod(map(len, tables.values())) > MOST_EXACT_SCENARIOS):
        return None
    for source, table in samples.items():
        _say_taken_as_exact(job, source, table)
    whole = functools.reduce(km.capital.ScenarioTable.crossed, tables.values())
    if whole.probabilities is None:
        return km.capital.ScenarioTable(whole.losses, [1 / len(whole)] * len(whole))
    return whole


def _drawn_from(job: Job[CapitalSettings], source: str, table: "km.capital.ScenarioTable") -> dict[str, Any]:
    if table.probabilities is None and len(table) < job.settings.simulations:
        _say_taken_as_exact(job, source, table)
    return table.draw(job.settings.simulations, seed=job.seed(source))


def _say_taken_as_exact(job: Job[CapitalSettings], source: str, table: "km.capital.ScenarioTable") -> None:
    message = (
        f"The {len(table):,} rows of {source} were taken as its whole distribution. If they are a sample, the "
        "standard errors leave out its noise: import more rows."
    )
    job.report(Finding("table_taken_as_exact", "warning", message, column_name=source))
