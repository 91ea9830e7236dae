"""Simulated years of a scenario, for adding to other risks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, open_stream
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.draws import gamma, uniform
from keelmark.kernels.jit import inline, kernel
from keelmark.kernels.seeds import derive_seed
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._parts import Year

_DRAWS_A_CHUNK = 2_000_000
_INVERTED_MEAN = 40.0  # the largest binomial mean that is drawn by inversion


class _Tables(NamedTuple):
    cumulative: Floats
    """Of the kinds of year."""
    first_part: NDArray[np.int64]
    """Of each kind of year, and one more to end the last; likewise `first_amount` of each part."""
    exposures: NDArray[np.int64]
    probabilities: Floats
    first_amount: NDArray[np.int64]
    amounts: Floats
    """Within a part, the likeliest first."""
    remaining: Floats
    """The probability of this amount or a later one."""


def simulate(
    years: Sequence[Year], simulations: int, seed: int, threads: int | None, progress: Progress | None
) -> Floats:
    parts = [part for year in years for part in year.parts]
    orders = [np.argsort(-part.shares, kind="stable") for part in parts]
    cumulative = np.cumsum([year.probability for year in years])
    tables = _Tables(
        cumulative / cumulative[-1],
        np.cumsum([0, *(len(year.parts) for year in years)], dtype=np.int64),
        np.array([part.exposures for part in parts], dtype=np.int64),
        np.array([part.probability for part in parts], dtype=np.float64),
        np.cumsum([0, *(part.amounts.size for part in parts)], dtype=np.int64),
        np.concatenate([part.amounts[order] for part, order in zip(parts, orders, strict=True)]),
        np.concatenate([part.shares[order][::-1].cumsum()[::-1] for part, order in zip(parts, orders, strict=True)]),
    )
    draws = max(sum(1 + min(part.count, _INVERTED_MEAN * part.amounts.size) for part in year.parts) for year in years)
    key = derive_seed(seed, "scenario")
    totals = np.empty(simulations)

    def fill(start: int, stop: int) -> None:
        _fill_years(totals[start:stop], start, key, tables)

    run_chunks(fill, simulations, chunk_size=math.ceil(_DRAWS_A_CHUNK / draws), threads=threads, progress=progress)
    return totals


@kernel
def _fill_years(totals: Floats, first_year: int, seed: int, tables: _Tables) -> None:
    cumulative, first_part, exposures, probabilities, first_amount, amounts, remaining = tables
    for year in range(totals.size):
        u, stream = uniform(open_stream(seed, first_year + year))
        kind = 0
        total = 0.0
        while cumulative[kind] < u:
            kind += 1
        for part in range(first_part[kind], first_part[kind + 1]):
            count, stream = _binomial(stream, exposures[part], probabilities[part])
            at = first_amount[part]
            last = first_amount[part + 1] - 1
            # While the next amount would take several losses, count them at once; then draw the rest one by one.
            while at < last and count * (1 - remaining[at + 1] / remaining[at]) > 3:
                later, stream = _binomial(stream, count, remaining[at + 1] / remaining[at])
                total += (count - later) * amounts[at]
                count = later
                at = at + 1
            if at == last:
                total += count * amounts[at]
                continue
            for _ in range(count):
                u, stream = uniform(stream)
                low = at
                high = last
                while low < high:
                    middle = (low + high + 1) // 2
                    low, high = (middle, high) if remaining[middle] > u * remaining[at] else (low, middle - 1)
                total += amounts[low]
        totals[year] = total


@inline
def _binomial(stream: Stream, trials: int, probability: float) -> tuple[int, Stream]:
    """Exact for any size: a beta draw of the middle one of `trials` uniforms settles half of them (Devroye, 1986)."""
    count = 0
    while trials * min(probability, 1 - probability) > _INVERTED_MEAN:
        rank = (trials + 1) // 2
        below, stream = gamma(stream, float(rank))
        above, stream = gamma(stream, float(trials + 1 - rank))
        middle = below / (below + above)
        if middle <= probability:
            count = count + rank
            trials = trials - rank
            probability = (probability - middle) / (1 - middle)
        else:
            trials = rank - 1
            probability = probability / middle
    rarer = min(probability, 1 - probability)
    u, stream = uniform(stream)
    hits = 0
    mass = math.exp(trials * math.log1p(-rarer))
    odds = rarer / (1 - rarer)
    # Rounding can leave a sliver of u that no mass covers: stop once the masses are below its resolution.
    while u > mass and hits < trials and (mass > 1e-18 or hits < _INVERTED_MEAN):
        u -= mass
        mass *= odds * (trials - hits) / (hits + 1)
        hits += 1
    return count + (hits if probability <= 0.5 else trials - hits), stream
