"""What every frequency family provides."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import UsageError
from keelmark.severity._parametric import Parametric


@dataclass(frozen=True)
class Frequency(Parametric):
    """The distribution of the number N of losses, of all sizes, in one year, and the base class of every family.

    Years are independent and alike.
    """

    @abstractmethod
    def mean(self) -> float:
        """The expected number of losses in a year."""

    @abstractmethod
    def variance(self) -> float:
        """The variance of the number of losses in a year."""

    @abstractmethod
    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        """The log probability ln P(N = count) of each count, which is what the simulation draws from.

        Args:
            counts: A NumPy array of whole numbers, zero or more.
        """

    @abstractmethod
    def generating_function(self, z: ArrayLike) -> NDArray[np.complex128]:
        """The probability generating function E[z^N], as a complex array.

        Args:
            z: A complex number on or within the unit circle, or an array of them.
        """

    def integrated_intensity(self, years: ArrayLike) -> NDArray[np.float64]:
        """The expected number of losses from the start of the projected year to each time.

        Args:
            years: A time in years from that start, or an array of them.
        """
        return self.mean() * np.asarray(years, dtype=np.float64)

    def scaled(self, factor: float) -> Self:
        """The same family with its mean times `factor`.

        Below 1 this is the count left when each loss is kept with that probability. Above 1 it undoes that; a binomial
        gains trials only if it has too few for the new mean.

        Args:
            factor: A positive number.

        Raises:
            UsageError: If the factor is not positive and finite.
        """
        if not 0 < factor < math.inf:
            raise UsageError(f"A frequency is scaled by a positive number, not {factor}.")
        return self._scaled(factor)

    @abstractmethod
    def _scaled(self, factor: float) -> Self: ...
