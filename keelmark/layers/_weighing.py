"""From the estimates and their errors to credibility factors and premiums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from keelmark.layers._credibility import credibility_factor, market_heterogeneity
from keelmark.layers._curve import Floats
from keelmark.layers._estimates import Estimate

Heterogeneity = Literal["corrected", "empirical"] | float


@dataclass(frozen=True, eq=False)
class Moments:
    """What is kept of a client's estimate. Arrays have an entry for the frequency, and then one for each layer."""

    value: Floats
    effective_exposure: float
    noise: Floats
    """The variance of its difference from the market's, from counts and bodies alone."""
    variance: Floats
    covariance: Floats
    """With the market's."""
    variance_without_tail: Floats
    covariance_without_tail: Floats

    @classmethod
    def of(cls, client: Estimate, market: Estimate) -> "Moments":
        own, shared = client.sampling_covariance(client), client.sampling_covariance(market)
        return cls(
            client.value,
            client.effective_exposure,
            own + market.sampling_covariance(market) - 2 * shared,
            *(client.covariance(other, with_tail=tail) for tail in (True, False) for other in (client, market)),
        )


def widened(expected: dict[Any, Moments], own: dict[Any, Moments]) -> dict[Any, Moments]:
    """The expected errors of the clients' own fits, raised where needed to average as much as the fits say.

    Errors taken at the market's curve are too small where some clients' tails are heavier. One such client would
    then pass for heterogeneity, and be believed.
    """
    if not own:
        return {}
    found, assumed = (sum(of[name].noise * expected[name].effective_exposure for name in own) for of in (own, expected))
    excess = np.maximum(np.divide(found, assumed, out=np.ones_like(found), where=assumed > 0) - 1, 0)
    raised = ("noise", "variance", "variance_without_tail")
    return {
        name: replace(client, **{field: getattr(client, field) + excess * client.noise for field in raised})
        for name, client in expected.items()
    }


def spreads(clients: Sequence[Moments], market: Estimate, chosen: Heterogeneity) -> dict[str, Floats]:
    """Both estimates of heterogeneity, and under "used" the one chosen."""
    weights = [client.effective_exposure for client in clients]
    values, noises = np.array([client.value for client in clients]).T, np.array([client.noise for client in clients]).T
    found = {
        name: np.array(
            [
                market_heterogeneity(value, weights, market=centre, noise=is_corrected * noise)
                for value, centre, noise in zip(values, market.value, noises, strict=True)
            ]
        )
        for name, is_corrected in (("empirical", False), ("corrected", True))
    }
    return found | {"used": found[chosen] if isinstance(chosen, str) else chosen * market.value}


def weigh(client: Moments, market: Estimate, spread: Floats, *, with_tail: bool) -> dict[str, Any]:
    """The premium's error always holds the tail's, whether or not the factor does."""
    variance, covariance = (
        (client.variance, client.covariance)
        if with_tail
        else (client.variance_without_tail, client.covariance_without_tail)
    )
    client_error, market_error = np.sqrt(variance), np.sqrt(market.covariance(market, with_tail=with_tail))
    product = client_error * market_error
    correlation = np.clip(np.divide(covariance, product, out=np.zeros_like(product), where=product > 0), -1, 1)
    inputs = {"heterogeneity": spread, "market_error": market_error, "client_error": client_error}
    unbounded = credibility_factor(**inputs, correlation=correlation)
    # The squared error is a parabola in the factor, so the nearer end is the best that lies from 0 to 1.
    factor = np.clip(unbounded, 0, 1)
    squared_error = (
        factor**2 * client.variance
        + (1 - factor) ** 2 * (spread**2 + market.covariance(market))
        + 2 * factor * (1 - factor) * client.covariance
    )
    return {
        "client_rate": client.value,
        "rate": factor * client.value + (1 - factor) * market.value,
        "rate_std_error": np.sqrt(squared_error),
        "credibility": factor,
        "unbounded_credibility": unbounded,
        "s_h": spread,
        "s_m": market_error,
        "s_c": client_error,
        "correlation": correlation,
    }


def without_experience(market: Estimate, spread: Floats) -> dict[str, Any]:
    """A client with no past exposure is any member of the market."""
    variance = market.covariance(market)
    errors = {"rate_std_error": np.sqrt(spread**2 + variance), "s_h": spread, "s_m": np.sqrt(variance)}
    return {"rate": market.value, "credibility": np.zeros_like(spread), **errors}
