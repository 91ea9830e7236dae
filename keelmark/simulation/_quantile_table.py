"""Severities' quantile functions as a table of cubics, checked against exact quantiles as it is built.

A cell that one cubic does not fit, for an atom, a kink or a steep rise, is cut at the severity's breakpoints and
then halved until every piece fits.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.kernels.chunks import run_chunks
from keelmark.severity import Severity
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.cubics import CELLS_PER_OCTAVE, CELLS_PER_SIDE, OCTAVES
from keelmark.simulation._compiled.sampling import QuantileTable

Indices = NDArray[np.intp]

LARGEST_LOSS = 1e140
"""Larger losses are drawn as this, which leaves room to add them up and square the total."""
_MOST_CAPPED = 1e-4

# Interpolating at the Chebyshev nodes all but minimises the largest error, which then falls at the checks. Those
# lie just inside the ends, which may be breakpoints.
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
_CHECKS = np.array([1e-7, 0.5, 1 - 1e-7])
_POINTS = np.append(_NODES, _CHECKS)[:, None]
_FROM_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))
# The second serves a quantile function that is itself computed numerically, and so is rough.
_TOLERANCES = (1e-8, 1e-6)
_NARROWEST = 2.0**-30
_MOST_HALVED_AT_ONCE = 100_000

_octave, _step = np.divmod(np.arange(CELLS_PER_SIDE), CELLS_PER_OCTAVE)
# 2**e is stored with exponent 1023 + e, whose low six bits are e - 1 modulo 64.
_exponent = (_octave + 1) % OCTAVES
# Cell 2 i is in the upper half of the distribution and 2 i + 1 in the lower. Of the top octave only the very
# start, p = 1/2, can be drawn.
_WIDTHS = np.where(_exponent == 63, 0.0, np.ldexp(1 / CELLS_PER_OCTAVE, _exponent - 64)).repeat(2)
_STARTS = np.minimum(np.ldexp(1 + _step / CELLS_PER_OCTAVE, _exponent - 64), 0.5).repeat(2)


def tabulate(severities: Sequence[Severity], threads: int | None = None) -> QuantileTable:
    if len(severities) == 1:
        return _table_of(severities[0])
    size = 4 * _STARTS.size
    cubics = np.zeros(len(severities) * size)
    pieces = []
    rows = 0

    def append(model: int, table: QuantileTable) -> None:
        nonlocal rows
        cells = cubics[model * size : (model + 1) * size].reshape(-1, 4)
        cells[:] = table.cubics.reshape(-1, 4)
        cells[np.isnan(cells[:, 0]), 1:3] += rows
        pieces.append(table.pieces)
        rows += len(table.pieces)

    run_chunks(lambda at, _: _table_of(severities[at]), len(severities), chunk_size=1, threads=threads, receive=append)
    return QuantileTable(cubics, np.concatenate(pieces))


@functools.lru_cache(maxsize=16)
def _table_of(severity: Severity) -> QuantileTable:
    if severity.survival(LARGEST_LOSS) > _MOST_CAPPED:
        raise Refusal(f"{severity} can give losses too large to add up. Check its parameters and their unit.")
    # An error in a vanishingly small loss matters only beside the losses that make up a total.
    negligible = 1e-6 * severity.tail_quantile(0.1)
    cells = np.arange(_STARTS.size)
    cubics, errors = _fit(severity, cells, 0.0, 1.0, negligible)
    cuts = _breakpoints(severity)
    for tolerance in _TOLERANCES:
        rough = np.union1d(cells[errors > tolerance], cuts.astype(np.intp))
        refined = _refine(severity, rough, cuts, negligible, tolerance)
        if refined is not None:
            owners, pieces = refined
            cubics[rough, 0] = np.nan
            cubics[rough, 1], cubics[rough, 2] = np.searchsorted(owners, [rough, rough + 1])
            return QuantileTable(cubics.ravel(), pieces)
    raise Refusal(f"{severity} is too irregular to simulate to six digits. Check its parameters.")


def _fit(
    severity: Severity, cells: Indices, starts: Floats | float, widths: Floats | float, negligible: float
) -> tuple[Floats, Floats]:
    """The cubic for each stretch of a cell, and its largest relative error."""
    probability = _STARTS[cells] + _WIDTHS[cells] * (starts + widths * _POINTS)
    exact = np.empty_like(probability)
    for side, quantile in enumerate((severity.tail_quantile, severity.quantile)):
        chosen = np.flatnonzero(cells & 1 == side)
        if chosen.size:
            exact[:, chosen] = quantile(probability.take(chosen, axis=1))
    np.minimum(exact, LARGEST_LOSS, out=exact)
    # Differences make an atom exact. einsum and not BLAS, whose rounding can depend on its own thread count.
    cubics = np.einsum("kn,nc->kc", _FROM_NODES, exact[:4] - exact[0])
    cubics[0] += exact[0]
    misses = np.abs(np.einsum("nk,kc->nc", np.vander(_CHECKS, 4, increasing=True), cubics) - exact[4:])
    errors = (misses / np.maximum(exact[4:], max(negligible, 1e-300))).max(axis=0)
    if np.isnan(errors).any():
        raise Refusal(f"{severity} has quantiles that cannot be computed. Check its parameters.")
    # So narrow a piece holds a jump, and a cubic would overshoot it.
    cubics[:, np.flatnonzero(widths <= _NARROWEST)] = exact[5, np.flatnonzero(widths <= _NARROWEST)] * np.eye(4, 1)
    return np.ascontiguousarray(cubics.T), np.where(widths <= _NARROWEST, 0.0, errors)


def _breakpoints(severity: Severity) -> Floats:
    """Where the quantile function may jump or bend, each as its cell plus its position in the cell."""
    amounts = np.asarray(severity.breakpoints(), dtype=np.float64)
    log_tails = severity.log_survival(np.append(amounts, np.nextafter(amounts, -np.inf)))
    is_lower = log_tails > np.log(0.5)
    probability = np.where(is_lower, -np.expm1(log_tails), np.exp(log_tails))
    drawn = (probability >= 2.0**-64) & (probability < 0.5)
    fraction, exponent = np.frexp(probability[drawn])
    step, position = np.divmod((2 * fraction - 1) * CELLS_PER_OCTAVE, 1.0)
    cell = 2 * ((exponent + 62) % OCTAVES * CELLS_PER_OCTAVE + step) + is_lower[drawn]
    return np.unique(cell + np.minimum(position, 1 - _NARROWEST))


def _refine(
    severity: Severity, rough: Indices, cuts: Floats, negligible: float, tolerance: float
) -> tuple[Indices, Floats] | None:
    """The cell of each piece and its row of the table, in order; None if the pieces will not settle."""
    places = np.union1d(rough, cuts)
    cells = places.astype(np.intp)
    starts = places % 1
    widths = np.minimum(np.diff(places, append=np.inf), 1 - starts)
    owners = [cells[:0]]
    pieces = [np.empty((0, 6))]
    while cells.size:
        if cells.size > _MOST_HALVED_AT_ONCE + cuts.size:
            return None
        cubics, errors = _fit(severity, cells, starts, widths, negligible)
        fits = errors <= tolerance
        owners.append(cells[fits])
        pieces.append(np.column_stack([starts, widths, cubics])[fits])
        cells = np.tile(cells[~fits], 2)
        widths = np.tile(widths[~fits] / 2, 2)
        starts = np.append(starts[~fits], starts[~fits] + widths[: widths.size // 2])
    cells = np.concatenate(owners)
    rows = np.concatenate(pieces)
    order = np.lexsort((rows[:, 0], cells))
    return cells[order], rows[order]
