"""A frequency's distribution function as a table, so that one kernel draws counts from every family."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.frequency import Frequency
from keelmark.kernels.bits import Stream
from keelmark.kernels.draws import uniform
from keelmark.kernels.jit import inline

_NEGLIGIBLE_LOG_PROBABILITY = -60.0
_GUIDE_SIZE = 1024


class CountTable(NamedTuple):
    smallest: int
    cumulative: NDArray[np.float64]
    """P(N <= smallest + i), ending at exactly 1."""
    guide: NDArray[np.int64]
    """Where in `cumulative` to start looking, for each equal slice of the unit interval."""


def tabulate_counts(frequency: Frequency) -> CountTable:
    """Cover every count that a 52-bit uniform can reach."""
    centre, reach = round(frequency.mean()), math.ceil(12 * math.sqrt(frequency.variance())) + 12
    while frequency.log_probability(np.array([centre + reach]))[0] > _NEGLIGIBLE_LOG_PROBABILITY:
        reach *= 2
    smallest = max(centre - reach, 0)
    cumulative = np.cumsum(np.exp(frequency.log_probability(np.arange(smallest, centre + reach + 1))))
    cumulative /= cumulative[-1]
    guide = np.searchsorted(cumulative, np.arange(_GUIDE_SIZE) / _GUIDE_SIZE, side="right")
    return CountTable(smallest, cumulative, guide.astype(np.int64))


@inline
def draw_count(table: CountTable, stream: Stream) -> tuple[int, Stream]:
    """A count by inversion, from exactly one draw."""
    u, stream = uniform(stream)
    index = table.guide[int(u * _GUIDE_SIZE)]
    while table.cumulative[index] < u:
        index += 1
    return table.smallest + index, stream
