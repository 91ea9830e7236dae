"""The two severities that go by Pareto's name."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import exprel

from keelmark.severity._families.base import Severity
from keelmark.severity._families.gpd import GeneralisedPareto, GeneralisedParetoForm
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, grid
from keelmark.severity._numbers import Floats


@dataclass(frozen=True)
class Pareto(Severity):
    """The Pareto severity of the second kind, or Lomax, with S(x) = (1 + x / scale)^-alpha.

    It is the GPD with xi = 1 / alpha and beta = scale / alpha.
    """

    family: ClassVar[str] = "pareto"

    alpha: float
    """The tail index. Moments from this order up are infinite."""
    scale: float
    """An amount of money. For alpha above 1 the mean is scale / (alpha - 1)."""

    @property
    def _gpd(self) -> GeneralisedPareto:
        return GeneralisedPareto._unchecked(xi=1 / self.alpha, beta=self.scale / self.alpha)

    def _log_density(self, amount: Floats) -> Floats:
        return self._gpd._log_density(amount)

    def _log_survival(self, amount: Floats) -> Floats:
        return self._gpd._log_survival(amount)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return self._gpd._inverse_log_survival(log_tail)

    def _log_moment(self, order: float) -> float:
        return self._gpd._log_moment(order) if order < self.alpha else math.inf

    def _limited_mean(self, limit: Floats) -> Floats:
        return self._gpd._limited_mean(limit)

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class ParetoForm(GeneralisedParetoForm):
    """-ln scale, and the logarithm of the hazard rate at 1."""

    def axes(self) -> tuple[Bounds, ...]:
        light = "alpha grows without limit, as the tail is no heavier than an exponential's"
        vanishing = "the scale runs to zero, which would put every loss below the threshold"
        return Bounds(-self.top - 10, 14 - self.bottom, light, vanishing), Bounds()

    def starts(self) -> Floats:
        return grid(np.linspace(-self.top - 1, 1 - self.bottom, 7).tolist(), [-math.log(self.spread)])

    def at(self, point: Point) -> Severity:
        scale = np.exp(-point[0])
        return Pareto._unchecked(alpha=np.exp(point[1]) * (1 + scale), scale=scale)

    def objection(self, severity: Severity) -> str:
        return ""

    def _slope(self, position: Floats) -> Floats:
        return np.exp(position)


@dataclass(frozen=True)
class SinglePareto(Severity):
    """The Pareto severity of the first kind, with S(x) = (minimum / x)^alpha from the minimum up."""

    family: ClassVar[str] = "single_pareto"

    alpha: float
    """The tail index. Moments from this order up are infinite."""
    minimum: float
    """The smallest possible loss. A fit takes the lowest threshold, or the smallest loss if that threshold is zero."""

    def _log_density(self, amount: Floats) -> Floats:
        return np.where(amount >= self.minimum, np.log(self.alpha / amount) + self._log_survival(amount), -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        return np.asarray(-self.alpha * np.log(np.maximum(amount / self.minimum, 1.0)))

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return self.minimum * np.exp(-log_tail / self.alpha)

    def _log_moment(self, order: float) -> float:
        return order * math.log(self.minimum) - math.log1p(-order / self.alpha) if order < self.alpha else math.inf

    def _limited_mean(self, limit: Floats) -> Floats:
        reach = np.log(limit / self.minimum)
        return np.where(reach > 0, self.minimum * (1 + reach * exprel((1 - self.alpha) * reach)), limit)

    def scaled(self, factor: float) -> Self:
        return replace(self, minimum=self.minimum * factor)

    def breakpoints(self) -> tuple[float, ...]:
        return (self.minimum,)


class SingleParetoForm(Parameterisation):
    """ln alpha. The minimum is the lowest threshold, or the smallest loss where there is none."""

    def axes(self) -> tuple[Bounds, ...]:
        return (Bounds(),)

    def starts(self) -> Floats:
        return grid([-math.log(self.spread)])

    def at(self, point: Point) -> Severity:
        return SinglePareto._unchecked(alpha=np.exp(point[0]), minimum=self.anchor)

    def anchored(self, amounts: Floats, thresholds: Floats) -> Self:
        # A hair lower, so that rounding on the way back to real money leaves no loss outside.
        return replace(self, anchor=float(thresholds.min() or amounts.min()) * (1 - 1e-15))
