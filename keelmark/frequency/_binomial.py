"""The binomial frequency: a fixed number of exposures, each of which has a loss or none."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaln, log1p, xlog1py, xlogy

from keelmark.errors import UsageError
from keelmark.frequency._base import Frequency


@dataclass(frozen=True)
class Binomial(Frequency):
    """The binomial frequency: the number of a year's independent trials that end in a loss."""

    family: ClassVar[str] = "binomial"

    trials: float
    """The number of exposures a year, each of which has one loss or none. It is a positive whole number."""
    probability: float
    """The chance that a trial ends in a loss, above 0 and up to 1."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.trials.is_integer():
            raise UsageError(f"The binomial parameter trials must be a whole number, not {self.trials:g}.")
        if self.probability > 1:
            raise UsageError(f"The binomial parameter probability is a fraction up to 1, not {self.probability:g}.")

    def mean(self) -> float:
        return self.trials * self.probability

    def variance(self) -> float:
        return self.mean() * (1 - self.probability)

    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        hits = np.clip(counts, 0, self.trials)
        misses = self.trials - hits
        ways = -betaln(hits + 1, misses + 1) - np.log1p(self.trials)
        log_probability = xlogy(hits, self.probability) + xlog1py(misses, -self.probability)
        return np.where(hits == counts, ways + log_probability, -np.inf)

    def generating_function(self, z: ArrayLike) -> NDArray[np.complex128]:
        log = log1p(self.probability * (np.asarray(z, dtype=np.complex128) - 1))
        # Modulus and angle apart, since a complex product with ln 0 is NaN.
        return np.asarray(np.exp(self.trials * log.real) * np.exp(1j * self.trials * log.imag))

    def _scaled(self, factor: float) -> Self:
        if self.probability * factor <= 1:
            return replace(self, probability=self.probability * factor)
        trials = math.ceil(self.mean() * factor)
        return replace(self, trials=trials, probability=self.mean() * factor / trials)
