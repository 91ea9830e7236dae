"""The credibility factor, and the spread of the clients' true premiums."""

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.layers._curve import Floats


def credibility_factor(
    *, heterogeneity: ArrayLike, market_error: ArrayLike, client_error: ArrayLike, correlation: ArrayLike = 0.0
) -> Floats:
    """The weight on the client's estimate that has the least squared error (formula 3.5), from standard deviations.

    It can lie outside 0 to 1. It is 0 where the two estimates cannot differ.

    >>> float(credibility_factor(heterogeneity=2, market_error=1, client_error=5**0.5).round(9))
    0.5
    """
    spread, market, client, rho = (
        np.asarray(value, dtype=float) for value in (heterogeneity, market_error, client_error, correlation)
    )
    if not ((np.minimum(np.minimum(spread, market), client) >= 0) & (np.abs(rho) <= 1)).all():
        raise UsageError("Standard deviations must be zero or more, and a correlation from -1 to 1.")
    covariance = rho * market * client
    apart = spread**2 + market**2 + client**2 - 2 * covariance
    gain = spread**2 + market**2 - covariance
    return np.asarray(np.divide(gain, apart, out=np.zeros_like(apart), where=apart > 0))


def market_heterogeneity(
    estimates: ArrayLike, weights: ArrayLike, *, market: float | None = None, noise: ArrayLike = 0.0
) -> float:
    """The weighted standard deviation of the clients' estimates about the market's (formula 3.8).

    That counts their sampling errors as heterogeneity. `noise`, the sampling variance of each estimate less the
    market's, takes them out; the result is then 0 where they explain all of the spread.

    >>> [round(market_heterogeneity([1, 3, 5], [1, 1, 1], noise=noise), 9) for noise in (0, 2)]
    [2.0, 1.0]
    """
    values = np.asarray(estimates, dtype=float)
    sizes = np.asarray(weights, dtype=float)
    if values.shape != sizes.shape or not (np.isfinite(values + sizes) & (sizes >= 0)).all():
        raise UsageError("Give a finite estimate and a weight of zero or more for each client.")
    if np.count_nonzero(sizes) < 2:
        raise Refusal("Heterogeneity needs two clients or more.")
    shares = sizes / sizes.sum()
    centre = shares @ values if market is None else market
    variance = shares @ ((values - centre) ** 2 - np.asarray(noise, dtype=float)) / (shares @ (1 - shares))
    return float(np.sqrt(max(variance, 0.0)))
