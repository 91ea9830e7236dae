"""What every reserving method returns."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.reserving._arguments import checked_levels
from keelmark.reserving._arrays import Floats
from keelmark.reserving._display import Displayed, with_total
from keelmark.reserving._pattern.projection import Projection


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Reserves(Displayed):
    """Amounts by origin. `notes` says what a reader must know before relying on them."""

    origins: tuple[str, ...]
    latest: Floats
    reserve: Floats
    notes: tuple[str, ...]
    _development: Projection
    """The pattern by which the reserve is expected to emerge."""

    @property
    def ultimate(self) -> Floats:
        return self.latest + self.reserve

    @property
    def factors(self) -> Floats:
        """From each age to the next. One that has no estimate and no use is NaN."""
        factors = self._development.factors[:-1]
        return np.where(np.isinf(factors), np.nan, factors)

    @property
    def tail(self) -> float:
        return float(self._development.factors[-1])

    def _less(self, amounts: Floats) -> Self:
        """The same ultimates and errors, with these amounts moved from the reserves to the latest."""
        return replace(self, latest=self.latest + amounts, reserve=self.reserve - amounts)

    def to_frame(self) -> pd.DataFrame:
        """A row per origin, then the total with origin None. `std_error` is NaN if the method has none."""
        frame = with_total(self.origins, latest=self.latest, ultimate=self.ultimate, reserve=self.reserve)
        return frame.assign(std_error=np.nan)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class UncertainReserves(Reserves):
    """Reserves with a standard error of prediction, and a distribution for their total."""

    std_error: Floats
    total_std_error: float

    @abstractmethod
    def quantiles(self, levels: ArrayLike) -> Floats:
        """Of the total reserve."""

    @abstractmethod
    def percentile(self, reserve: float) -> float:
        """The probability that the total reserve needed is below `reserve`, counting a tie as half."""

    def to_frame(self) -> pd.DataFrame:
        return super().to_frame().assign(std_error=np.append(self.std_error, self.total_std_error))


def common_fields(development: Projection, reserve: Floats, notes: Iterable[str]) -> dict[str, Any]:
    return {
        "origins": development.layout.triangle.origins,
        "latest": development.latest,
        "reserve": reserve,
        "notes": tuple(dict.fromkeys(notes)),
        "_development": development,
    }


def normal_scores(levels: ArrayLike) -> Floats:
    fractions = checked_levels(levels)
    return np.reshape([NormalDist().inv_cdf(level) for level in fractions.flat], fractions.shape)


def percentile_of_certainty(reserve: float, certain: float) -> float:
    return 0.5 if np.isclose(reserve, certain, rtol=1e-9, atol=0) else float(reserve > certain)
