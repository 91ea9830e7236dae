"""Checks on a caller's arguments."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import UsageError
from keelmark.reserving._arrays import Floats


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise UsageError(f"{name} is one of {', '.join(choices)}; not {value!r}.")


def require_whole(name: str, value: object, *, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def require_number(name: str, value: object, *, above: float) -> None:
    if not isinstance(value, Real) or not above < float(value) < math.inf:
        raise UsageError(f"{name} must be a number above {above:g}, not {value!r}.")


def checked_levels(levels: ArrayLike) -> Floats:
    fractions = np.asarray(levels, dtype=np.float64)
    if not np.all((fractions > 0) & (fractions < 1)):
        raise UsageError(f"Levels are fractions between 0 and 1, such as 0.995, not {fractions.tolist()}.")
    return fractions
