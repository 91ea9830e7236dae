"""The credibility factor, and the spread of the clients' true premiums."""

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.layers._curve import Floats


def credibility_factor(
    *, heterogeneity: ArrayLike, market_error: ArrayLike, client_error: ArrayLike, correlation: ArrayLike = 0.0
) -> Floats:
    """Find the weight on the client's estimate that gives the credibility premium its least squared error.

    It is `Z = (s_h^2 + s_m^2 - c) / (s_h^2 + s_m^2 + s_c^2 - 2 c)`, where `c = correlation * s_m * s_c`. Each argument
    is a number or an array, and the three standard deviations are in one unit.

    Args:
        heterogeneity: The standard deviation `s_h` of the clients' true premiums about the market's.
        market_error: The standard deviation `s_m` of the market's estimate.
        client_error: The standard deviation `s_c` of the client's estimate.
        correlation: That of the two estimates' errors, from -1 to 1. By default they are uncorrelated.

    Returns:
        An array of factors, in the arguments' broadcast shape. A factor can lie outside 0 to 1. It is 0 where the two
        estimates cannot differ.

    Raises:
        UsageError: If a standard deviation is negative, or a correlation is not from -1 to 1.

    Source:
        Parodi and Bonche (2008), formula 3.5.

    Example:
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
    """Estimate the spread of the clients' true premiums, as the weighted standard deviation of their estimates.

    With p each client's share of the weights, its square is `sum(p * ((estimate - market)^2 - noise)) / sum(p * (1 -
    p))`.

    Args:
        estimates: An array with each client's estimated premium per unit of exposure.
        weights: An array with each client's weight, such as its exposure, of zero or more.
        market: The market's estimate, about which the spread is taken. The default is the clients' weighted mean.
        noise: The sampling variance of each estimate's difference from the market's, as an array or one number. The
            default, 0, counts the clients' sampling errors as heterogeneity.

    Returns:
        A standard deviation, in the unit of the estimates. It is 0 where the noise explains all of the spread.

    Raises:
        UsageError: If a client lacks a finite estimate, or a weight of zero or more.
        Refusal: If fewer than two clients have weight.

    Source:
        Parodi and Bonche (2008), formula 3.8, which has no term for noise.

    Example:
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
