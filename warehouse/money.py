"""The one policy by which amounts are brought to one currency and unit.

Declared units convert. Unlike currencies convert only at a stated rate. What is not declared is taken to be in ones,
and in the others' currency, and a warning says so wherever that could be wrong.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any

from keelmark import UsageError
from keelmark._advice import Advice, sentence, to_set
from warehouse.findings import Finding
from warehouse.settings import Money

# ISO 4217, with the codes that the euro and other reforms replaced and that old ledgers still hold.
CURRENCY_CODES = frozenset(
    """AED AFN ALL AMD ANG AOA ARS ATS AUD AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD
    CDF CHF CLF CLP CNH CNY COP CRC CUP CVE CYP CZK DEM DJF DKK DOP DZD EEK EGP ERN ESP ETB EUR FIM FJD FKP FRF GBP GEL
    GHS GIP GMD GNF GRD GTQ GYD HKD HNL HRK HTG HUF IDR IEP ILS INR IQD IRR ISK ITL JMD JOD JPY KES KGS KHR KMF KPW KRW
    KWD KYD KZT LAK LBP LKR LRD LSL LTL LUF LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR MWK MXN MYR MZN NAD NGN
    NIO NLG NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PTE PYG QAR RMB RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SIT SKK
    SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XOF XPF
    YER ZAR ZMW ZWG ZWL""".split()  # noqa: SIM905
)
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "US$": "USD"}
_DATASET = r"(?:Dataset |datasets\.)([^.]+)"  # as a message or a capital model names one


@dataclass(frozen=True)
class Conversion:
    times: float = 1.0
    over: float = 1.0  # apart, so that 1,200 in ones is exactly 1.2 in thousands

    @property
    def factor(self) -> float:
        return self.times / self.over

    def of(self, amounts: Any) -> Any:
        return amounts * self.times / self.over


def conversion(
    name: str, source: Money, target: Money, rates: Mapping[str, float], remedy: Callable[[str], Advice | str]
) -> Conversion:
    """From the money of `name`. `remedy` says how to state a rate for a currency that `rates` lacks."""
    rate = 1.0
    if source.currency and target.currency and source.currency != target.currency:
        if source.currency not in rates:
            way = remedy(source.currency)
            raise UsageError(
                f"{name} is in {source.currency}, and cannot be added to amounts in {target.currency} without a "
                f"rate. {sentence(way.named) if isinstance(way, Advice) else way}",
                advice=way if isinstance(way, Advice) else None,
            )
        rate = rates[source.currency]
    smaller = min(source.unit_size, target.unit_size)
    return Conversion(rate * (source.unit_size / smaller), target.unit_size / smaller)


def assumed_money(combined: Mapping[str, Money], target: Money) -> Iterator[Finding]:
    """A warning for the amounts, by name, whose unit or currency had to be assumed."""
    everyone = [*combined.values(), target]
    taken = {
        "unit": "ones" if any(money.unit_size != 1 for money in everyone) else None,
        "currency": next((money.currency for money in reversed(everyone) if money.currency), None),
    }
    for what, value in taken.items():
        if value and (silent := [name for name, money in combined.items() if getattr(money, what) is None]):
            yield undeclared(silent, what, value)


def undeclared(names: list[str], what: str, taken: str) -> Finding:
    declare, were = ("declares", "was") if len(names) == 1 else ("declare", "were")
    advice = _to_declare(names, what, taken)
    remedy = advice or f"declare the {what} on the dataset, or on a stated model"
    message = f"{', '.join(names)} {declare} no {what}, and {were} taken to be in {taken}. To be sure, {remedy}."
    return Finding(f"undeclared_{what}", "warning", message, advice=advice)


def _to_declare(names: list[str], what: str, taken: str) -> Advice | None:
    """None where an analysis is among them: its money is declared elsewhere."""
    datasets = [found[1] for name in names if (found := re.match(_DATASET, name))]
    if len(datasets) < len(names):
        return None
    return reduce(and_, (to_set(what, taken, dataset=name) for name in datasets))
