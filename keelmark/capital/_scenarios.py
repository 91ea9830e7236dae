"""Checking a table of scenarios."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import DataError

Floats = NDArray[np.float64]

# Relative slack on sums of probabilities: far above rounding, far below any scenario that matters.
PROBABILITY_SLACK = 1e-9


def checked_column(values: ArrayLike, name: str) -> Floats:
    try:
        column = np.asarray(np.ma.asarray(values, dtype=np.float64).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be numbers: {error}.") from None
    if column.ndim != 1 or column.size == 0:
        raise DataError(f"{name} must be one number per scenario, but have shape {column.shape}.")
    is_finite = np.isfinite(column)
    if not is_finite.all():
        index = is_finite.argmin()
        raise DataError(f"{name} hold {column[index]} at index {index}. Every scenario needs a finite value.")
    return column


def checked_columns(losses: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    names = {risk: f'The losses of "{risk}"' if risk else "The losses" for risk in losses}
    columns = {risk: checked_column(losses[risk], name) for risk, name in names.items()}
    if not columns:
        raise DataError("There are no risks.")
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f'"{risk}" has {len(column):,}' for risk, column in columns.items())
        raise DataError(f"Every risk needs the same scenarios, but {lengths}.")
    return columns


def checked_probabilities(probabilities: ArrayLike, scenarios: int) -> Floats:
    weights = checked_column(probabilities, "The probabilities")
    if len(weights) != scenarios:
        raise DataError(f"There are {len(weights):,} probabilities for {scenarios:,} scenarios.")
    if weights.min() < 0:
        raise DataError(f"The probability at index {weights.argmin()} is negative.")
    if abs(weights.sum() - 1) > PROBABILITY_SLACK:
        raise DataError(
            f"The probabilities add up to {weights.sum():.12g}, not 1. "
            "Include the scenario with no loss, or rescale them if they were rounded."
        )
    return weights
