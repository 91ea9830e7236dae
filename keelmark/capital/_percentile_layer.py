"""Capital allocation by percentile layer."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._allocation import Allocation, ShareRule, allocate
from keelmark.capital._ranking import Ranking, sums_from_top
from keelmark.capital._scenarios import Floats


def percentile_layer(
    losses: Mapping[str, ArrayLike], level: float, *, probabilities: ArrayLike | None = None
) -> Allocation:
    """Give each layer of the VaR of the total T to the scenarios that reach it (Bodoff, 2008).

    Risk X gets the integral of E[X / T | T > y] over y from 0 to VaR. A scenario with no net loss uses no
    capital, and a gain inside one with a net loss earns a credit.

    >>> risks = {"wind": [0, 50, 0, 50], "quake": [0, 0, 100, 100]}
    >>> percentile_layer(risks, 0.99, probabilities=[0.76, 0.19, 0.04, 0.01]).capital.round(3).tolist()
    [43.611, 56.389]
    """
    return allocate(losses, level, probabilities, _layer_rule)


def _layer_rule(ranking: Ranking) -> ShareRule:
    first = int(np.searchsorted(ranking.losses, 0.0, side="right"))
    order, totals, weights = ranking.order[first:], ranking.losses[first:], ranking.probabilities[first:]
    var, var_rank, size = ranking.var, ranking.var_rank - first, len(ranking.losses)
    var_std_error = ranking.var_std_error()

    # Layer j lies between totals j - 1 and j. Ties make layers of no width, so they need no special care.
    reached = sums_from_top(weights)
    layer_rates = np.diff(np.minimum(totals, var), prepend=0.0) / reached
    capital_rates = layer_rates.cumsum()

    def rule(losses: Floats) -> tuple[float, float]:
        parts = losses[order] / totals
        share = float((weights * parts * capital_rates).sum()) / var
        if not ranking.simulated:
            return share, 0.0

        # Delta method. A scenario pulls the share of each layer it reaches towards its own part...
        layer_shares = sums_from_top(weights * parts) / reached
        influence = parts * capital_rates - (layer_shares * layer_rates).cumsum()
        # ...and one beyond the VaR raises it, which adds capital at the top layer's share.
        tail = (len(totals) - 1 - var_rank) / size
        var_slope = var_std_error * math.sqrt(size / (tail * (1 - tail)))
        influence[var_rank + 1 :] += (layer_shares[var_rank] - share) * var_slope
        variance = (influence**2).sum() / size - (influence.sum() / size) ** 2
        return share, math.sqrt(max(variance, 0.0) / size) / var

    return rule
