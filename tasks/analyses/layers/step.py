"""The step that prices a tower in each market."""

import math
from datetime import date
from typing import Any

import pandas as pd

import keelmark as km
from keelmark._advice import sentence, to_assume
from keelmark.calendar import YEAR, month_end
from tasks.analyses.layers import tables
from tasks.analyses.layers.development import Developer, read_counts
from tasks.analyses.layers.experience import MarketExperience, Matcher
from tasks.analyses.layers.findings import on_development, remarks
from tasks.analyses.layers.periods import ExposurePeriods
from tasks.analyses.layers.settings import LayersSettings
from tasks.analyses.layers.sources import exposures_of, read_exposures, read_losses, require_firms
from tasks.analyses.loss_models.sources.inflation import Prices, name_prices
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.scope.losses import LossRecord

_ON_SEVERITY = {"model", "market_severity_from", "test_levels", "significance", "minimum_losses"}
_ON_CREDIBILITY = {"heterogeneity", "client_errors", "tail_uncertainty"}


def price(job: Job[LayersSettings]) -> None:
    settings = job.settings
    scope = job.scope(settings.dataset, finds_gaps=False)  # the record does, within the stated window
    if "firm" in scope.segment_by:
        advice = to_assume("segment_by", [name for name in scope.segment_by if name != "firm"])
        raise km.UsageError(f"segment_by: a market cannot be split by firm. {sentence(advice)}", advice=advice)
    require_firms(scope)
    exposures = read_exposures(job, scope)
    scope = job.rest_on(scope.without(list(exposures.table.segments_without_losses())))
    losses = read_losses(job, scope)
    if settings.next_exposure and exposures.rows["part"].nunique() > 1:
        raise km.UsageError(
            "next_exposure: each segment has exposures of its own, so one figure cannot serve them all. Deliver the "
            "next period's exposures, or price each segment in an analysis of its own, with where."
        )
    calendar = exposures.table.panel_calendar()
    record = LossRecord(scope, calendar.year_end if calendar.months == YEAR else None, lags=bool(settings.development))
    prices = Prices(job, settings.inflation) if settings.inflation else None
    development = settings.development
    counts = (
        read_counts(job, development.dataset, scope, calendar.months) if development and development.dataset else None
    )
    reached = []
    for done, (segment, rows) in enumerate(losses.items(), 1):
        with job.refusing(segment):
            periods = ExposurePeriods.of(job, scope, record, calendar, segment)
            matcher = Matcher(job, scope, segment, periods, prices)
            experience = matcher.experience(rows, exposures_of(exposures, segment))
            developer = Developer(development, periods, counts) if development else None
            _price_market(job, segment, experience, developer, periods.valued_at)
            reached.append(
                periods.valued_at if development else min(periods.valued_at, exposures.table.reaches or date.max)
            )
        job.progress(done, len(losses))
    if reached and scope.schema.last_date:
        last_loss = scope.schema.time("date").period_of(scope.schema.last_date)
        job.set_date(min(max(reached), job.as_of or (date.max if development else month_end(last_loss.end))))


def _price_market(
    job: Job[LayersSettings],
    segment: str | None,
    experience: MarketExperience,
    developer: Developer | None,
    valued_at: date,
) -> None:
    settings = job.settings
    cells = experience.cells
    pattern = None
    if developer:
        cells = cells.assign(age=developer.ages(cells["period"]))
        pattern = developer.pattern(segment, experience)
    pricing = km.layers.price_layers(
        km.layers.Market(experience.losses, cells, threshold=settings.modelled_from, development=pattern),
        [km.layers.Layer(**layer.model_dump(exclude_none=True)) for layer in settings.tower],
        settlement=km.layers.Settlement(**(settings.settlement.model_dump() if settings.settlement else {})),
        **settings.model_dump(include=_ON_SEVERITY | _ON_CREDIBILITY),
    )
    _store(job, segment, pricing, experience)
    basis = _basis(pricing, experience) | {"valued_at": valued_at if developer else None}
    job.out.add(tables.MARKETS, [basis], segment=segment, threshold=settings.modelled_from)
    found = list(remarks(pricing, settings))
    if pattern:
        shares = pd.DataFrame({"age": pattern.ages, "reported": pattern.reported, "std_error": pattern.std_errors})
        job.out.add_frame(tables.DEVELOPMENT, shares, segment=segment)
        found += on_development(pattern, settings)
    for remark in found:
        job.report(Finding(*remark, segment=segment))
    for item, reason in pricing.refusals.items():
        job.refuse(segment, item, reason)


def _store(
    job: Job[LayersSettings], segment: str | None, pricing: "km.layers.Pricing", experience: MarketExperience
) -> None:
    unlimited = {"limit": math.inf, "indexed_limit": math.inf}
    rates = pricing.premiums.replace(unlimited, math.nan)
    exposure = rates["client"].map(experience.next_exposure)
    premium = exposure * rates["rate"]
    premiums = rates.assign(
        exposure=exposure,
        premium=premium,
        std_error=exposure * rates["rate_std_error"],
        rate_on_line=premium / rates["limit"],
    )
    for table, frame in (
        (tables.PREMIUMS, premiums),
        (tables.MARKET_RATES, pricing.layers.replace(unlimited, math.nan)),
        (tables.CLIENTS, pricing.clients),
        (tables.SEVERITIES, pricing.severities),
    ):
        job.out.add_frame(table, frame, segment=segment)
    for test in pricing.tests:
        verdict = {name: getattr(test, name) for name in ("level", "tested", "failing", "rejected")}
        job.out.add(tables.LEVELS, [verdict], segment=segment, p_value=test.p_value if test.tested else None)
        job.out.add_frame(tables.TESTS, test.clients, segment=segment, level=test.level)


def _basis(pricing: "km.layers.Pricing", experience: MarketExperience) -> dict[str, Any]:
    figures = ("model", "market_severity_from", "horizon", "frequency", "frequency_std_error")
    return {name: getattr(pricing, name) for name in figures} | {
        "clients": len(pricing.clients),
        "losses": int(pricing.clients["losses"].sum()),
        "observed_from": experience.observed_from,
        "observed_to": experience.observed_to,
        "prices_of": name_prices(experience.prices_of) if experience.prices_of else None,
    }
