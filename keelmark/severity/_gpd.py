"""The generalised Pareto severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import betaln, exprel, xlog1py

from keelmark.severity._base import Severity
from keelmark.severity._profile import NoMaximum, maximise_profile
from keelmark.severity._sample import Floats, Sample

_NEGLIGIBLE_XI = 1e-100
_ABRUPT_END = "xi is -0.5 or less, so the losses end abruptly at about the largest one seen"


@dataclass(frozen=True)
class GeneralisedPareto(Severity):
    """S(x) = (1 + xi x / beta)^(-1 / xi), starting at zero and not at the threshold.

    It is exponential at xi = 0 and ends at -beta / xi for negative xi. Moments from order 1 / xi up are
    infinite for positive xi.
    """

    family: ClassVar[str] = "gpd"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"xi"})

    xi: float
    beta: float

    def _log_density(self, amount: Floats) -> Floats:
        if abs(self.xi) < _NEGLIGIBLE_XI:
            return -amount / self.beta - math.log(self.beta)
        growth = self.xi * amount / self.beta
        return np.where(growth < -1, -np.inf, -xlog1py(1 + 1 / self.xi, growth) - math.log(self.beta))

    def _log_survival(self, amount: Floats) -> Floats:
        if abs(self.xi) < _NEGLIGIBLE_XI:
            return -amount / self.beta
        return np.asarray(-np.log1p(np.maximum(self.xi * amount / self.beta, -1.0)) / self.xi)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        if abs(self.xi) < _NEGLIGIBLE_XI:
            return self.beta * np.abs(log_tail)
        return np.asarray(self.beta * np.expm1(self.xi * np.abs(log_tail)) / self.xi)

    def _log_moment(self, order: float) -> float:
        if abs(self.xi) < _NEGLIGIBLE_XI:
            return order * math.log(self.beta) + math.lgamma(1 + order)
        if order * self.xi >= 1:
            return math.inf
        second = (1 - order * self.xi) / self.xi if self.xi > 0 else 1 - 1 / self.xi
        return order * math.log(self.beta / abs(self.xi)) + math.log(order) + float(betaln(order, second))

    def _limited_mean(self, limit: Floats) -> Floats:
        # beta (1 - S^(1 - xi)) / (1 - xi), in a form that also holds at xi = 1.
        log_tail = self._log_survival(limit)
        return np.asarray(-self.beta * log_tail * exprel((1 - self.xi) * log_tail))

    def scaled(self, factor: float) -> Self:
        return replace(self, beta=self.beta * factor)

    @classmethod
    def maximum_likelihood(cls, sample: Sample) -> Self:
        """For a given t = xi / beta, the best xi is the mean of ln((1 + t x) / (1 + t H))."""
        largest, excesses = float(sample.amounts.max()), sample.amounts - sample.thresholds

        def best_at(position: float) -> tuple[float, float, float]:
            """xi, beta and the mean log-likelihood where ln(1 + t * largest) = position."""
            t = math.expm1(position) / largest or _NEGLIGIBLE_XI
            mean_log = float(np.log1p(t * excesses / (1 + t * sample.thresholds)).mean())
            xi = max(mean_log, -1.0)  # below -1 every sample has an unbounded likelihood
            at_thresholds = float(np.log1p(t * sample.thresholds).mean())
            return xi, xi / t, -math.log(xi / t) - at_thresholds - (1 + 1 / xi) * mean_log

        # This profile can have several peaks, so the grid is fine. It ends where beta is negligible.
        end = math.log(largest) - math.log(sample.amounts.min()) + 14
        position = maximise_profile(
            lambda position: best_at(position)[2],
            np.arange(-20, min(end, 600), 0.25),
            at_start=_ABRUPT_END,
            at_end="beta runs to zero, which would put every loss below the threshold",
        )
        xi, beta, _ = best_at(position)
        if xi <= -0.5:  # the information is infinite from here down, so no standard error would hold
            raise NoMaximum(f"boundary: {_ABRUPT_END}")
        return cls(xi, beta)
