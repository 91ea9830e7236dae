"""The exponential severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, WeightedLosses, grid
from keelmark.severity._numbers import Floats


@dataclass(frozen=True)
class Exponential(Severity):
    """The exponential severity, with S(x) = exp(-x / scale)."""

    family: ClassVar[str] = "exponential"

    scale: float
    """The mean loss."""

    def _log_density(self, amount: Floats) -> Floats:
        return np.asarray(-amount / self.scale - np.log(self.scale))

    def _log_survival(self, amount: Floats) -> Floats:
        return -amount / self.scale

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return self.scale * np.abs(log_tail)

    def _log_moment(self, order: float) -> float:
        return order * math.log(self.scale) + math.lgamma(1 + order)

    def _limited_mean(self, limit: Floats) -> Floats:
        return -self.scale * np.expm1(-limit / self.scale)

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class ExponentialForm(Parameterisation):
    """ln scale."""

    def axes(self) -> tuple[Bounds, ...]:
        return (Bounds(-40, self.top + 20, at_high="the scale grows without limit"),)

    def starts(self) -> Floats:
        return grid([0, self.top])

    def at(self, point: Point) -> Severity:
        return Exponential._unchecked(scale=np.exp(point[0]))

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        return np.asarray(-losses.total(losses.amounts) * np.exp(-point[0]) - losses.number * point[0])
