"""Risk measures.

Without `probabilities`, the losses are independent simulations and each figure has a Monte Carlo error. With
`batches`, simulation i shares something, such as its parameters, with the others of batch i % batches, and the
error allows for it. With `probabilities`, the table is the whole distribution and the error is zero.
"""

from numpy.typing import ArrayLike

from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import Estimate
from keelmark.capital._tail import require_level


def mean(losses: ArrayLike, *, probabilities: ArrayLike | None = None, batches: int | None = None) -> Estimate:
    """Estimate the expected loss.

    Args:
        losses: An array with one loss for each scenario. A gain is negative.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.
        batches: The number of batches, 2 or more, where simulation i shares something, such as its parameters, with the
            others of batch `i % batches`. The standard error allows for it. By default the simulations are independent.

    Returns:
        An `Estimate`, in the unit of the losses.

    Raises:
        UsageError: If `batches` is below 2.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there is only one simulation.

    Source:
        Standard.
    """
    return Portfolio({"": losses}, 0.5, probabilities, batches).measure("mean").estimate


def value_at_risk(
    losses: ArrayLike, level: float, *, probabilities: ArrayLike | None = None, batches: int | None = None
) -> Estimate:
    """Estimate the value at risk (VaR): the smallest loss x with `P(X <= x) >= level`.

    It is always one of the losses given, and is never interpolated.

    Args:
        losses: An array with one loss for each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.
        batches: The number of batches, 2 or more, where simulation i shares something, such as its parameters, with the
            others of batch `i % batches`. The standard error allows for it. By default the simulations are independent.

    Returns:
        An `Estimate`, in the unit of the losses. Its standard error is the exact bootstrap's for that order statistic.

    Raises:
        UsageError: If the level is not between 0 and 1, or `batches` is below 2.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`.

    Source:
        Standard. The standard error is that of Maritz and Jarrett (1978).

    Example:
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
    """Estimate the tail value at risk (TVaR): the mean of the worst `1 - level` of outcomes.

    It is `VaR + E[max(X - VaR, 0)] / (1 - level)`. This form stays coherent when scenarios tie at the VaR.

    Args:
        losses: An array with one loss for each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.
        batches: The number of batches, 2 or more, where simulation i shares something, such as its parameters, with the
            others of batch `i % batches`. The standard error allows for it. By default the simulations are independent.
        exact_mean: The true mean of the losses. Give it where the variance is infinite: a sample then nearly always
            lacks part of the tail, which the exact mean restores. The correction is not made where it would be too
            noisy. Infinity gives an infinite TVaR. By default the sample alone is used.

    Returns:
        An `Estimate`, in the unit of the losses.

    Raises:
        UsageError: If the level is not between 0 and 1, or `batches` is below 2.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`.

    Source:
        Rockafellar and Uryasev (2002).

    Example:
        The worst 5% are 4% at 100 and 1% at 199.

        >>> round(tail_value_at_risk([0, 99, 100, 199], 0.95, probabilities=[0.76, 0.19, 0.04, 0.01]).value, 6)
        119.8
    """
    known = {} if exact_mean is None else {"": exact_mean}
    if exact_mean == float("inf"):
        require_level(level)
        return Estimate(exact_mean, 0.0)
    return Portfolio({"": losses}, level, probabilities, batches, known).measure("tvar").estimate
