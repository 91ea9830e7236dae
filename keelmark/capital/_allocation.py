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
    """The premium that pays for each risk's losses and allocated capital, from `Allocation.premium`.

    With a cost of capital r, it is `P = E[L] + r / (1 + r) * (capital - E[L])`. Each array has an entry for each risk,
    in the allocation's order and the unit of the losses.

    Source:
        Bodoff (2008), "Capital Allocation by Percentile Layer", equation 8.2.
    """

    premium: Floats
    """The expected loss plus the risk load."""
    premium_std_error: Floats
    """The Monte Carlo standard error of `premium`."""
    risk_load: Floats
    """`P - E[L]`. It is negative for a risk whose capital is below its mean."""
    risk_load_std_error: Floats
    """The Monte Carlo standard error of `risk_load`."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """The VaR or TVaR of a total, split between its risks.

    Each array is read-only and has an entry for each risk. A risk that offsets the others has a negative share. The net
    figures are after each risk's mean. They are NaN where that is infinite, and the net shares also where the capital
    does not exceed the total's mean.
    """

    risks: tuple[str, ...]
    """The names of the risks, in the order of the arrays."""
    measure: str
    """The measure of the total that is split: `"var"` or `"tvar"`."""
    capital: Floats
    """Each risk's capital, in the unit of the losses. It adds up to the total's measure."""
    capital_std_error: Floats
    """The Monte Carlo standard error of `capital`."""
    share: Floats
    """Each risk's fraction of the capital. The shares add up to 1."""
    share_std_error: Floats
    """The Monte Carlo standard error of `share`."""
    mean: Floats
    """Each risk's expected loss, or NaN where that is infinite."""
    mean_std_error: Floats
    """The Monte Carlo standard error of `mean`."""
    net_capital: Floats
    """Each risk's capital less its mean."""
    net_capital_std_error: Floats
    """The Monte Carlo standard error of `net_capital`."""
    net_share: Floats
    """Each risk's fraction of the total's net capital."""
    net_share_std_error: Floats
    """The Monte Carlo standard error of `net_share`."""

    def __post_init__(self) -> None:
        for values in self.figures.values():
            values.flags.writeable = False

    @property
    def figures(self) -> dict[str, Floats]:
        """Every array above, by the name of its field."""
        return {field.name: getattr(self, field.name) for field in fields(self)[2:]}

    def premium(self, cost_of_capital: float) -> Premium:
        """Price each risk at its expected loss plus the cost of its capital.

        The premium counts as capital contributed, so only the rest has to earn `cost_of_capital`.

        Args:
            cost_of_capital: The return required on capital, as a fraction from 0 to 1, such as 0.06.

        Returns:
            A `Premium`, with the premium and the risk load of each risk.

        Raises:
            UsageError: If the cost of capital is not from 0 to 1.

        Source:
            Bodoff (2008), "Capital Allocation by Percentile Layer", equation 8.2.
        """
        if not 0 <= cost_of_capital <= 1:
            raise UsageError(f"cost_of_capital is a fraction from 0 to 1, such as 0.06, not {cost_of_capital}.")
        rate = cost_of_capital / (1 + cost_of_capital)
        # The variance of a weighted average, with the covariance taken from that of the difference.
        variance = (1 - rate) * (self.mean_std_error**2 - rate * self.net_capital_std_error**2)
        error = np.sqrt(np.maximum(variance + rate * self.capital_std_error**2, 0.0))
        load = rate * self.net_capital
        return Premium(self.mean + load, error, load, rate * self.net_capital_std_error)

    def to_frame(self) -> pd.DataFrame:
        """Return a data frame with a row for each risk: its name under `risk`, and a column for each of `figures`."""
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
