"""VaR and TVaR of a year's loss, by the Fourier transform on a grid of amounts.

Both need only the distribution up to the VaR, and the exact mean. So the grid stops a little past the VaR, and a rare
huge loss costs no precision. Where every amount is a multiple of one step, that step is the grid's and nothing is
approximated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import fft
from scipy.special import log1p, xlog1py

from keelmark.errors import UsageError
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._parts import ClassYear, Year, moments

_PADDING = 4  # the transform is this many times as long as the part that is read
_DAMPING = 28.0  # what wraps round its end is cut by exp(-this)
_ROUNDING = 1e-10  # a distribution function this near the level has reached it
_OFF_GRID = 1e-13  # relative to the largest amount
HIGHEST_LEVEL = 1 - 1e-6


@dataclass(frozen=True)
class Tail:
    """The VaR and TVaR of a year's loss at one level, in the unit of the scenario's `loss`."""

    level: float
    """The confidence level, as a fraction."""
    var: float
    """The value at risk: the smallest annual loss x with `P(X <= x) >= level`."""
    tvar: float
    """The tail value at risk: the mean loss in the worst `1 - level` of years."""
    error: float
    """How far the grid may have moved either figure: 0 where they are exact."""


@dataclass(frozen=True, eq=False)
class _Grid:
    step: float
    cumulative: Floats
    error: float

    @property
    def top(self) -> float:
        return self.step * (len(self.cumulative) - 1)


def tails(years: Sequence[Year], levels: Sequence[float], points: int) -> tuple[Tail, ...]:
    if wrong := [level for level in levels if not 0 < level <= HIGHEST_LEVEL]:
        raise UsageError(f"A level is a fraction above 0 and up to {HIGHEST_LEVEL}, such as 0.995; not {wrong[0]}.")
    mean, variance = moments(years)
    quiet = math.fsum(year.probability * math.prod(map(_chance_of_nothing, year.parts)) for year in years)
    found: dict[float, Tail] = {}
    grid = None
    for level in sorted(set(levels), reverse=True):
        if quiet >= level - _ROUNDING:
            found[level] = Tail(level, 0.0, mean / (1 - level), 0.0)
            continue
        cantelli = mean + math.sqrt(variance * level / (1 - level))
        grid, at = _fitted_to(years, level, grid or _grid(years, cantelli, points), points)
        var = at * grid.step
        below = grid.step * float(np.sum(1 - grid.cumulative[:at]))
        found[level] = Tail(level, float(f"{var:.13g}"), var + max(mean - below, 0.0) / (1 - level), grid.error)
    return tuple(found[level] for level in levels)


def _chance_of_nothing(part: ClassYear) -> float:
    return math.exp(xlog1py(part.exposures, -part.probability * min(part.shares[part.amounts > 0].sum(), 1.0)))


def _fitted_to(years: Sequence[Year], level: float, grid: _Grid, points: int) -> tuple[_Grid, int]:
    """A grid that reaches the VaR and is either exact or not much longer, and the VaR's place on it."""
    may_shrink = True
    while True:
        at = int(np.searchsorted(grid.cumulative, level - _ROUNDING))
        if at == len(grid.cumulative):
            grid = _grid(years, 2 * grid.top, points)
            may_shrink = False
        elif may_shrink and grid.error and (needed := at * grid.step + 2 * grid.error) < grid.top / 2:
            grid = _grid(years, needed, points)
        else:
            return grid, at


def _grid(years: Sequence[Year], top: float, points: int) -> _Grid:
    amounts = np.unique(np.concatenate([part.amounts for year in years for part in year.parts if part.count]))
    top *= 1.001  # the VaR may be the bound itself
    exact_step = _common_step(amounts[(amounts > 0) & (amounts <= top)], top / points)
    step = exact_step or top / points
    read = math.floor(top / step + 1e-9) + 1
    length = fft.next_fast_len(_PADDING * read, real=True)
    damping = np.exp(-_DAMPING / length * np.arange(read + 1))
    transform = np.zeros(length // 2 + 1, dtype=np.complex128)
    blur = 0.0
    for year in years:
        modulus = np.zeros(len(transform))
        angle = np.zeros(len(transform))
        noise = 0.0
        for part in (part for part in year.parts if part.count):
            # An amount past the end takes its year past the end, so it is simply left out.
            places = np.round(part.amounts / step) if exact_step else part.amounts / step
            within = part.amounts <= top if exact_step else places < read
            (upper, lower) = np.modf(places[within])
            shares = part.shares[within]
            # An amount between two points is shared between them in a way that keeps its mean.
            masses = np.bincount(lower.astype(np.intp), shares * (1 - upper), read + 1)
            masses = masses + np.bincount(lower.astype(np.intp) + 1, shares * upper, read + 1)
            log = log1p(part.probability * (fft.rfft(masses * damping, length) - 1))
            modulus += part.exposures * log.real
            angle += part.exposures * log.imag
            noise += part.count * float(np.sum(shares * upper * (1 - upper)))
        transform += year.probability * np.exp(modulus + 1j * angle)
        blur = max(blur, noise)
    cumulative = np.maximum.accumulate(np.cumsum(fft.irfft(transform, length)[:read] / damping[:read]))
    return _Grid(step, cumulative, 0.0 if exact_step else step * (3 + 4 * math.sqrt(blur)))


def _common_step(amounts: Floats, finest: float) -> float | None:
    """The largest step that divides every amount; None if it is below `finest`."""
    if not amounts.size:
        return None
    largest = float(amounts[-1])
    parts = 1  # of the largest amount
    while largest / parts >= finest:
        places = amounts * (parts / largest)
        off = np.abs(places - np.round(places))
        if off.max() <= _OFF_GRID * parts:
            return largest / parts
        fraction = Fraction(float(off.max())).limit_denominator(max(int(largest / parts / finest), 1))
        if fraction.denominator == 1:
            return None
        parts *= fraction.denominator
    return None
