"""Figures that a caller gives origin by origin."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.triangle import Triangle, row_of

ByOrigin = ArrayLike | Mapping[Any, float] | Triangle
"""One figure for all; one for each origin in order; a mapping or a Series by origin; or a triangle's latest."""


def by_origin(name: str, given: ByOrigin, triangle: Triangle) -> Floats:
    """NaN for an origin that a mapping leaves out."""
    count = len(triangle.origins)
    if isinstance(given, Triangle):
        given = dict(zip(given.origins, given.latest, strict=True))
    if isinstance(given, pd.Series) and len(given) and isinstance(given.index[0], int | np.integer):
        given = given.to_numpy() if given.index[0] < 1000 else given  # row numbers, not years
    try:
        if not isinstance(given, Mapping | pd.Series):
            return np.array(np.broadcast_to(np.asarray(given, dtype=np.float64), count))
        by_row = {}
        for origin, figure in given.items():
            row = row_of(triangle, origin)
            if row is not None:
                if row in by_row:
                    raise ValueError(f"origin {origin} appears twice")
                by_row[row] = figure
        return np.array([by_row.get(row) for row in range(count)], dtype=np.float64)
    except Refusal as refusal:
        raise Refusal(f"In {name}, {refusal}") from None
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must give a number for each of the {count} origins: {error}") from None
