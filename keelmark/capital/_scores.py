"""One coordinate of a Gaussian or t copula's sample, so that the whole sample is never held."""

import math

import numpy as np

from keelmark.capital._scenarios import Floats
from keelmark.kernels.bits import open_stream, skip
from keelmark.kernels.draws import gamma, normal
from keelmark.kernels.jit import kernel

_DRAWS_PER_NORMAL = 1024


def scores(loadings: Floats, degrees_of_freedom: float, seed: int, start: int, stop: int) -> Floats:
    """For each year in the range, the sum of `loadings` times its own normals, over its own root of a chi-square."""
    values = np.empty(stop - start)
    _fill(values, start, seed, loadings, degrees_of_freedom)
    return values


@kernel
def _fill(values: Floats, first_year: int, seed: int, loadings: Floats, degrees_of_freedom: float) -> None:
    for year in range(values.size):
        stream, score = open_stream(seed, first_year + year), 0.0
        for factor in range(loadings.size):
            if loadings[factor] != 0:
                score += loadings[factor] * normal(skip(stream, (factor + 1) * _DRAWS_PER_NORMAL))[0]
        if degrees_of_freedom < math.inf:
            score /= math.sqrt(gamma(stream, degrees_of_freedom / 2)[0])
        values[year] = score
