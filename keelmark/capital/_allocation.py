"""Capital shared among risks, and the premium that pays for it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import ZERO, SampledFigure
from keelmark.capital._scenarios import Floats
from keelmark.errors import Refusal, UsageError

_UNKNOWN = SampledFigure(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Premium:
    """For each risk: P = E[L] + r / (1 + r) (capital - E[L]), and the risk load P - E[L] (Bodoff, equation 8.2)."""

    premium: Floats
    premium_std_error: Floats
    risk_load: Floats
    risk_load_std_error: Floats


@dataclass(frozen=True, eq=False)
class Allocation:
    """The total's `measure`, var or tvar, split between `risks`. A risk that offsets the others has a negative share.

    The net figures are after each risk's mean. They are NaN where that is infinite, and the net shares also where
    the capital does not exceed the total's mean.
    """

    risks: tuple[str, ...]
    measure: str
    capital: Floats
    capital_std_error: Floats
    share: Floats
    share_std_error: Floats
    mean: Floats
    mean_std_error: Floats
    net_capital: Floats
    net_capital_std_error: Floats
    net_share: Floats
    net_share_std_error: Floats

    def __post_init__(self) -> None:
        for values in self.figures.values():
            values.flags.writeable = False

    @property
    def figures(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)[2:]}

    def premium(self, cost_of_capital: float) -> Premium:
        """The premium counts as capital contributed, so only the rest has to earn `cost_of_capital`."""
        if not 0 <= cost_of_capital <= 1:
            raise UsageError(f"cost_of_capital is a fraction from 0 to 1, such as 0.06, not {cost_of_capital}.")
        rate = cost_of_capital / (1 + cost_of_capital)
        # The variance of a weighted average, with the covariance taken from that of the difference.
        variance = (1 - rate) * (self.mean_std_error**2 - rate * self.net_capital_std_error**2)
        error = np.sqrt(np.maximum(variance + rate * self.capital_std_error**2, 0.0))
        load = rate * self.net_capital
        return Premium(self.mean + load, error, load, rate * self.net_capital_std_error)

    def to_frame(self) -> pd.DataFrame:
        """A row per risk."""
        frame: pd.DataFrame = pd.DataFrame({"risk": self.risks, **self.figures})
        return frame


def in_proportion(portfolio: Portfolio, measure: str, parts: Sequence[SampledFigure]) -> Allocation:
    whole = sum(parts, ZERO)
    total = portfolio.measure(measure)
    above_mean = total - _mean(portfolio, None)
    rows = []
    for risk, part in zip(portfolio.columns, parts, strict=True):
        share = part / whole
        mean = _mean(portfolio, risk)
        capital = share * total
        net = capital - mean
        figures = (capital, share, mean, net, net / above_mean if above_mean.value > 1e-9 * total.value else _UNKNOWN)
        rows.append([number for figure in figures for number in (figure.value, figure.std_error)])
    return Allocation(tuple(portfolio.columns), measure, *np.array(rows).T.copy())


def _mean(portfolio: Portfolio, risk: str | None) -> SampledFigure:
    try:
        return portfolio.measure("mean", risk)
    except Refusal:
        return _UNKNOWN
