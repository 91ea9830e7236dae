"""The chain ladder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from keelmark.reserving._development import develop
from keelmark.reserving._notes import projection_notes
from keelmark.reserving._reserves import Reserves
from keelmark.reserving._triangle import Triangle


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainLadder(Reserves):
    """`factors[k]` leads from `ages[k]` to the next age. One that has no estimate and no use is NaN."""

    factors: NDArray[np.float64]


def chain_ladder(triangle: Triangle) -> ChainLadder:
    """Project each origin's latest amount to the last age, with volume-weighted factors and no tail.

    f[k] = sum C[i, k + 1] / sum C[i, k], over the origins known at both ages.

    >>> triangle = Triangle([[100, 150], [200, None]], origins=[2023, 2024], ages=[12, 24])
    >>> chain_ladder(triangle).reserve.tolist()
    [0.0, 100.0]
    """
    development = develop(triangle)
    return ChainLadder(
        origins=triangle.origins,
        latest=development.latest,
        reserve=development.reserve(),
        notes=tuple(projection_notes(development)),
        factors=development.factors,
    )
