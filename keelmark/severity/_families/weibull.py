"""The Weibull severity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import gammainc, xlogy

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import (
    PARETO_TAIL,
    Bounds,
    Parameterisation,
    Point,
    WeightedLosses,
    grid,
)
from keelmark.severity._numbers import Floats

# Leaves room within the range of a float for amounts to be divided by the scale.
_LARGEST_LOG_SCALE = 500.0
_SMALLEST_SHAPE = 0.02  # of a fit: below it the scale soon leaves that range


@dataclass(frozen=True)
class Weibull(Severity):
    """The Weibull severity, with S(x) = exp(-(x / scale)^shape).

    Chernobai et al. write S(x) = exp(-beta x^tau); `make_severity` accepts that form too.
    """

    family: ClassVar[str] = "weibull"

    shape: float
    """The power of x / scale. Below 1 the tail is heavier than an exponential's."""
    scale: float
    """The amount that a loss exceeds with probability 1 / e."""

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
        log_hazard = np.log(self.shape / self.scale) + xlogy(self.shape - 1, amount / self.scale)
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


class WeibullForm(Parameterisation):
    """The logarithms of the shape and of the hazard rate at 1, in units of the spread."""

    def axes(self) -> tuple[Bounds, ...]:
        low = math.log(_SMALLEST_SHAPE * self.spread)
        return Bounds(low, 6, f"the shape runs to zero, {PARETO_TAIL}", "the shape grows without limit"), Bounds()

    def starts(self) -> Floats:
        return grid([-1.5, 0], [-0.5])

    def at(self, point: Point) -> Severity:
        shape = np.exp(point[0]) / self.spread
        return Weibull._unchecked(shape=shape, scale=np.exp((point[0] - point[1]) / shape))

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        shape = np.exp(point[0]) / self.spread
        hazards = losses.number * (point[1] - math.log(self.spread)) + (shape - 1) * losses.total(losses.logs)
        return np.asarray(hazards - np.exp(point[1] - point[0]) * losses.total(np.exp(shape * losses.logs)))
