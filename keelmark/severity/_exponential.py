"""The exponential severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from keelmark.severity._base import Severity
from keelmark.severity._sample import Floats, Sample


@dataclass(frozen=True)
class Exponential(Severity):
    """S(x) = exp(-x / scale)."""

    family: ClassVar[str] = "exponential"

    scale: float

    def _log_density(self, amount: Floats) -> Floats:
        return -amount / self.scale - math.log(self.scale)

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

    @classmethod
    def maximum_likelihood(cls, sample: Sample) -> Self:
        """The scale is the mean excess over the threshold."""
        return cls(float(np.mean(sample.amounts - sample.thresholds)))
