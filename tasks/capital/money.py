"""Bringing the risks to one currency and unit."""

import keelmark as km
from tasks.capital.settings import CapitalSettings, is_table
from tasks.job import Job
from warehouse.findings import Finding
from warehouse.settings import Money


def conversions(job: Job[CapitalSettings]) -> dict[str, float]:
    """Sets the analysis's money, and returns what each source's amounts must be multiplied by."""
    facts = {f"datasets.{name}": dataset.facts["money"] for name, dataset in job.datasets.items()}
    declared = {
        source: Money.model_validate(facts[source]) if is_table(source) else job.inputs[source].money
        for source in job.settings.sources
    }
    money = _reporting_money(job, declared)
    job.set_money(money)
    return {name: _conversion(job.settings, name, source, money) for name, source in declared.items()}


def _reporting_money(job: Job[CapitalSettings], declared: dict[str, Money]) -> Money:
    """The stated currency and unit, or else those that the risks share."""
    currencies = [money.currency for money in declared.values() if money.currency]
    units = {money.unit for money in declared.values()}
    for what in ("currency", "unit"):
        silent = [name for name, money in declared.items() if getattr(money, what) is None]
        if silent and (len(silent) < len(declared) or getattr(job.settings, what)):
            taken = "ones" if what == "unit" else job.settings.currency or currencies[0]
            declare, were = ("declares", "was") if len(silent) == 1 else ("declare", "were")
            message = (
                f"{', '.join(silent)} {declare} no {what}, and {were} taken to be in {taken}. To be sure, set "
                f'{what} = "{taken}" on the dataset, or on a stated model.'
            )
            job.report(Finding(f"undeclared_{what}", "warning", message))
    if job.settings.own_funds is not None and not job.settings.unit and len({unit or "ones" for unit in units}) > 1:
        raise km.UsageError(
            'The risks are in different units, so that of own_funds is unclear. Set unit, such as "millions".'
        )
    return Money(
        currency=job.settings.currency or next(iter(currencies), None),
        unit=job.settings.unit or (units.pop() if len(units) == 1 else "ones"),
    )


def _conversion(settings: CapitalSettings, name: str, source: Money, target: Money) -> float:
    factor = source.unit_size / target.unit_size
    if source.currency in (None, target.currency):
        return factor
    if source.currency not in settings.exchange_rates:
        raise km.UsageError(
            f'{name} is in {source.currency} and the total in {target.currency}. Set currency = "{target.currency}" '
            f"and exchange_rates = {{ {source.currency} = ... }}."
        )
    return factor * settings.exchange_rates[source.currency]
