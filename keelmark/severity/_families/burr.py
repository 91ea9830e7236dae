"""The Burr severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import betaln, xlogy

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import (
    PARETO_TAIL,
    Bounds,
    Parameterisation,
    Point,
    WeightedLosses,
    grid,
)
from keelmark.severity._numbers import Floats, log_expm1, softplus


@dataclass(frozen=True)
class Burr(Severity):
    """The Burr severity, with S(x) = (1 + (x / scale)^tau)^-alpha.

    Moments from order alpha tau up are infinite.
    """

    family: ClassVar[str] = "burr"

    scale: float
    """The amount, in money, around which the curve bends into its Pareto tail."""
    tau: float
    """The power of x / scale. The larger it is, the sharper the bend."""
    alpha: float
    """The outer power. The tail index is alpha tau."""

    def _log_density(self, amount: Floats) -> Floats:
        rise = np.log(self.alpha * self.tau / self.scale) + xlogy(self.tau - 1, amount / self.scale)
        return np.asarray(rise + (1 + 1 / self.alpha) * self._log_survival(amount))

    def _log_survival(self, amount: Floats) -> Floats:
        return -self.alpha * softplus(self.tau * np.log(amount / self.scale))

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return self.scale * np.exp(log_expm1(np.abs(log_tail) / self.alpha) / self.tau)

    def _log_moment(self, order: float) -> float:
        if order >= self.alpha * self.tau:
            return math.inf
        shape = float(betaln(1 + order / self.tau, self.alpha - order / self.tau)) + math.log(self.alpha)
        return order * math.log(self.scale) + shape

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class BurrForm(Parameterisation):
    """The logarithms of the scale, of tau and of the hazard rate at 1, in units of the spread."""

    def axes(self) -> tuple[Bounds, ...]:
        return (
            Bounds(
                self.bottom / self.spread - 30,
                self.top / self.spread + 30,
                f"the scale runs to zero, {PARETO_TAIL}",
                "alpha grows without limit, which is the weibull",
            ),
            Bounds(-4, 6.5, "tau runs to zero", "tau grows without limit, which is the single_pareto"),
            Bounds(-200, 60),
        )

    def starts(self) -> Floats:
        bottom = self.bottom / self.spread
        sharp = grid([bottom + 0.02, bottom + 0.1, 0.6 * bottom], [2.5, 4], [0])
        return np.concatenate([grid([bottom - 2, bottom, 0, 3], [-0.5, 1], [-0.5]), sharp])

    def at(self, point: Point) -> Severity:
        log_scale = point[0] * self.spread
        tau = np.exp(point[1]) / self.spread
        alpha = np.exp(point[2] - point[1] + softplus(tau * log_scale))
        return Burr._unchecked(scale=np.exp(log_scale), tau=tau, alpha=alpha)

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        _, tau, alpha = self.at(point).parameters.values()
        log_scale = point[0] * self.spread
        logs = losses.total(losses.logs)
        rise = losses.number * (np.log(alpha * tau) - tau * log_scale) + (tau - 1) * logs
        return np.asarray(rise - (1 + alpha) * losses.total(softplus(tau * (losses.logs - log_scale))))
