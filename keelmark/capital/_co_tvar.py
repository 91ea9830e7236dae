"""Capital allocation by contribution to the tail."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._allocation import ROUNDING, Allocation, ShareRule, allocate
from keelmark.capital._ranking import Ranking, sums_from_top, weighted_variance
from keelmark.capital._scenarios import Floats


def co_tvar(losses: Mapping[str, ArrayLike], level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the VaR of the total T in the shares E[X | T >= VaR] / E[T | T >= VaR] (Kreps, 2005).

    Every scenario that ties with the VaR counts in full.
    """
    return allocate(losses, level, probabilities, _tail_rule)


def _tail_rule(ranking: Ranking) -> ShareRule:
    ranks, chances = ranking.resampled_var_ranks() if ranking.simulated else (np.array([ranking.var_rank]), np.ones(1))
    # A resample with no capital would have no shares either.
    has_capital = ranking.losses[ranks] > 0
    ranks, chances = ranks[has_capital], chances[has_capital]
    tail_starts = np.searchsorted(ranking.losses, ranking.losses[ranks] * (1 - ROUNDING))
    first = tail_starts[0]
    tail_starts -= first
    start = tail_starts[ranking.var_rank - ranks[0]]
    order, totals, weights = ranking.order[first:], ranking.losses[first:], ranking.probabilities[first:]
    tail_totals = sums_from_top(weights * totals)

    def rule(losses: Floats) -> tuple[float, float]:
        parts = losses[order]
        shares = sums_from_top(weights * parts) / tail_totals
        share = float(shares[start])
        if not ranking.simulated:
            return share, 0.0
        # Two uncorrelated errors: which scenarios fell in the tail, and where the tail begins.
        within = ((weights * (parts - share * totals))[start:] ** 2).sum() / tail_totals[start] ** 2
        return share, math.sqrt(within + weighted_variance(shares[tail_starts], chances))

    return rule
