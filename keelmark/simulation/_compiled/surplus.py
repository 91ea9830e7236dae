"""Following an insurer's surplus, and recording the losses that take it through a barrier.

Time passes in blocks. No barrier can be crossed in a block whose losses total less than the headroom it opened
with, so most blocks need that total alone. Only the others have their arrival times drawn.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, open_stream, skip
from keelmark.kernels.draws import uniform
from keelmark.kernels.jit import lean_inline, lean_kernel
from keelmark.simulation._compiled.cubics import Floats
from keelmark.simulation._compiled.sampling import BATCH, CountTable, QuantileTable, draw_count, draw_losses

# What becomes of the barrier once a loss has crossed it.
NEXT_CAPITAL, RAISE_CAPITAL, RAISE_PREMIUM, STAY = range(4)
RECORD_SIZE = 5


class Process(NamedTuple):
    """Time is in years on a clock that the caller chooses. A curve maps each year of it onto itself."""

    counts: CountTable
    """Each segment's number of losses in a block."""
    sizes: QuantileTable
    """Each segment's severity, and last the exponential with mean 1."""
    block: float
    income: Floats
    """One curve, from the time to the years of premium earned. None where they are the same."""
    seasons: Floats
    """A curve a segment, from the share of its losses expected so far to the time. None where they are the same."""


class Buffers(NamedTuple):
    words: Floats
    counts: NDArray[np.int64]
    amounts: Floats
    times: Floats
    unsorted: Floats
    """Two rows: amounts and times."""
    places: NDArray[np.int64]


@lean_kernel
def find_records(
    records: Floats,
    first_path: int,
    last_path: int,
    seed: int,
    process: Process,
    horizon: float,
    rule: int,
    capitals: Floats,
    premium: float,
    space: Buffers,
) -> int:
    """Write (path, capital's index, time, losses paid, years of premium earned) for each crossing, while there is
    room, and return how many there were. A path is the same whatever the horizon, rule, capitals or premium."""
    found = 0
    segments = process.counts.shift.size
    amounts = space.amounts
    times = space.times
    for path in range(first_path, last_path):
        stream = open_stream(seed, path)
        level = 0
        capital = capitals[0]
        rate = premium
        paid = 0.0
        opened = 0.0
        while opened < horizon and capital < math.inf:
            count = 0
            total = 0.0
            for segment in range(segments):
                space.counts[segment], stream = draw_count(process.counts, segment, stream)
                total += _draw_all(process.sizes, segment, stream, space.counts[segment], space.words, amounts, count)
                count = count + space.counts[segment]
                stream = skip(stream, space.counts[segment])
            if paid + total - rate * _along(process.income, 0, opened) > capital:
                if segments == 1:
                    _space_out(process, stream, count, opened, space)
                else:
                    _interleave(process, stream, count, opened, space)
                so_far = paid
                for loss in range(count):
                    so_far += amounts[loss]
                    earned = _along(process.income, 0, times[loss])
                    while so_far - rate * earned > capital and times[loss] <= horizon:
                        if found < records.shape[0]:
                            records[found, 0] = path
                            records[found, 1] = level
                            records[found, 2] = times[loss]
                            records[found, 3] = so_far
                            records[found, 4] = earned
                        found += 1
                        if rule == RAISE_CAPITAL:
                            capital = so_far - rate * earned
                        elif rule == RAISE_PREMIUM:
                            rate = (so_far - capital) / earned
                        if rule != NEXT_CAPITAL:
                            break
                        level += 1
                        capital = capitals[level] if level < capitals.size else math.inf
            stream = skip(stream, count + 1)  # the arrival times, whether drawn or not
            paid = paid + total
            opened = opened + process.block
    return found


@lean_inline
def _draw_all(
    table: QuantileTable, model: int, stream: Stream, count: int, words: Floats, values: Floats, offset: int
) -> float:
    total = 0.0
    for done in range(0, count, BATCH):
        total += draw_losses(table, model, skip(stream, done), min(count - done, BATCH), words, values, offset + done)
    return total


@lean_inline
def _along(curves: Floats, row: int, time: float) -> float:
    if curves.shape[0] == 0:
        return time
    year = int(time)
    position = (time - year) * (curves.shape[1] - 1)
    knot = int(position)
    return float(year + curves[row, knot] + (position - knot) * (curves[row, knot + 1] - curves[row, knot]))


@lean_inline
def _space_out(process: Process, stream: Stream, count: int, opened: float, space: Buffers) -> None:
    """Given their number, the gaps between arrivals are exponentials scaled to fill the block."""
    stretch = process.block / _draw_all(process.sizes, 1, stream, count + 1, space.words, space.times, 0)
    elapsed = 0.0
    for loss in range(count):
        elapsed += space.times[loss]
        space.times[loss] = opened + stretch * elapsed


@lean_inline
def _interleave(process: Process, stream: Stream, count: int, opened: float, space: Buffers) -> None:
    """Give each loss a time in its own segment's season, and sort: into as many slots as losses, then by insertion."""
    unsorted = space.unsorted
    places = space.places
    amounts = space.amounts
    times = space.times
    for slot in range(count + 1):
        places[slot] = 0
    loss = 0
    for segment in range(space.counts.size):
        for _ in range(space.counts[segment]):
            u, stream = uniform(stream)
            unsorted[0, loss] = amounts[loss]
            unsorted[1, loss] = _along(process.seasons, segment, u)
            places[min(int(unsorted[1, loss] * count), count - 1) + 1] += 1
            loss += 1
    for slot in range(count):
        places[slot + 1] += places[slot]
    for loss in range(count):
        slot = min(int(unsorted[1, loss] * count), count - 1)
        amounts[places[slot]] = unsorted[0, loss]
        times[places[slot]] = opened + process.block * unsorted[1, loss]
        places[slot] += 1
    for loss in range(1, count):
        place = loss
        while place > 0 and times[place - 1] > times[place]:
            times[place - 1], times[place] = times[place], times[place - 1]
            amounts[place - 1], amounts[place] = amounts[place], amounts[place - 1]
            place -= 1
