"""Drawing counts and losses from tables, so that one kernel serves every family.

64 random bits, read as a signed integer and converted to a float, give a sign and a probability
p = |integer| / 2**64 of at most one half. A positive sign means the loss exceeded with probability p, a
negative one the loss not reached with probability p. The float's sign, exponent and six leading mantissa bits
pick a cell of the table, and the rest of the mantissa is the position in it. Cells thus shrink in step with p,
and both ends of the distribution are as accurate as its middle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, bits_at
from keelmark.kernels.draws import uniform
from keelmark.kernels.jit import inline
from keelmark.simulation._compiled.cubics import LANES, Floats, evaluate_cubics

OCTAVES = 64
CELLS_PER_OCTAVE = 64
CELLS_PER_SIDE = OCTAVES * CELLS_PER_OCTAVE
GUIDE_SIZE = 1024
BATCH = 256
PADDING = 8
"""How far beyond its last loss `draw_losses` may write."""

_POSITION_BITS = 46
_MODEL_SIZE = 2 * CELLS_PER_SIDE * 4


class CountTable(NamedTuple):
    """The distribution functions of one or more frequencies, end to end."""

    cumulative: Floats
    guide: NDArray[np.int64]
    """A row a model: where in `cumulative` to start looking, for each equal slice of the unit interval."""
    shift: NDArray[np.int64]
    """What to add to a place in `cumulative` to get the model's count."""


class QuantileTable(NamedTuple):
    """The quantile functions of one or more severities, end to end."""

    cubics: Floats
    """Four coefficients a cell, constant term first, and at the very end a cell of zeros. A cell that no one cubic
    fits holds NaN, then its first row of `pieces` and the row after its last."""
    pieces: Floats
    """A row a piece: the position where it starts, its width, and four coefficients."""


class Scratch(NamedTuple):
    starts: NDArray[np.uint64]
    positions: Floats


def new_scratch() -> Scratch:
    return Scratch(np.empty(BATCH + PADDING, np.uint64), np.empty(BATCH + PADDING))


@inline
def draw_count(table: CountTable, model: int, stream: Stream) -> tuple[int, Stream]:
    """A count by inversion, from exactly one draw."""
    u, stream = uniform(stream)
    index = np.uint64(table.guide[model, np.uint64(np.int64(u * GUIDE_SIZE))])
    while table.cumulative[index] < u:
        index += np.uint64(1)
    return table.shift[model] + np.int64(index), stream


@inline
def draw_losses(
    table: QuantileTable, model: int, stream: Stream, count: int, scratch: Scratch, losses: Floats, offset: int
) -> float:
    """Write the next `count` draws of `stream`, at most BATCH, to `losses` from `offset`. Returns their sum."""
    starts, positions = scratch
    first_cell = np.uint64(model * _MODEL_SIZE)
    # Kept apart from the look-ups, this loop compiles to vector instructions. Rounding its length up spares it
    # a scalar remainder.
    for draw in range((count + PADDING - 1) & -PADDING):
        start, positions[draw] = locate(bits_at(stream, draw))
        starts[draw] = first_cell + start if draw < count else np.uint64(table.cubics.size - 4)
    return look_up(table, scratch, count, losses, offset)


@inline
def locate(bits: np.uint64) -> tuple[np.uint64, float]:
    """Where the cell's coefficients start, and the position within the cell from 0 to 1."""
    # The lowest bit is set so that p is never zero.
    word = np.float64(np.int64(bits | np.uint64(1))).view(np.uint64)
    cell = (word >> np.uint64(_POSITION_BITS)) & np.uint64(CELLS_PER_SIDE - 1)
    start = cell * np.uint64(8) + (word >> np.uint64(63)) * np.uint64(4)
    return start, float(np.int64(word & np.uint64(2**_POSITION_BITS - 1))) * 2.0**-_POSITION_BITS


@inline
def look_up(table: QuantileTable, scratch: Scratch, count: int, losses: Floats, offset: int) -> float:
    starts, positions = scratch
    total = evaluate_cubics(table.cubics, starts, positions, losses, offset, (count + LANES - 1) // LANES)
    if math.isnan(total):  # so a smooth severity pays nothing for the others' atoms and kinks
        total = 0.0
        for draw in range(count):
            place = np.uint64(offset + draw)
            if math.isnan(losses[place]):
                losses[place] = _from_pieces(table, starts[draw], positions[draw])
            total += losses[place]
    return total


@inline
def _from_pieces(table: QuantileTable, start: np.uint64, position: float) -> float:
    pieces = table.pieces
    row, end = int(table.cubics[start + np.uint64(1)]), int(table.cubics[start + np.uint64(2)])
    while end - row > 1:
        middle = (row + end) // 2
        if pieces[middle, 0] <= position:
            row = middle
        else:
            end = middle
    x = (position - pieces[row, 0]) / pieces[row, 1]
    return float(((pieces[row, 5] * x + pieces[row, 4]) * x + pieces[row, 3]) * x + pieces[row, 2])
