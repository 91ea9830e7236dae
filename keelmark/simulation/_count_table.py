"""Frequencies' distribution functions as a table."""

import math
from collections.abc import Sequence

import numpy as np

from keelmark.errors import Refusal
from keelmark.frequency import Frequency
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.sampling import GUIDE_SIZE, CountTable

_NEGLIGIBLE_LOG_PROBABILITY = -60.0
_MOST_COUNTS = 10**8


def tabulate_counts(frequencies: Sequence[Frequency]) -> CountTable:
    """Cover every count that a 52-bit uniform can reach."""
    smallest, cumulatives = zip(*map(_cumulative, frequencies), strict=True)
    starts = np.cumsum([0, *map(len, cumulatives[:-1])], dtype=np.int64)
    slices = np.arange(GUIDE_SIZE) / GUIDE_SIZE
    guide = np.array([np.searchsorted(cumulative, slices, side="right") for cumulative in cumulatives], np.int64)
    return CountTable(np.concatenate(cumulatives), guide + starts[:, None], np.array(smallest, np.int64) - starts)


def largest_count(table: CountTable) -> int:
    """The most that one draw from each of the table's frequencies can add up to."""
    return int((np.flatnonzero(table.cumulative == 1) + table.shift).sum())


def _cumulative(frequency: Frequency) -> tuple[int, Floats]:
    """The smallest count, and P(N <= each count from it up) as far as the first that is 1."""
    centre = round(frequency.mean())
    reach = math.ceil(12 * math.sqrt(frequency.variance())) + 12
    while frequency.log_probability(np.array([centre + reach]))[0] > _NEGLIGIBLE_LOG_PROBABILITY:
        reach *= 2
    if reach > _MOST_COUNTS:
        raise Refusal(f"The counts of {frequency} range too widely to simulate. Check its parameters.")
    smallest = max(centre - reach, 0)
    cumulative = np.cumsum(np.exp(frequency.log_probability(np.arange(smallest, centre + reach + 1))))
    cumulative /= cumulative[-1]
    return smallest, cumulative[: np.searchsorted(cumulative, 1.0) + 1]
