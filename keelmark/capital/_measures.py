"""Risk measures.

Without `probabilities`, the losses are independent simulations and each figure has a Monte Carlo error. With
`batches`, simulation i shares something, such as its parameters, with the others of batch i % batches, and the
error allows for it. With `probabilities`, the table is the whole distribution and the error is zero.
"""

from numpy.typing import ArrayLike

from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import Estimate


def mean(losses: ArrayLike, *, probabilities: ArrayLike | None = None, batches: int | None = None) -> Estimate:
    """The expected loss."""
    return Portfolio({"": losses}, 0.5, probabilities, batches).measure("mean").estimate


def value_at_risk(
    losses: ArrayLike, level: float, *, probabilities: ArrayLike | None = None, batches: int | None = None
) -> Estimate:
    """The smallest loss x with P(X <= x) >= level.

    >>> value_at_risk([0, 99, 100, 199], 0.99, probabilities=[0.76, 0.19, 0.04, 0.01])
    Estimate(value=100.0, std_error=0.0)
    """
    tail = Portfolio({"": losses}, level, probabilities, batches).tail
    return tail.var.estimate if batches else Estimate(tail.threshold, tail.threshold_spread)


def tail_value_at_risk(
    losses: ArrayLike,
    level: float,
    *,
    probabilities: ArrayLike | None = None,
    batches: int | None = None,
    exact_mean: float | None = None,
) -> Estimate:
    """The mean of the worst 1 - level of outcomes: VaR + E[max(X - VaR, 0)] / (1 - level).

    This form (Rockafellar and Uryasev, 2002) stays coherent when scenarios tie at the VaR. Give `exact_mean` where
    the variance is infinite: a sample then nearly always lacks part of the tail, which the exact mean restores.
    """
    known = {} if exact_mean is None else {"": exact_mean}
    if exact_mean == float("inf"):
        return Estimate(exact_mean, 0.0)
    return Portfolio({"": losses}, level, probabilities, batches, known).measure("tvar").estimate
