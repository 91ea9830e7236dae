"""The Poisson frequency."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from keelmark.frequency._base import Frequency


@dataclass(frozen=True)
class Poisson(Frequency):
    """P(N = n) = exp(-rate) rate^n / n!"""

    family: ClassVar[str] = "poisson"

    rate: float

    def mean(self) -> float:
        return self.rate

    def variance(self) -> float:
        return self.rate

    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.asarray(counts * math.log(self.rate) - self.rate - gammaln(counts + 1))
