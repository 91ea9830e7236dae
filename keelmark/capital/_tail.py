"""One risk's losses at one level: the value at risk, how far it would move in another simulation, and the tail."""

import math
import sys
from functools import cached_property

import numpy as np
from scipy import special

from keelmark.capital._sampling import ZERO, Rows, SampledFigure, Sampling
from keelmark.capital._scenarios import PROBABILITY_SLACK, Floats
from keelmark.errors import Refusal, UsageError

FEWEST_BEYOND = 10


class SampleTail:
    """`shortfall` is the exact mean less the sample's, where a heavy tail makes the sample's unreliable."""

    def __init__(self, losses: Floats, sampling: Sampling, level: float, shortfall: SampledFigure = ZERO) -> None:
        require_level(level)
        self.losses = losses
        self.sampling = sampling
        self.level = level
        self._shortfall = shortfall
        # Where the distribution function meets the level exactly, rounding must not move VaR up a scenario.
        tail = (1 - level) * (1 + PROBABILITY_SLACK) + sys.float_info.epsilon
        if sampling.weights is None:
            _require_enough(len(losses), level)
            self.beyond = math.floor(len(losses) * tail)
            self.candidates, self.probabilities, value = _resampled_vars(losses, len(losses) - 1 - self.beyond)
        else:
            order = np.argsort(losses)
            self.beyond = int(np.count_nonzero(sums_from_top(sampling.weights[order])[1:] <= tail))
            value = float(losses[order[-1 - self.beyond]])
            self.candidates = np.array([value])
            self.probabilities = np.ones(1)
        self.threshold = value
        self.threshold_spread = math.sqrt(weighted_variance(self.candidates - value, self.probabilities))
        """The VaR's standard error, were the scenarios independent."""

    @cached_property
    def rows_above(self) -> Rows:
        return np.flatnonzero(self.losses > self.threshold)

    @cached_property
    def shift(self) -> SampledFigure:
        """The VaR's error in units of `threshold_spread`: it rises with the number of scenarios beyond it."""
        if not self.threshold_spread:
            return ZERO
        # Where the VaR is an atom, it is its nearer edge that decides a move.
        either = (self.rows_above, np.flatnonzero(self.losses >= self.threshold))
        size = len(self.losses)
        rows = min((rows for rows in either if 0 < len(rows) < size), key=lambda rows: abs(len(rows) - self.beyond))
        share = self.sampling.average_at(rows, np.ones(len(rows)))
        return SampledFigure(0.0, share.influence / math.sqrt(share.value * (1 - share.value) / (size - 1)))

    @cached_property
    def var(self) -> SampledFigure:
        return SampledFigure(self.threshold, self.threshold_spread * self.shift.influence)

    @cached_property
    def tvar(self) -> SampledFigure:
        """Flat in the VaR to first order, so its error is that of the mean excess alone."""
        excess = self._excess + self._shortfall if self.uses_shortfall else self._excess
        return SampledFigure(self.threshold) + excess / SampledFigure(1 - self.level)

    @cached_property
    def uses_shortfall(self) -> bool:
        """What a sample lacks of a heavy tail's mean lies beyond the VaR, so adding it there cancels the largest
        losses' noise. It brings in that of the other years, which is worth it only where it is small."""
        corrected = self._excess + self._shortfall
        return self._shortfall is not ZERO and corrected.value > 0 and corrected.std_error < self._excess.value / 4

    @cached_property
    def _excess(self) -> SampledFigure:
        return self.sampling.average_at(self.rows_above, self.losses[self.rows_above] - self.threshold)


def _resampled_vars(losses: Floats, rank: int) -> tuple[Floats, Floats, float]:
    """Where the VaR of a resample can fall, with what chances (Maritz and Jarrett, 1978), and the VaR itself.

    The k-th of n uniforms is Beta(k, n - k + 1). No density is needed, so ties and gaps do no harm.
    """
    size = len(losses)
    reach = math.ceil(7 * math.sqrt((rank + 1) * (size - rank) / size))
    first = max(rank - reach, 0)
    end = min(rank + reach + 1, size)
    nearby = np.sort(np.partition(np.partition(losses, first)[first:], end - first - 1)[: end - first])
    below = special.betainc(rank + 1, size - rank, np.arange(first, end + 1) / size)
    probabilities = np.maximum(np.diff(below), 0.0)
    return nearby, probabilities / probabilities.sum(), float(nearby[rank - first])


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise UsageError(f"The level is a fraction between 0 and 1, such as 0.995, not {level}.")


def simulations_needed(level: float) -> int:
    """Count the fewest simulations from which a VaR or TVaR is given: ten must lie on either side of the level.

    Args:
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.

    Returns:
        The whole number `10 / min(level, 1 - level)`, rounded up: 2,000 at 99.5%.

    Source:
        Keelmark's own rule.
    """
    require_level(level)
    return math.ceil(FEWEST_BEYOND / min(level, 1 - level) * (1 - PROBABILITY_SLACK))


def _require_enough(simulations: int, level: float) -> None:
    needed = simulations_needed(level)
    if simulations < needed:
        raise Refusal(
            f"Of {simulations:,} simulations, fewer than {FEWEST_BEYOND} lie beyond the level {level}. "
            f"Use at least {needed:,} simulations, or give probabilities if the table is exact."
        )


def sums_from_top(values: Floats) -> Floats:
    """Each value plus all after it. Summing from the top keeps the digits of a small tail."""
    return values[::-1].cumsum()[::-1]


def weighted_variance(values: Floats, weights: Floats) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
