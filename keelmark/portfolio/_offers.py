"""Offers as the columns of a regression: an intercept and a price slope for each group, then the controls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.errors import Refusal
from keelmark.portfolio._columns import Codes, Flags, Floats, column, is_numeric, numbers
from keelmark.portfolio._factors import Bands, Factor

MOST_TERMS = 600
ROUNDING = 1e-3  # a standard deviation of log price that is no more than the rounding of prices


@dataclass(frozen=True)
class DemandTerm:
    name: str
    values: Floats | Flags
    scale: float = 1.0  # the values are the variable over this


@dataclass(frozen=True)
class Offers:
    accepted: Flags
    group: Codes
    groups: list[str]
    lever: Floats  # the logarithm of the part of the price whose effect is sought
    log_market: Floats
    is_test: bool  # the lever is a random test, and not the price against the market
    price_terms: list[DemandTerm]  # other comparisons of price, which a rate change leaves as they are
    controls: list[DemandTerm]

    @property
    def slopes(self) -> slice:
        return slice(len(self.groups), 2 * len(self.groups))

    def design(self, terms: Sequence[DemandTerm]) -> Floats:
        member = np.equal.outer(self.group, np.arange(len(self.groups)))
        return np.column_stack([member, member * self.lever[:, None], *(term.values for term in terms)]).astype(
            np.float64, copy=False
        )


def price_terms_of(name: str, values: Floats, group: Codes, groups: Sequence[str]) -> list[DemandTerm]:
    """One for each group in which it varies. A shared term would let a group borrow a price effect from the others."""
    members = ((label, group == number) for number, label in enumerate(groups))
    return [
        DemandTerm(f"{name}: {label}", values * within) for label, within in members if values[within].std() > ROUNDING
    ]


def control_terms(offers: pd.DataFrame, name: str, bands: Bands | None) -> Iterator[DemandTerm]:
    """A level each for text. A number is a line that may bend at its bands' edges: steps would leave some of it out."""
    factor = Factor.of(offers, name, bands)
    if not is_numeric(column(offers, name)) or not factor.edges:
        if len(factor.levels) > MOST_TERMS:
            raise Refusal(f"{name} has {len(factor.levels):,} levels, too many for a control. Group them.")
        codes = factor.codes(offers)
        base = np.argmax(np.bincount(codes))
        yield from (
            DemandTerm(f"{name} = {level}", codes == at) for at, level in enumerate(factor.levels) if at != base
        )
        return
    values = numbers(offers, name)
    blank = np.isnan(values)
    if blank.all() or not (scale := float(values[~blank].std())):
        return
    if blank.any():
        yield DemandTerm(f"{name} is blank", blank)
    values = np.where(blank, values[~blank].mean(), values)
    yield DemandTerm(name, (values - values.mean()) / scale, scale)
    for edge in factor.edges:
        yield DemandTerm(f"{name} above {edge:.12g}", np.maximum(values - edge, 0) / scale, scale)
