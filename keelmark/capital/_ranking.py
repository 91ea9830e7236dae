"""Finding the value at risk among scenarios, and how far it would move in another simulation."""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark._imports import import_now
from keelmark.capital._scenarios import PROBABILITY_SLACK, Floats, checked_probabilities
from keelmark.errors import Refusal, UsageError

_FEWEST_BEYOND = 10


@dataclass(frozen=True, eq=False)
class Ranking:
    """Scenarios from the smallest loss to the largest. `order` gives their places in the caller's table."""

    order: NDArray[np.intp]
    losses: Floats
    probabilities: Floats
    var_rank: int
    simulated: bool

    @property
    def var(self) -> float:
        return float(self.losses[self.var_rank])

    def var_std_error(self) -> float:
        if not self.simulated:
            return 0.0
        ranks, chances = self.resampled_var_ranks()
        return math.sqrt(weighted_variance(self.losses[ranks] - self.var, chances))

    def resampled_var_ranks(self) -> tuple[NDArray[np.intp], Floats]:
        """The ranks on which the VaR of a resample can fall, and their chances (Maritz and Jarrett, 1978).

        The k-th of n uniforms is Beta(k, n - k + 1). No density is needed, so ties and gaps do no harm.
        """
        size, rank = len(self.losses), self.var_rank
        reach = math.ceil(10 * math.sqrt((rank + 1) * (size - rank) / size))
        edges = np.arange(max(rank - reach, 0), min(rank + reach + 1, size) + 1)
        chances = np.diff(import_now("scipy.special").betainc(rank + 1, size - rank, edges / size))
        return edges[:-1], np.maximum(chances, 0.0) / chances.sum()


def rank_scenarios(losses: Floats, level: float, probabilities: ArrayLike | None) -> Ranking:
    if not 0 < level < 1:
        raise UsageError(f"The level is a fraction between 0 and 1, such as 0.995, not {level}.")
    # Where the distribution function meets the level exactly, rounding must not move VaR up a scenario.
    tail = (1 - level) * (1 + PROBABILITY_SLACK) + sys.float_info.epsilon
    size = len(losses)
    order = np.argsort(losses)
    if probabilities is None:
        _require_enough(size, level)
        weights = np.broadcast_to(1 / size, size)
        beyond = math.floor(size * tail)
    else:
        weights = checked_probabilities(probabilities, size)
        order = order[weights[order] > 0]
        weights = weights[order]
        beyond = int(np.count_nonzero(sums_from_top(weights)[1:] <= tail))
    return Ranking(order, losses[order], weights, len(order) - 1 - beyond, simulated=probabilities is None)


def _require_enough(simulations: int, level: float) -> None:
    needed = math.ceil(_FEWEST_BEYOND / min(level, 1 - level) * (1 - PROBABILITY_SLACK))
    if simulations < needed:
        raise Refusal(
            f"Of {simulations:,} simulations, fewer than {_FEWEST_BEYOND} lie beyond the level {level}. "
            f"Use at least {needed:,} simulations, or give probabilities if the table is exact."
        )


def sums_from_top(values: Floats) -> Floats:
    """Each value plus all after it. Summing from the top keeps the digits of a small tail."""
    return values[::-1].cumsum()[::-1]


def weighted_variance(values: Floats, weights: Floats) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
