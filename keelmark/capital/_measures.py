"""Risk measures.

Without `probabilities`, the losses are independent simulations and each figure has a Monte Carlo error.
With them, the table is the whole distribution and the error is zero.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._ranking import rank_scenarios
from keelmark.capital._scenarios import Floats, checked_column, checked_probabilities
from keelmark.errors import Refusal


@dataclass(frozen=True)
class Estimate:
    """A figure and its Monte Carlo standard error."""

    value: float
    std_error: float


def mean(losses: ArrayLike, *, probabilities: ArrayLike | None = None) -> Estimate:
    """The expected loss."""
    column = checked_column(losses)
    if probabilities is not None:
        return Estimate(float((column * checked_probabilities(probabilities, len(column))).sum()), 0.0)
    if len(column) < 2:
        raise Refusal("One simulation gives no standard error. Use more, or give probabilities.")
    return Estimate(float(column.mean()), _error_of_mean(column))


def value_at_risk(losses: ArrayLike, level: float, *, probabilities: ArrayLike | None = None) -> Estimate:
    """The smallest loss x with P(X <= x) >= level.

    >>> value_at_risk([0, 99, 100, 199], 0.99, probabilities=[0.76, 0.19, 0.04, 0.01])
    Estimate(value=100.0, std_error=0.0)
    """
    ranking = rank_scenarios(checked_column(losses), level, probabilities)
    return Estimate(ranking.var, ranking.var_std_error())


def tail_value_at_risk(losses: ArrayLike, level: float, *, probabilities: ArrayLike | None = None) -> Estimate:
    """The mean of the worst 1 - level of outcomes: VaR + E[max(X - VaR, 0)] / (1 - level).

    This form (Rockafellar and Uryasev, 2002) stays coherent when scenarios tie at the VaR. It is flat in the
    VaR to first order, so its error is that of the mean excess alone.
    """
    ranking = rank_scenarios(checked_column(losses), level, probabilities)
    excess = np.maximum(ranking.losses - ranking.var, 0.0) / (1 - level)
    return Estimate(
        ranking.var + float((excess * ranking.probabilities).sum()),
        _error_of_mean(excess) if ranking.simulated else 0.0,
    )


def _error_of_mean(sample: Floats) -> float:
    return float(sample.std(ddof=1)) / math.sqrt(len(sample))
