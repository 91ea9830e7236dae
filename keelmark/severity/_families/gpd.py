"""The generalised Pareto severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import betaln, exprel

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, WeightedLosses
from keelmark.severity._numbers import Floats

_NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class GeneralisedPareto(Severity):
    """The generalised Pareto severity (GPD), with S(x) = (1 + xi x / beta)^(-1 / xi).

    It starts at zero and not at the threshold. It is exponential at xi = 0 and ends at -beta / xi for negative xi.
    Moments from order 1 / xi up are infinite for positive xi.
    """

    family: ClassVar[str] = "gpd"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"xi"})

    xi: float
    """The shape, of either sign. The larger it is, the heavier the tail."""
    beta: float
    """The scale, in money. For xi below 1 the mean is beta / (1 - xi)."""

    def _log_density(self, amount: Floats) -> Floats:
        inside = self.xi * amount >= -self.beta
        decay = np.where(self.xi == -1, 0.0, (1 + self.xi) * self._log_survival(amount))
        return np.where(inside, decay - np.log(self.beta), -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        xi = _off_zero(self.xi)
        return np.asarray(np.log1p(np.maximum(xi / self.beta * amount, -1.0)) / -xi)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        xi = _off_zero(self.xi)
        return np.asarray(self.beta * (np.expm1(xi * np.abs(log_tail)) / xi))

    def _log_moment(self, order: float) -> float:
        if abs(self.xi) < _NEGLIGIBLE:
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


class GeneralisedParetoForm(Parameterisation):
    """ln(1 + t m), where t = xi / beta and m is a large loss, and the logarithm of the hazard rate at 1."""

    @property
    def _large_loss(self) -> float:
        return max(1.0, math.exp(self.top) / 4)

    def axes(self) -> tuple[Bounds, ...]:
        vanishing = "beta runs to zero, which would put every loss below the threshold"
        return Bounds(-15, min(self.top - self.bottom + 14, 600), at_high=vanishing), Bounds()

    def starts(self) -> Floats:
        # This likelihood can have a peak at any scale on which the losses cluster.
        slopes = np.append(np.exp(np.linspace(-self.top - 1, 1 - self.bottom, 7)), -0.5 * math.exp(-self.top))
        return np.column_stack([np.log1p(slopes * self._large_loss), np.full(8, -math.log(self.spread))])

    def at(self, point: Point) -> Severity:
        slope = self._slope(point[0])
        beta = np.exp(-point[1]) / (1 + slope)
        return GeneralisedPareto._unchecked(xi=slope * beta, beta=beta)

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        slope = self._slope(point[0])
        rate = np.exp(point[1]) * (1 + slope)
        total = losses.number * np.log(rate) - (1 + rate / slope) * losses.total(np.log1p(slope * losses.amounts))
        return np.where(slope > -rate, total, -np.inf)  # below xi = -1 every sample has an unbounded likelihood

    def objection(self, severity: Severity) -> str:
        # The information is infinite from here down, so no standard error would hold.
        abrupt = severity.parameters["xi"] <= -0.5
        return "xi is -0.5 or less, so the losses end abruptly at about the largest one seen" if abrupt else ""

    def _slope(self, position: Floats) -> Floats:
        return _off_zero(np.expm1(position) / self._large_loss)


def _off_zero(values: Floats | float) -> Floats:
    """The formulas divide by xi, and tend to the exponential's."""
    return np.where(np.abs(values) < _NEGLIGIBLE, _NEGLIGIBLE, values)
