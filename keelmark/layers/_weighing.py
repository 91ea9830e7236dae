"""From the estimates and their errors to credibility factors and premiums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from keelmark.layers._credibility import credibility_factor, market_heterogeneity
from keelmark.layers._curve import Floats
from keelmark.layers._estimates import Covariance, RateEstimate

Heterogeneity = Literal["corrected", "empirical"] | float


@dataclass(frozen=True, eq=False)
class Moments:
    """What is kept of a client's estimate. Arrays have an entry for the frequency, and then one for each layer."""

    value: Floats
    effective_exposure: float
    noise: Floats
    """The variance of its difference from the market's, from counts and bodies alone."""
    variance: Covariance
    covariance: Covariance
    """With the market's."""

    @classmethod
    def of(cls, client: RateEstimate, market: RateEstimate) -> "Moments":
        shared = client.covariance(market)
        noise = client.variance.sampling + market.variance.sampling - 2 * shared.sampling
        return cls(client.value, client.effective_exposure, noise, client.variance, shared)

    def noisier(self, by: Floats) -> "Moments":
        variance = replace(self.variance, sampling=self.variance.sampling + by * self.noise)
        return replace(self, noise=(1 + by) * self.noise, variance=variance)


def widened(expected: dict[Any, Moments], own: dict[Any, Moments]) -> dict[Any, Moments]:
    """The expected errors of the clients' own fits, raised where needed to average as much as the fits say.

    Errors taken at the market's curve are too small where some clients' tails are heavier. One such client would
    then pass for heterogeneity, and be believed.
    """
    if not own:
        return {}
    found, assumed = (sum(of[name].noise * expected[name].effective_exposure for name in own) for of in (own, expected))
    excess = np.maximum(np.divide(found, assumed, out=np.ones_like(found), where=assumed > 0) - 1, 0)
    return {name: client.noisier(excess) for name, client in expected.items()}


def spreads(clients: Sequence[Moments], market: RateEstimate, chosen: Heterogeneity) -> dict[str, Floats]:
    """Both estimates of heterogeneity, and under "used" the one chosen."""
    weights = [client.effective_exposure for client in clients]
    values = np.array([client.value for client in clients]).T
    noises = np.array([client.noise for client in clients]).T
    found = {
        name: np.array(
            [
                market_heterogeneity(value, weights, market=centre, noise=noise if is_corrected else 0.0)
                for value, centre, noise in zip(values, market.value, noises, strict=True)
            ]
        )
        for name, is_corrected in (("empirical", False), ("corrected", True))
    }
    return found | {"used": found[chosen] if isinstance(chosen, str) else chosen * market.value}


def weigh(client: Moments, market: RateEstimate, spread: Floats, *, averaged: bool, with_tail: bool) -> dict[str, Any]:
    """Formula 4.5 holds the client's true rate: `averaged` takes those terms over the market, in place of its estimate.

    The premium's error always holds the tail's, whether or not the factor does.
    """
    mean, square = (market.value, market.value**2 + spread**2) if averaged else (client.value, client.value**2)
    client_error = np.sqrt(client.variance.total(square, with_tail=with_tail))
    market_error = np.sqrt(market.variance.total(market.value**2, with_tail=with_tail))
    covariance = client.covariance.total(mean * market.value, with_tail=with_tail)
    product = client_error * market_error
    correlation = np.clip(np.divide(covariance, product, out=np.zeros_like(product), where=product > 0), -1, 1)
    inputs = {"heterogeneity": spread, "market_error": market_error, "client_error": client_error}
    unbounded = credibility_factor(**inputs, correlation=correlation)
    # The squared error is a parabola in the factor, so the nearer end is the best that lies from 0 to 1.
    factor = np.clip(unbounded, 0, 1)
    squared_error = (
        factor**2 * client.variance.total(client.value**2)
        + (1 - factor) ** 2 * (spread**2 + market.std_error**2)
        + 2 * factor * (1 - factor) * client.covariance.total(client.value * market.value)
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


def without_experience(market: RateEstimate, spread: Floats) -> dict[str, Any]:
    """A client with no past exposure is any member of the market."""
    errors = {"rate_std_error": np.hypot(spread, market.std_error), "s_h": spread, "s_m": market.std_error}
    return {"rate": market.value, "credibility": np.zeros_like(spread), **errors}
