"""Bringing the risks to one currency and unit."""

from collections.abc import Callable, Mapping

import keelmark as km
from keelmark._advice import ANY, Advice, sentence, to_assume
from tasks.analyses.capital.settings import CapitalSettings
from tasks.machinery.job import Job
from warehouse.money import assumed_money, conversion
from warehouse.settings import Money

ConversionFactor = Callable[[str | None], float]
"""What an amount of 1 in one of a risk's segments is in the money of the total."""


def conversions(
    job: Job[CapitalSettings], declared: Mapping[str, Mapping[str | None, Money]]
) -> dict[str, ConversionFactor]:
    """Sets the analysis's money. `declared` is by source and segment, with None for a source that has one money."""
    first = {source: next(iter(by_segment.values())) for source, by_segment in declared.items()}
    total = _reporting_money(job.settings, first)
    job.set_money(total)
    for finding in assumed_money(first, total):
        job.report(finding)

    def remedy(currency: str) -> Advice:
        rates = {**job.settings.exchange_rates, currency: ANY}
        return to_assume("currency", total.currency) & to_assume("exchange_rates", rates)

    def factor_of(source: str) -> ConversionFactor:
        factors = {
            segment: conversion(source, money, total, job.settings.exchange_rates, remedy).factor
            for segment, money in declared[source].items()
        }
        return lambda segment: factors[segment if segment in factors else None]

    return {source: factor_of(source) for source in declared}


def _reporting_money(settings: CapitalSettings, declared: Mapping[str, Money]) -> Money:
    """The stated currency and unit, or else those that the risks share."""
    currencies = [money.currency for money in declared.values() if money.currency]
    units = {money.unit for money in declared.values()}
    if settings.own_funds is not None and not settings.unit and len({unit or "ones" for unit in units}) > 1:
        advice = to_assume("unit", *sorted({unit or "ones" for unit in units}))
        problem = "The risks are in different units, so that of own_funds is unclear."
        raise km.UsageError(f"{problem} {sentence(advice)}", advice=advice)
    return Money(
        currency=settings.currency or next(iter(currencies), None),
        unit=settings.unit or (units.pop() if len(units) == 1 else "ones"),
    )
