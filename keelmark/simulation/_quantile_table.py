"""A severity's quantile function as a table of cubics, so that one kernel draws from every family.

64 random bits, read as a signed integer and converted to a float, give a sign and a probability
p = |integer| / 2**64 of at most one half. A positive sign means the loss exceeded with probability p, a
negative one the loss not reached with probability p. The float's sign, exponent and six leading mantissa bits
pick the cell, and the rest of the mantissa is the position in it. Cells thus shrink in step with p, and both
ends of the distribution are as accurate as its middle.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.kernels.bits import Stream, bits_at
from keelmark.kernels.jit import inline
from keelmark.severity import Severity

QuantileTable = NDArray[np.float64]
"""Four coefficients a cell, constant term first, in one flat array."""

Scratch = tuple[NDArray[np.uint64], NDArray[np.float64]]
"""Working space for `sum_of_losses`, made once by each call of a kernel."""

_BATCH = 256
_LANES = 16

_OCTAVES = 64
_CELLS_PER_OCTAVE = 64
_POSITION_BITS = 46
_CELLS_PER_SIDE = _OCTAVES * _CELLS_PER_OCTAVE

# Interpolating at the Chebyshev nodes all but minimises the largest error, which then falls at the checks.
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
_CHECKS = np.array([0.0, 0.5, 1.0])
_TOLERANCE = 1e-6
_LARGEST_LOSS = 1e290  # leaves room to add up every draw of a path


@functools.lru_cache(maxsize=16)
def tabulate(severity: Severity) -> QuantileTable:
    """The table of `severity`, checked in every cell against its exact quantiles."""
    at_nodes, at_checks = _exact(severity, _NODES), _exact(severity, _CHECKS)
    if not at_checks.max() < _LARGEST_LOSS:
        raise Refusal(f"{severity} can give losses too large to add up. Check its parameters and their unit.")
    # einsum and not BLAS, whose rounding can depend on its own thread count.
    cubics = np.einsum("cn,kn->ck", at_nodes, np.linalg.inv(np.vander(_NODES, increasing=True)))
    errors = np.abs(np.einsum("ck,nk->cn", cubics, np.vander(_CHECKS, 4, increasing=True)) - at_checks)
    # An error in a vanishingly small loss matters only beside the losses that make up a total.
    if not (errors <= _TOLERANCE * np.maximum(at_checks, severity.tail_quantile(0.1))).all():
        raise Refusal(f"{severity} is too skewed to simulate to six digits. Check its parameters.")
    table: QuantileTable = cubics.ravel()
    table.flags.writeable = False
    return table


def _exact(severity: Severity, positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """The quantiles at `positions` within each cell, one row a cell."""
    octave, step = np.divmod(np.arange(_CELLS_PER_SIDE)[:, None], _CELLS_PER_OCTAVE)
    # 2**e is stored with exponent 1023 + e, whose low six bits are e - 1 modulo 64.
    exponent = (octave + 1) % _OCTAVES
    probability = np.ldexp(1 + (step + positions) / _CELLS_PER_OCTAVE, exponent - 64)
    # Only the very start of the top octave, p = 1/2, can be drawn.
    probability = np.where(exponent == 63, 0.5, probability)
    both_sides = [severity.tail_quantile(probability), severity.quantile(probability)]
    return np.stack(both_sides, axis=1).reshape(-1, positions.size)


@inline
def new_scratch() -> Scratch:
    return np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.float64)


@inline
def loss_from_bits(table: QuantileTable, bits: np.uint64) -> float:
    start, position = _locate(bits)
    return _cubic(table, start, position)


@inline
def sum_of_losses(table: QuantileTable, stream: Stream, count: int, scratch: Scratch) -> float:
    """The total, added in order, of the next `count` draws of `stream`, which is left where it is."""
    starts, positions = scratch
    total = 0.0
    for first in range(0, count, _BATCH):
        size = min(count - first, _BATCH)
        # Kept apart from the look-ups, this loop compiles to vector instructions, and the whole runs over
        # twice as fast. Rounding its length up spares it a scalar remainder.
        for draw in range((size + _LANES - 1) & -_LANES):
            starts[draw], positions[draw] = _locate(bits_at(stream, first + draw))
        for draw in range(size):
            total += _cubic(table, starts[draw], positions[draw])
    return total


@inline
def _locate(bits: np.uint64) -> tuple[np.uint64, float]:
    """Where the cell's coefficients start, and the position within the cell from 0 to 1."""
    # The lowest bit is set so that p is never zero.
    word = np.float64(np.int64(bits | np.uint64(1))).view(np.uint64)
    cell = (word >> np.uint64(_POSITION_BITS)) & np.uint64(_CELLS_PER_SIDE - 1)
    start = cell * np.uint64(8) + (word >> np.uint64(63)) * np.uint64(4)
    return start, float(np.int64(word & np.uint64(2**_POSITION_BITS - 1))) * 2.0**-_POSITION_BITS


@inline
def _cubic(table: QuantileTable, start: np.uint64, x: float) -> float:
    # Unsigned indices spare numba's test for a negative one.
    upper = table[start + np.uint64(3)] * x + table[start + np.uint64(2)]
    return float((upper * x + table[start + np.uint64(1)]) * x + table[start])
