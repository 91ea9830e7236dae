"""What every reserving method returns."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark._caveat import caveats_in
from keelmark.errors import Refusal
from keelmark.reserving._arguments import checked_levels
from keelmark.reserving._arrays import Floats, Mask
from keelmark.reserving._display import Displayed, with_total
from keelmark.reserving._pattern.projection import Projection


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Reserves(Displayed):
    """The latest amounts, reserves and ultimates by origin, which every reserving method returns."""

    origins: tuple[str, ...]
    """The origins' labels, oldest first. Every array by origin is in this order."""
    latest: Floats
    """Each origin's last known cumulative amount."""
    reserve: Floats
    """By origin, the ultimate less the latest amount: the unpaid on a paid triangle, the IBNR on an incurred one."""
    notes: tuple[str, ...]
    """What a reader must know before relying on the figures."""
    _development: Projection
    """The pattern by which the reserve is expected to emerge."""

    @property
    def ultimate(self) -> Floats:
        """By origin, the latest amount plus the reserve."""
        return self.latest + self.reserve

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that can move the total, such as that of a factor which no link ratio gave."""
        return tuple(caveats_in(self.notes))

    @property
    def unprojected(self) -> Mask:
        """By origin, whether its reserve is unknown. It adds nothing to `reserve`, and is NaN in `to_frame`."""
        return unprojected_in(self.origins, self.notes)

    def _complete(self) -> Self:
        """For a use that needs the whole book's total."""
        for caveat in caveats_in(self.notes):
            if caveat.left_out:
                raise Refusal(f"{caveat.problem} Use longer periods, an earlier date, or pool segments.")
        return self

    @property
    def factors(self) -> Floats:
        """The development factors from each age to the next. One that has no estimate and no use is NaN."""
        factors = self._development.factors[:-1]
        return np.where(np.isinf(factors), np.nan, factors)

    @property
    def tail(self) -> float:
        """The tail factor, from the last age to ultimate. It is 1 if there is no tail."""
        return float(self._development.factors[-1])

    def _less(self, amounts: Floats) -> Self:
        """The same ultimates and errors, with these amounts moved from the reserves to the latest."""
        return replace(self, latest=self.latest + amounts, reserve=self.reserve - amounts)

    def to_frame(self) -> pd.DataFrame:
        """A row per origin, then the total with origin None. `std_error` is NaN if the method has none."""
        frame = with_total(self.origins, latest=self.latest, ultimate=self.ultimate, reserve=self.reserve)
        frame.loc[np.append(self.unprojected, False), ["ultimate", "reserve"]] = np.nan
        return frame.assign(std_error=np.nan)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class UncertainReserves(Reserves):
    """Reserves with a standard error of prediction, and a distribution for their total."""

    std_error: Floats
    """The standard error of prediction of each origin's reserve."""
    total_std_error: float
    """The standard error of prediction of the total reserve."""

    @abstractmethod
    def quantiles(self, levels: ArrayLike) -> Floats:
        """The quantiles of the total reserve.

        Args:
            levels: A probability or an array of them, each strictly between 0 and 1, such as 0.995.

        Returns:
            Amounts, in the shape of `levels`.
        """

    @abstractmethod
    def percentile(self, reserve: float) -> float:
        """The probability that the total reserve needed is below `reserve`, counting a tie as half.

        Args:
            reserve: An amount for all origins together, such as the booked reserve.

        Returns:
            A fraction from 0 to 1.
        """

    def to_frame(self) -> pd.DataFrame:
        errors = np.where(self.unprojected, np.nan, self.std_error)
        return super().to_frame().assign(std_error=np.append(errors, self.total_std_error))


def unprojected_in(origins: tuple[str, ...], notes: Iterable[str]) -> Mask:
    left_out = {origin for caveat in caveats_in(notes) for origin in caveat.left_out}
    return np.array([origin in left_out for origin in origins])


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
