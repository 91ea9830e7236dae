"""The response to price, and the rate changes that follow where it is identified."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from keelmark import UsageError
from keelmark._wording import some_of
from keelmark.portfolio import Demand, fit_demand, optimise_rates
from tasks.analyses.portfolio.attempts import PortfolioJob, attempt, columns_of, warn
from tasks.analyses.portfolio.rating import Rated, stored_tariff
from tasks.analyses.portfolio.settings import DemandSettings, OptimiseSettings
from tasks.analyses.portfolio.tables import (
    DEMAND_COEFFICIENTS,
    DEMAND_CURVE,
    DEMAND_FITS,
    ELASTICITIES,
    FRONTIER,
    RATE_CHANGES,
)
from warehouse.money import assumed_money, conversion
from warehouse.portfolio.rows import Columns

PRICES = ("price", "market_price", "previous_price")
Cost = Callable[[pd.DataFrame, str | None], str | ArrayLike]


def run(job: PortfolioJob, settings: DemandSettings) -> None:
    columns = columns_of(job, "demand")
    bands = columns.bands(job.settings.bands)
    arguments: dict[str, Any] = {
        **settings.model_dump(include={"assume_unconfounded", "ceiling"}),
        **{key: columns.money(getattr(settings, key), key) for key in PRICES},
        "price_test": columns.one(settings.price_test, "price_test", number=True),
        **{key: columns.one(getattr(settings, key), key) for key in ("accepted", "lapsed")},
        **{key: columns.many(getattr(settings, key), key) for key in ("controls", "elasticity_by")},
    }
    if optimise := job.settings.optimise:
        cost = _cost(job, optimise, columns.within("optimise"))
        limits = optimise.model_dump(exclude={"cost", "rating_plan", "by"})
        by = None if optimise.by is None else columns.within("optimise").many(optimise.by, "by")

    for rows in columns.by_segment():
        with attempt(job, rows.segment, "demand"):
            offers = rows.frame()
            demand = fit_demand(offers, bands=bands, **arguments)
            _store(job, rows.segment, demand)
            if optimise:
                with attempt(job, rows.segment, "optimise"):
                    rates = optimise_rates(demand, cost(offers, rows.segment), by=by, bands=bands, **limits)
                    job.out.add_frame(RATE_CHANGES, rates.changes, segment=rows.segment)
                    job.out.add_frame(FRONTIER, rates.frontier, segment=rows.segment)


def _cost(job: PortfolioJob, settings: OptimiseSettings, columns: Columns) -> Cost:
    if settings.cost:
        name = str(columns.money(settings.cost, "cost"))
        return lambda *_: name
    plan = job.inputs[f"portfolio.{settings.rating_plan}"]
    if plan.settings.rating is None:
        raise UsageError(f"optimise.rating_plan: [{plan.name}] has no rating table. Add one, or set cost instead.")
    rated = plan.read(Rated)
    # Segments are matched by label, and region 1 is not channel 1.
    split = rated.rated_by_segment
    if split and list(map(str.lower, split)) != list(map(str.lower, columns.segment_by)):
        raise UsageError(
            f"optimise.rating_plan: [{plan.name}] has a plan for each {'/'.join(split)}. Give the offers the same "
            "segment_by, or the plan none."
        )
    names = {name: columns.one(name, "rating_plan") for name in (*rated.rated_on.factors, *rated.rated_on.offsets)}
    for finding in assumed_money({plan.name: plan.money, job.name: job.money}, job.money):
        job.report(finding)

    def cost(offers: pd.DataFrame, segment: str | None) -> ArrayLike:
        remedy = "Give both datasets one currency."
        to_demand_money = conversion(
            f"optimise.rating_plan: [{plan.name}]", plan.money_of(segment), job.money_of(segment), {}, lambda _: remedy
        )
        rates: ArrayLike = to_demand_money.of(stored_tariff(plan, segment, names).rate(offers))
        return rates

    return cost


def _store(job: PortfolioJob, segment: str | None, demand: Demand) -> None:
    groups = demand.elasticities
    offers = int(groups["offers"].sum())
    fit = {name: getattr(demand, name) for name in ("basis", "ceiling", "ceiling_std_error")}
    acceptance = (groups["offers"] * groups["acceptance"]).sum() / offers
    job.out.add(DEMAND_FITS, [fit], segment=segment, offers=offers, acceptance=acceptance)
    job.out.add_frame(ELASTICITIES, groups, segment=segment)
    job.out.add_frame(DEMAND_CURVE, demand.curve, segment=segment)
    coefficients = demand.coefficients.assign(position=demand.coefficients.index + 1)
    job.out.add_frame(DEMAND_COEFFICIENTS, coefficients, segment=segment)

    unknown = groups[~groups["identified"]]
    if names := list(unknown["group_name"]):
        where = f" for {some_of(names)}" if len(groups) > 1 else ""
        first = f"For {names[0]}: " if len(names) > 1 else ""
        message = f"the data cannot identify a price effect{where}. {first}{unknown['reason'].iloc[0]}"
        warn(job, segment, "price_effect_not_identified", message)
    if demand.basis == "assumed_unconfounded" and len(unknown) < len(groups):
        message = "the price effect rests on assume_unconfounded, which the data cannot confirm. A price test would."
        warn(job, segment, "price_effect_assumed", message)
