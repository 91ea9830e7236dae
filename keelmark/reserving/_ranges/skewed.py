"""The skewed, heavy-tailed distribution of the ranges that were fitted to real outcomes."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from keelmark.reserving._arrays import Floats
from keelmark.reserving._reserves import UncertainReserves, normal_scores, percentile_of_certainty


def stretch(scores: Floats, tail_weight: float, skew: float) -> Floats:
    """Johnson's SU transformation of normal scores, with median 0 and slope 1 there. Skew 1 is the lognormal."""
    rising = np.exp(tail_weight * scores)
    return np.asarray(((1 + skew) * rising - (1 - skew) / rising - 2 * skew) / (2 * tail_weight))


def unstretch(errors: Floats, tail_weight: float, skew: float) -> Floats:
    return np.asarray(
        (np.arcsinh((errors * tail_weight + skew) / np.sqrt(1 - skew**2)) - np.arctanh(skew)) / tail_weight
    )


def moments(tail_weight: float, skew: float) -> tuple[float, float]:
    """The mean and standard deviation of `stretch`."""
    w = np.exp(tail_weight**2)
    variance = ((w**2 - 1) + (skew * (w - 1)) ** 2) / 2
    return skew * (np.sqrt(w) - 1) / tail_weight, np.sqrt(variance) / tail_weight


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SkewedReserves(UncertainReserves):
    """Reserves whose total has Johnson's SU distribution. `reserve` is the mean.

    The total is `median + scale * (sinh(t Z) + skew * (cosh(t Z) - 1)) / t`, with `Z` standard normal and `t` the tail
    weight.
    """

    median: float
    """The median of the total reserve."""
    scale: float
    """How far the total reserve moves, at its median, for a unit of `Z`."""
    tail_weight: float
    """The `t` of the formula. The larger it is, the heavier both tails of the distribution are."""
    skew: float
    """The lean towards high outcomes: 0 is symmetric, and 1 is a shifted lognormal."""
    one_year_share: float
    """The share of the standard error that the next twelve months bring out, by Merz and Wüthrich's argument."""

    def quantiles(self, levels: ArrayLike) -> Floats:
        return self._at(normal_scores(levels))

    def percentile(self, reserve: float) -> float:
        if self.scale == 0:
            return percentile_of_certainty(reserve, self.median)
        error = np.asarray((reserve - self.median) / self.scale)
        return NormalDist().cdf(float(unstretch(error, self.tail_weight, self.skew)))

    def _less(self, amounts: Floats) -> Self:
        return replace(super()._less(amounts), median=self.median - float(amounts.sum()))

    def _at(self, scores: Floats) -> Floats:
        return self.median + self.scale * stretch(scores, self.tail_weight, self.skew)
