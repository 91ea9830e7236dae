"""What every frequency family provides."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from keelmark.severity._parametric import Parametric


@dataclass(frozen=True)
class Frequency(Parametric):
    """The distribution of the number of losses, of all sizes, in one year."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def log_probability(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        """ln P(N = count). The simulation needs nothing more from a family."""
