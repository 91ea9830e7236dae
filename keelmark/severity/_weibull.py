"""The Weibull severity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import gammainc, xlogy

from keelmark.errors import UsageError
from keelmark.severity._base import Severity
from keelmark.severity._profile import NoMaximum, maximise_profile
from keelmark.severity._sample import Floats, Sample

# Leaves room within the range of a float for amounts to be divided by the scale.
_LARGEST_LOG_SCALE = 500.0
_VANISHING_SHAPE = "the shape runs to zero, as the tail is at least as heavy as a Pareto's"


@dataclass(frozen=True)
class Weibull(Severity):
    """S(x) = exp(-(x / scale)^shape).

    Chernobai et al. write S(x) = exp(-beta x^tau); `make_severity` accepts that form too.
    """

    family: ClassVar[str] = "weibull"

    shape: float
    scale: float

    @classmethod
    def stated(cls, parameters: Mapping[str, float]) -> Self:
        if set(parameters) != {"beta", "tau"}:
            return super().stated(parameters)
        beta, tau = (cls._checked(name, parameters[name]) for name in ("beta", "tau"))
        log_scale = -math.log(beta) / tau
        if abs(log_scale) > _LARGEST_LOG_SCALE:
            raise UsageError(f"A weibull with beta {beta:g} and tau {tau:g} has no usable scale. Check both.")
        return cls(tau, math.exp(log_scale))

    @classmethod
    def _parameter_names(cls) -> str:
        return "shape and scale (or beta and tau)"

    def _log_density(self, amount: Floats) -> Floats:
        log_hazard = math.log(self.shape / self.scale) + xlogy(self.shape - 1, amount / self.scale)
        return np.asarray(log_hazard + self._log_survival(amount))

    def _log_survival(self, amount: Floats) -> Floats:
        return -((amount / self.scale) ** self.shape)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return np.asarray(self.scale * np.abs(log_tail) ** (1 / self.shape))

    def _log_moment(self, order: float) -> float:
        return order * math.log(self.scale) + math.lgamma(1 + order / self.shape)

    def _limited_mean(self, limit: Floats) -> Floats:
        return np.asarray(self.mean() * gammainc(1 / self.shape, -self._log_survival(limit)))

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)

    @classmethod
    def maximum_likelihood(cls, sample: Sample) -> Self:
        """For a given shape k, the best scale^k is the mean of x^k - H^k."""
        logs = np.log(sample.amounts)
        with np.errstate(divide="ignore"):
            log_threshold_ratios = np.log(sample.thresholds / sample.amounts)
        # Powers are taken of x / (the largest x above its threshold), so that their sum stays in range.
        top = float(logs[log_threshold_ratios < 0].max())
        below_top, centre = np.minimum(logs - top, 0.0), float(logs.mean())

        def best_log_scale(shape: float) -> float:
            powers = np.exp(shape * below_top) * -np.expm1(shape * log_threshold_ratios)
            return top + math.log(powers.mean()) / shape

        def profile(log_shape: float) -> float:
            shape = math.exp(log_shape)
            return log_shape + shape * (centre - best_log_scale(shape))

        # The profile is concave in the shape, so a coarse grid cannot miss its one peak.
        grid = np.linspace(-8, 8, 33) - math.log(logs.std())
        shape = math.exp(
            maximise_profile(profile, grid, at_start=_VANISHING_SHAPE, at_end="the shape grows without limit")
        )
        log_scale = best_log_scale(shape)
        if abs(log_scale) > _LARGEST_LOG_SCALE:
            raise NoMaximum(f"boundary: {_VANISHING_SHAPE}")
        return cls(shape, math.exp(log_scale))
