"""The lognormal severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, log_ndtr, ndtr, ndtri_exp

from keelmark.severity._base import Severity
from keelmark.severity._profile import NoMaximum, maximise_profile
from keelmark.severity._sample import Floats, Sample


@dataclass(frozen=True)
class Lognormal(Severity):
    """ln X is normal with mean mu and standard deviation sigma."""

    family: ClassVar[str] = "lognormal"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"mu"})

    mu: float
    sigma: float

    def _standardised(self, amount: Floats) -> Floats:
        return np.asarray((np.log(amount) - self.mu) / self.sigma)

    def _log_density(self, amount: Floats) -> Floats:
        log_normaliser = np.log(amount) + math.log(self.sigma * math.sqrt(2 * math.pi))
        return np.where(amount > 0, -0.5 * self._standardised(amount) ** 2 - log_normaliser, -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        return np.asarray(log_ndtr(-self._standardised(amount)))

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * ndtri_exp(log_tail)))

    def _log_moment(self, order: float) -> float:
        return order * self.mu + 0.5 * (order * self.sigma) ** 2

    def _limited_mean(self, limit: Floats) -> Floats:
        z = self._standardised(limit)
        return np.asarray(np.exp(self._log_moment(1) + log_ndtr(z - self.sigma)) + limit * ndtr(-z))

    def scaled(self, factor: float) -> Self:
        return replace(self, mu=self.mu + math.log(factor))

    @classmethod
    def maximum_likelihood(cls, sample: Sample) -> Self:
        """For a given sigma, the best mu makes the truncated mean of ln X equal that of the sample."""
        logs = np.log(sample.amounts)
        centre, spread = float(logs.mean()), float(logs.std())
        thresholds, counts = np.unique(sample.thresholds[sample.thresholds > 0], return_counts=True)
        log_thresholds, weights = np.log(thresholds), counts / logs.size

        def best_mu(sigma: float) -> float:
            def overshoot(mu: float) -> float:
                hazard = math.sqrt(2 / math.pi) / erfcx((log_thresholds - mu) / (sigma * math.sqrt(2)))
                return mu - centre + sigma * float(np.sum(weights * hazard))

            for reach in sigma * 4.0 ** np.arange(20):
                if overshoot(centre - reach) < 0:
                    return float(brentq(overshoot, centre - reach, centre + sigma, xtol=1e-13 * sigma))
            raise NoMaximum("boundary: mu falls without limit, as the losses crowd at their thresholds")

        def profile(log_sigma: float) -> float:
            sigma = math.exp(log_sigma)
            mu = best_mu(sigma)
            log_recorded = float(np.sum(weights * log_ndtr((mu - log_thresholds) / sigma)))
            return -log_sigma - (spread**2 + (centre - mu) ** 2) / (2 * sigma**2) - log_recorded

        # The likelihood is concave in (mu / sigma^2, 1 / sigma^2), so a coarse grid cannot miss its one peak.
        log_sigma = maximise_profile(
            profile,
            math.log(spread) + np.linspace(-4, 4, 17),
            at_start="sigma runs to zero",
            at_end="sigma grows without limit, as the tail is at least as heavy as a Pareto's",
        )
        return cls(best_mu(math.exp(log_sigma)), math.exp(log_sigma))
