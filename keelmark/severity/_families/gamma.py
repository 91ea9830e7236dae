"""The gamma severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, xlogy

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, WeightedLosses
from keelmark.severity._numbers import Floats


@dataclass(frozen=True)
class Gamma(Severity):
    """The gamma severity, with f(x) = x^(shape - 1) exp(-x / scale) / (Gamma(shape) scale^shape)."""

    family: ClassVar[str] = "gamma"

    shape: float
    """One over the squared coefficient of variation. At 1 the severity is exponential."""
    scale: float
    """An amount of money, not a rate: the mean is shape times scale."""

    def _log_density(self, amount: Floats) -> Floats:
        x = amount / self.scale
        return np.asarray(xlogy(self.shape - 1, x) - x - gammaln(self.shape) - np.log(self.scale))

    def _log_survival(self, amount: Floats) -> Floats:
        shape, x = np.broadcast_arrays(self.shape, amount / self.scale)
        result = np.asarray(np.log1p(-np.minimum(gammainc(shape, x), 1.0)))
        # The upper function is ten times slower, so it is kept for where the lower one loses digits.
        far = result < -5
        result[far] = np.log(gammaincc(shape[far], x[far]))
        lost = (result < -650) & (x < np.inf)
        if lost.any():
            result[lost] = _far_log_survival(shape[lost], x[lost])
        return result

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        low = log_tail > -0.7
        x = np.empty(np.shape(log_tail))
        x[low] = gammaincinv(self.shape, -np.expm1(np.asarray(log_tail)[low]))
        x[~low] = gammainccinv(self.shape, np.exp(np.asarray(log_tail)[~low]))
        return x * self.scale

    def _log_moment(self, order: float) -> float:
        return order * math.log(self.scale) + math.lgamma(self.shape + order) - math.lgamma(self.shape)

    def _limited_mean(self, limit: Floats) -> Floats:
        below = self.shape * self.scale * gammainc(self.shape + 1, limit / self.scale)
        return np.asarray(below + limit * np.exp(self._log_survival(limit)))

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class GammaForm(Parameterisation):
    """ln shape and ln(scale (1 + shape)), which is near the log of the mean for a large shape."""

    def axes(self) -> tuple[Bounds, ...]:
        vanishing = "the shape runs to zero, which would put every loss below the threshold"
        high = 5 + max(-2 * math.log(self.spread), 0)
        return Bounds(-12, high, vanishing, "the shape grows without limit"), Bounds(-40, self.top + 20)

    def starts(self) -> Floats:
        return np.array([[-2 * math.log(self.spread), min(self.spread**2 / 2, self.top)], [-1, self.top]])

    def at(self, point: Point) -> Severity:
        shape = np.exp(point[0])
        return Gamma._unchecked(shape=shape, scale=np.exp(point[1]) / (1 + shape))

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        shape, scale = self.at(point).parameters.values()
        kernel = (shape - 1) * losses.total(losses.logs) - losses.total(losses.amounts) / scale
        return np.asarray(kernel - losses.number * (gammaln(shape) + shape * np.log(scale)))


def _far_log_survival(shape: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction, which needs few terms where the probability has underflowed."""
    fraction = x + 25 - shape
    for k in range(12, 0, -1):
        fraction = x + 2 * k - 1 - shape - k * (k - shape) / fraction
    return np.asarray(shape * np.log(x) - x - gammaln(shape) - np.log(fraction))
