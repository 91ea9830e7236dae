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

from keelmark.kernels.bits import Stream, next_bits
from keelmark.kernels.draws import uniform
from keelmark.kernels.jit import lean_inline
from keelmark.simulation._compiled.cubics import CELLS_PER_SIDE, LANES, Floats, evaluate_cubics, locate, store_word

GUIDE_SIZE = 1024
BATCH = 256
PADDING = LANES
"""How far beyond its last loss `draw_losses` may write."""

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
    """Four coefficients a cell, constant term first. A cell that no one cubic fits holds NaN, then its first row of
    `pieces` and the row after its last."""
    pieces: Floats
    """A row a piece: the position where it starts, its width, and four coefficients."""


def new_words() -> Floats:
    """Room for the random words of one batch."""
    return np.zeros(BATCH + PADDING)


@lean_inline
def draw_count(table: CountTable, model: int, stream: Stream) -> tuple[int, Stream]:
    """A count by inversion, from exactly one draw."""
    u, stream = uniform(stream)
    index = np.uint64(table.guide[model, np.uint64(np.int64(u * GUIDE_SIZE))])
    while table.cumulative[index] < u:
        index += np.uint64(1)
    return table.shift[model] + np.int64(index), stream


@lean_inline
def draw_losses(
    table: QuantileTable, model: int, stream: Stream, count: int, words: Floats, losses: Floats, offset: int
) -> float:
    """Write the next `count` draws of `stream`, at most BATCH, to `losses` from `offset`. Returns their sum."""
    for draw in range(count):
        bits, stream = next_bits(stream)
        store_word(words, draw, np.float64(np.int64(bits | np.uint64(1))))  # odd, so that p is never zero
    return look_up(table, model, words, count, losses, offset)


@lean_inline
def look_up(table: QuantileTable, model: int, words: Floats, count: int, losses: Floats, offset: int) -> float:
    total = evaluate_cubics(table.cubics, model * _MODEL_SIZE, words, count, losses, offset)
    if math.isnan(total):  # so a smooth severity pays nothing for the others' atoms and kinks
        total = 0.0
        for draw in range(count):
            place = np.uint64(offset + draw)
            if math.isnan(losses[place]):
                start, position = locate(words[draw])
                losses[place] = _from_pieces(table, np.uint64(model * _MODEL_SIZE) + start, position)
            total += losses[place]
    return total


@lean_inline
def _from_pieces(table: QuantileTable, start: np.uint64, position: float) -> float:
    pieces = table.pieces
    row = int(table.cubics[start + np.uint64(1)])
    end = int(table.cubics[start + np.uint64(2)])
    while end - row > 1:
        middle = (row + end) // 2
        if pieces[middle, 0] <= position:
            row = middle
        else:
            end = middle
    x = (position - pieces[row, 0]) / pieces[row, 1]
    return float(((pieces[row, 5] * x + pieces[row, 4]) * x + pieces[row, 3]) * x + pieces[row, 2])
