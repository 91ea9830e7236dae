"""The lognormal severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import PARETO_TAIL, Bounds, Parameterisation, Point, WeightedLosses
from keelmark.severity._numbers import Floats

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Lognormal(Severity):
    """The lognormal severity: ln X is normal, and the mean loss is exp(mu + sigma^2 / 2)."""

    family: ClassVar[str] = "lognormal"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"mu"})

    mu: float
    """The mean of ln X, of either sign."""
    sigma: float
    """The standard deviation of ln X."""

    def _standardised(self, amount: Floats) -> Floats:
        return np.asarray((np.log(amount) - self.mu) / self.sigma)

    def _log_density(self, amount: Floats) -> Floats:
        log_normaliser = np.log(amount) + np.log(self.sigma * _ROOT_TWO_PI)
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


class LognormalForm(Parameterisation):
    """mu / sigma^2 and ln sigma, in units of the spread. The first tends to minus the index of the Pareto limit."""

    def axes(self) -> tuple[Bounds, ...]:
        return Bounds(-1e4, 1e4), Bounds(-6, 4, "sigma runs to zero", f"sigma grows without limit, {PARETO_TAIL}")

    def starts(self) -> Floats:
        return np.array([[0.0, 0.0], [-1.0, 1.0]])

    def at(self, point: Point) -> Severity:
        sigma = self.spread * np.exp(point[1])
        return Lognormal._unchecked(mu=point[0] * sigma**2 / self.spread, sigma=sigma)

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        mu, sigma = self.at(point).parameters.values()
        count = losses.number
        logs = losses.total(losses.logs)
        squares = losses.total(losses.logs**2)
        deviations = squares - 2 * mu * logs + count * mu**2
        return np.asarray(-deviations / (2 * sigma**2) - logs - count * np.log(sigma * _ROOT_TWO_PI))
