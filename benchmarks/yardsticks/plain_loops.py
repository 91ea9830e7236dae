"""The compiled loops that Keelmark's kernels are measured against."""

import math

import numba
import numpy as np

from keelmark.frequency import Poisson
from keelmark.kernels.bits import next_bits, open_stream
from keelmark.kernels.chunks import run_chunks
from keelmark.simulation._compiled.cubics import store_word
from keelmark.simulation._compiled.sampling import draw_count
from keelmark.simulation._count_table import tabulate_counts
from keelmark.simulation._workload import paths_per_chunk

LOGNORMAL, WEIBULL, GPD = range(3)


def bits_alone(rate, years, seed):
    """The floor: the same chunks, threads and counts, with each loss's random bits drawn and nothing made of them."""
    counts = tabulate_counts([Poisson(rate)])
    chunk_size = paths_per_chunk(years, rate)
    return run_chunks(lambda start, stop: _fold_bits(counts, seed, start, stop), years, chunk_size=chunk_size)


@numba.njit(nogil=True)
def _fold_bits(counts, seed, start, stop):
    folded = np.zeros(stop - start)
    for year in range(start, stop):
        count, stream = draw_count(counts, 0, open_stream(seed, year))
        word = np.uint64(0)
        for _ in range(count):
            bits, stream = next_bits(stream)
            word ^= bits
            store_word(folded, year - start, np.uint64(word).view(np.float64))
    return folded


def _ruin_times(family, first, second, rate, capital, premium, horizon, paths):
    """Loss by loss with numba's own random numbers, as an actuary would write it. A path stops at ruin."""
    times = np.full(paths, np.inf)
    for path in numba.prange(paths):
        time, paid = np.random.exponential(1 / rate), 0.0
        while time <= horizon:
            if family == LOGNORMAL:
                paid += np.random.lognormal(first, second)
            elif family == WEIBULL:
                paid += second * np.random.weibull(first)
            else:
                paid += second * (math.pow(1 - np.random.random(), -first) - 1) / first
            if paid > capital + premium * time:
                times[path] = time
                break
            time += np.random.exponential(1 / rate)
    return times


ruin_on_one_core = numba.njit(_ruin_times)
ruin_on_every_core = numba.njit(parallel=True)(_ruin_times)
