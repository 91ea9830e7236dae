"""The negative binomial frequency: a Poisson whose rate differs from year to year."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaln, log1p

from keelmark.frequency._base import Frequency


@dataclass(frozen=True)
class NegativeBinomial(Frequency):
    """The negative binomial frequency: a Poisson whose rate is drawn afresh each year from a gamma.

    Its variance is rate + rate^2 / shape.
    """

    family: ClassVar[str] = "negative_binomial"

    rate: float
    """The expected number of losses a year, above zero."""
    shape: float
    """The gamma's shape, above zero. The larger it is, the nearer the count is to a Poisson."""

    def mean(self) -> float:
        return self.rate

    def variance(self) -> float:
        return self.rate + self.rate**2 / self.shape

    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        ways = -betaln(counts + 1, self.shape) - np.log(counts + self.shape)
        odds = self.rate / self.shape
        return np.asarray(ways - self.shape * math.log1p(odds) - counts * math.log1p(1 / odds))

    def generating_function(self, z: ArrayLike) -> NDArray[np.complex128]:
        gap = 1 - np.asarray(z, dtype=np.complex128)
        return np.asarray(np.exp(-self.shape * log1p(self.rate / self.shape * gap)))

    def _scaled(self, factor: float) -> Self:
        return replace(self, rate=self.rate * factor)
