"""Figures that a caller gives origin by origin."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.calendar import Period
from keelmark.reserving._data.triangle import Triangle

ByOrigin = ArrayLike | Mapping[Any, float] | Triangle
"""One figure for all; one for each origin in order; a mapping or a Series by origin; or a triangle's latest."""


def by_origin(name: str, given: ByOrigin, origins: tuple[str, ...]) -> Floats:
    """NaN for an origin that a mapping leaves out."""
    if isinstance(given, Triangle):
        given = dict(zip(given.origins, given.latest, strict=True))
    if isinstance(given, pd.Series) and len(given) and isinstance(given.index[0], int | np.integer):
        given = given.to_numpy() if given.index[0] < 1000 else given  # row numbers, not years
    try:
        if isinstance(given, Mapping | pd.Series):
            starts = {Period.parse(origin).start: figure for origin, figure in given.items()}
            if len(starts) < len(given):
                raise ValueError("an origin appears twice")
            return np.array([starts.get(Period.parse(origin).start) for origin in origins], dtype=np.float64)
        return np.array(np.broadcast_to(np.asarray(given, dtype=np.float64), len(origins)))
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must give a number for each of the {len(origins)} origins: {error}") from None
