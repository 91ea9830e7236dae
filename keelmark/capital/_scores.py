"""A sample of a Gaussian or t copula, a few coordinates at a time so that the whole of it is never held."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from keelmark.capital._scenarios import Floats
from keelmark.kernels.bits import open_stream
from keelmark.kernels.chunks import run_chunks
from keelmark.kernels.draws import gamma, normal
from keelmark.kernels.jit import kernel

# Only their order counts, and single precision keeps it wherever two years differ in the seventh digit.
Scores = NDArray[np.float32]

_MEMBERS_AT_ONCE = 5  # more would raise the peak of memory above that of the allocation which follows
_YEARS_PER_CHUNK = 2**16


def scores(loadings: Floats, degrees_of_freedom: float, seed: int, years: int) -> Iterator[Floats]:
    """For each row of the lower triangle `loadings`: its sum of each year's normals, over that year's root of a
    chi-square. The same array holds each in turn."""
    held = np.empty((min(len(loadings), _MEMBERS_AT_ONCE), years), np.float32)
    widened = np.empty(years)
    for first in range(0, len(loadings), _MEMBERS_AT_ONCE):
        last = first + _MEMBERS_AT_ONCE
        rows = np.ascontiguousarray(loadings[first:last, :last])
        run_chunks(functools.partial(_fill, held, rows, degrees_of_freedom, seed), years, chunk_size=_YEARS_PER_CHUNK)
        for row in held[: len(rows)]:
            widened[:] = row
            yield widened


@kernel
def _fill(held: Scores, loadings: Floats, degrees_of_freedom: float, seed: int, start: int, stop: int) -> None:
    members, factors = loadings.shape
    normals = np.empty(factors)
    for year in range(start, stop):
        stream = open_stream(seed, year)
        scale = 1.0
        if degrees_of_freedom < math.inf:
            square, stream = gamma(stream, degrees_of_freedom / 2)
            scale = 1 / math.sqrt(square)
        for factor in range(factors):
            normals[factor], stream = normal(stream)
        for member in range(members):
            score = 0.0
            for factor in range(factors):
                score += loadings[member, factor] * normals[factor]
            held[member, year] = score * scale
