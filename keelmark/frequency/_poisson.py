"""The Poisson frequency, with an even or a seasonal intensity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from keelmark.errors import UsageError
from keelmark.frequency._base import Frequency


@dataclass(frozen=True)
class Poisson(Frequency):
    """The Poisson frequency, with P(N = n) = exp(-rate) rate^n / n!."""

    family: ClassVar[str] = "poisson"

    rate: float
    """The expected number of losses a year, above zero."""

    def mean(self) -> float:
        return self.rate

    def variance(self) -> float:
        return self.rate

    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.asarray(counts * math.log(self.rate) - self.rate - gammaln(counts + 1))

    def generating_function(self, z: ArrayLike) -> NDArray[np.complex128]:
        return np.asarray(np.exp(self.rate * (np.asarray(z, dtype=np.complex128) - 1)))

    def _scaled(self, factor: float) -> Self:
        return replace(self, rate=self.rate * factor)


@dataclass(frozen=True)
class SeasonalPoisson(Poisson):
    """A Poisson process with intensity rate (1 + amplitude cos 2 pi (t - peak)), t years into the projected year.

    The a + 2 pi b sin 2 pi (t - c) of Chernobai et al. has rate a, amplitude 2 pi b / a and peak c + 1/4.
    A whole year's count is Poisson with mean `rate`.
    """

    family: ClassVar[str] = "seasonal_poisson"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"amplitude", "peak"})

    amplitude: float
    """How far the intensity swings above and below `rate`, as a fraction of it from 0 to 1."""
    peak: float
    """When the intensity is highest, as a fraction from 0 to 1 of the way through the projected year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("amplitude", "peak"):
            value = getattr(self, name)
            if not 0 <= value <= 1:
                raise UsageError(f"The {self.family} parameter {name} is a fraction from 0 to 1, not {value:g}.")

    def integrated_intensity(self, years: ArrayLike) -> NDArray[np.float64]:
        times = np.asarray(years, dtype=np.float64)
        wave = np.sin(math.tau * (times % 1 - self.peak)) + np.sin(math.tau * self.peak)
        return np.asarray(self.rate * (times + self.amplitude * wave / math.tau))
