"""Losses together with the thresholds below which they would have gone unrecorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import DataError, UsageError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Sample:
    """Positive amounts, each at or above its own threshold."""

    amounts: Floats
    thresholds: Floats

    @classmethod
    def checked(cls, amounts: ArrayLike, threshold: ArrayLike) -> Self:
        losses, floors = as_numbers(amounts, "amounts"), checked_thresholds(threshold)
        if losses.ndim != 1:
            raise UsageError(f"The amounts must be one column of numbers, not of shape {losses.shape}.")
        if floors.ndim and floors.shape != losses.shape:
            raise UsageError(f"There are {losses.size} losses but {floors.size} thresholds. Give one, or one a loss.")
        floors = np.broadcast_to(floors, losses.shape)
        _reject(losses, ~np.isfinite(losses), "missing or infinite", "Correct them or leave them out.")
        _reject(losses, losses <= 0, "zero or negative", "Leave out nil claims and recoveries.")
        _reject(losses, losses < floors, "below the threshold", "Lower the threshold or leave them out.")
        return cls(losses, floors)

    def in_units_of(self, unit: float) -> "Sample":
        return Sample(self.amounts / unit, self.thresholds / unit)


def as_numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {name} must be numbers: {error}.") from error


def checked_thresholds(threshold: ArrayLike) -> Floats:
    thresholds = as_numbers(threshold, "thresholds")
    wrong = ~(np.isfinite(thresholds) & (thresholds >= 0))
    if wrong.any():
        error = DataError if thresholds.ndim else UsageError
        raise error(f"A threshold must be a number of zero or more, not {thresholds[wrong][0]:g}.")
    return thresholds


def _reject(amounts: Floats, wrong: NDArray[np.bool_], problem: str, remedy: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise DataError(
            f"Losses that are {problem}: {wrong.sum():,} of {amounts.size:,}, "
            f"the first being loss {first + 1:,} ({amounts[first]:.12g}). {remedy}"
        )
