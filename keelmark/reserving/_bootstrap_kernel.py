"""The compiled loop of the bootstrap."""

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, open_stream
from keelmark.kernels.draws import bounded_integer, gamma
from keelmark.kernels.jit import inline, kernel
from keelmark.reserving._odp import OdpFit

# Giving up matters only for triangles that are refused anyway; it keeps them from looping for ever.
_MOST_ATTEMPTS = 50


@kernel
def simulate_reserves(
    fit: OdpFit,
    latest_column: NDArray[np.intp],
    first_needed: int,
    volume_floors: NDArray[np.float64],
    seed: int,
    start: int,
    stop: int,
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Reserves by replicate and origin, and how many replicates were redrawn on account of each link.

    A resampled triangle is drawn again if a volume falls to its floor. If no draw passes, the rest of the
    chunk is left NaN.
    """
    origins, links = len(latest_column), len(volume_floors)
    reserves = np.full((stop - start, origins), np.nan)
    redrawn = np.zeros(links, np.int64)
    latest, volumes, movements = np.empty(origins), np.empty(links), np.empty(links)
    # What one unit held at each age goes on to gain, and to lose.
    rises, falls = np.zeros(links + 1), np.zeros(links + 1)

    for replicate in range(start, stop):
        stream = open_stream(seed, replicate)
        for attempt in range(_MOST_ATTEMPTS):
            stream = _resample(fit, stream, latest, volumes, movements)
            thin_link = _first_thin_link(volumes, volume_floors)
            if thin_link < 0:
                break
            if attempt == 0:
                redrawn[thin_link] += 1
        else:
            return reserves, redrawn

        for link in range(links - 1, first_needed - 1, -1):
            growth = movements[link] / volumes[link] if movements[link] != 0 else 0.0
            rise, fall = (1 + growth) * rises[link + 1], (1 + growth) * falls[link + 1]
            if growth < -1:
                rise, fall = -fall, -rise
            rises[link], falls[link] = rise + max(growth, 0.0), fall + max(-growth, 0.0)

        # Gammas of one scale add up to a gamma: two draws per origin stand for all its future cells.
        for origin in range(origins):
            amount, column = latest[origin], latest_column[origin]
            rise, stream = _with_process_error(stream, abs(amount) * rises[column], fit.dispersion)
            fall, stream = _with_process_error(stream, abs(amount) * falls[column], fit.dispersion)
            reserves[replicate - start, origin] = rise - fall if amount >= 0 else fall - rise
    return reserves, redrawn


@inline
def _resample(
    fit: OdpFit,
    stream: Stream,
    latest: NDArray[np.float64],
    volumes: NDArray[np.float64],
    movements: NDArray[np.float64],
) -> Stream:
    """Draw a triangle, keeping only the sums that the chain ladder needs from it."""
    bounds, links, means, spreads, residuals, _, _ = fit
    for link in range(len(volumes)):
        volumes[link] = movements[link] = 0.0
    for origin in range(len(latest)):
        cumulative = 0.0
        # Unsigned indices spare numba its test for negative ones.
        for cell in range(np.uintp(bounds[origin]), np.uintp(bounds[origin + 1])):
            pick, stream = bounded_integer(stream, len(residuals))
            increment = means[cell] + spreads[cell] * residuals[np.uintp(pick)]
            link = links[cell]
            if link >= 0:
                volumes[link] += cumulative
                movements[link] += increment
            cumulative += increment
        latest[origin] = cumulative
    return stream


@inline
def _first_thin_link(volumes: NDArray[np.float64], floors: NDArray[np.float64]) -> int:
    for link in range(len(volumes)):
        if volumes[link] <= floors[link]:
            return link
    return -1


@inline
def _with_process_error(stream: Stream, mean: float, dispersion: float) -> tuple[float, Stream]:
    if dispersion == 0:
        return mean, stream
    draw, stream = gamma(stream, mean / dispersion)
    return draw * dispersion, stream
