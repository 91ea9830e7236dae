"""What every reserving method returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import UsageError


@dataclass(frozen=True, eq=False, kw_only=True)
class Reserves:
    """Amounts by origin. `notes` says what a reader must know before relying on them."""

    origins: tuple[str, ...]
    latest: NDArray[np.float64]
    reserve: NDArray[np.float64]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def ultimate(self) -> NDArray[np.float64]:
        return self.latest + self.reserve

    def to_frame(self) -> pd.DataFrame:
        """A row per origin, then the total with origin None. `std_error` is NaN if the method has none."""
        amounts = {"latest": self.latest, "ultimate": self.ultimate, "reserve": self.reserve}
        return pd.DataFrame(
            {
                "origin": pd.Series([*self.origins, None], dtype=object),
                **{name: np.append(values, values.sum()) for name, values in amounts.items()},
                "std_error": np.nan,
            }
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertainReserves(Reserves):
    """Reserves with a standard error of prediction: process and parameter risk together."""

    std_error: NDArray[np.float64]
    total_std_error: float

    def to_frame(self) -> pd.DataFrame:
        return super().to_frame().assign(std_error=np.append(self.std_error, self.total_std_error))


def checked_levels(levels: ArrayLike) -> NDArray[np.float64]:
    fractions = np.asarray(levels, dtype=np.float64)
    if not np.all((fractions > 0) & (fractions < 1)):
        raise UsageError(f"Levels are fractions between 0 and 1, such as 0.995, not {fractions.tolist()}.")
    return fractions
