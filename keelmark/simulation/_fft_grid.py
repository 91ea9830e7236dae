"""A compound distribution on one evenly spaced grid, by the fast Fourier transform."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from keelmark.frequency import Frequency
from keelmark.simulation._bands import Amounts, Floats

# What wraps round from beyond the padded grid is damped by e**-10; more would magnify rounding instead.
_TILT = 10.0
# A cell whose survival function has a larger fourth difference than this is integrated exactly.
_ROUGH = 1e-12
# Rounding in the transform must not move a VaR up from an atom that meets the level exactly.
_ROUNDING = 1e-11
_NIL = 1e-30
_PANELS = 256
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MOST_STRANDS = 64
_SHORTEST_STRAND = 2**13


@dataclass(frozen=True, eq=False)
class LossGrid:
    """The year's total, with each loss capped at `top`. The cap changes nothing below `top`."""

    frequency: Frequency
    severity: Amounts
    step: float
    padded: Floats
    """The probability at each multiple of `step`, up to twice `top`."""

    @property
    def points(self) -> int:
        return len(self.padded) // 2

    @property
    def top(self) -> float:
        return self.points * self.step

    @cached_property
    def cumulative(self) -> Floats:
        return np.maximum.accumulate(self.padded[: self.points].cumsum())

    def quantile(self, level: float) -> float:
        """Infinite where it lies beyond the grid."""
        index = int(np.searchsorted(self.cumulative, level - _ROUNDING))
        return index * self.step if index < self.points else math.inf

    def limited_mean(self, limit: float) -> float:
        whole, part = divmod(limit / self.step, 1.0)
        survival = 1 - self.cumulative[: int(whole) + 1]
        return self.step * float(survival[:-1].sum() + part * survival[-1])

    @cached_property
    def moment_errors(self) -> tuple[float, float]:
        """The relative errors of the grid's mean and standard deviation, against those of the capped model."""
        first, second = _capped_moments(self.severity, self.top)
        count = self.frequency.mean()
        count_variance = self.frequency.variance()
        mean = count * first
        variance = count * (second - first**2) + count_variance * first**2
        if not mean > 0:
            return 0.0, 0.0
        gaps = np.linspace(-mean, 2 - mean, len(self.padded), endpoint=False)
        weighted = gaps * self.padded
        # A total that is all but certain has no spread to get right, beyond the grid's own resolution.
        floor = max(1e-3 * mean, 0.25 / self.points) ** 2
        spread = max(float(np.einsum("i,i", gaps, weighted)), 0.0)
        return float(weighted.sum()) / mean, math.sqrt((spread + floor) / (max(variance, 0.0) + floor)) - 1


def compound(frequency: Frequency, severity: Amounts, step: float, points: int) -> LossGrid:
    """Pad the grid to twice its length and tilt it (Grübel and Hermesmeier, 1999), so that no tail wraps round."""
    tilt = _decay(2 * points)
    transform = fft.rfft(_discretised(severity, step, points) * tilt[: points + 1], 2 * points)
    padded = _inverse(_of_the_total(frequency, transform), 2 * points)
    padded /= tilt
    padded.flags.writeable = False
    return LossGrid(frequency, severity, step, padded)


def _decay(size: int) -> Floats:
    """exp(-_TILT i / size) for each i below `size`, as products of two short runs of exponentials."""
    steps = np.arange(math.isqrt(size) + 1) * (-_TILT / size)
    return np.outer(np.exp(steps * steps.size), np.exp(steps)).ravel()[:size]


def _of_the_total(frequency: Frequency, transform: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The count's generating function G at each value z. As |G(z)| <= G(|z|), many losses make most of them nil.

    Those after the last that is not are left off.
    """
    radii = np.linspace(0.0, 1.0, 65)
    too_small = radii[frequency.generating_function(radii).real < _NIL]
    if not too_small.size:
        return frequency.generating_function(transform)
    kept = np.flatnonzero(transform.real**2 + transform.imag**2 > too_small[-1] ** 2)
    values = np.zeros(kept.max(initial=0) + 1, np.complex128)
    values[kept] = frequency.generating_function(transform[kept])
    return values


def _inverse(values: NDArray[np.complex128], size: int) -> Floats:
    """The inverse real transform. Where all high frequencies are nil, short transforms give it several times faster:
    every k-th point from the r-th on is the transform of size / k points with each value turned by its phase at r."""
    strands = math.gcd(size, _MOST_STRANDS)
    while strands > 1 and size // strands < max(2 * values.size, _SHORTEST_STRAND):
        strands //= 2
    if strands == 1:
        return np.asarray(fft.irfft(values, size, overwrite_x=True))
    turns = np.empty((values.size, strands), np.complex128)
    turns[:, 0] = values / strands
    turns[:, 1:] = np.exp(2j * np.pi / size * np.arange(values.size))[:, None]
    return np.asarray(fft.irfft(turns.cumprod(axis=1), size // strands, axis=0)).ravel()


def _discretised(severity: Amounts, step: float, points: int) -> Floats:
    """Each loss is shared between the two grid points around it, in the proportions that keep its mean.

    The masses are then differences of the survival function's average over each cell. Where that function is
    smooth, its middle value and second difference give the average for one evaluation a cell.
    """
    middles = severity.survival((np.arange(-2, points + 2) + 0.5).clip(0) * step)
    bends = np.diff(middles, 2)
    averages = middles[2:-2] + bends[1:-1] / 24
    is_rough = np.abs(np.diff(bends, 2)) > _ROUGH
    is_rough[:3] = True
    rough = np.flatnonzero(is_rough)
    edges: Floats = np.union1d(rough, rough + 1).astype(np.float64)
    averages[rough] = np.diff(severity.limited_mean(edges * step))[np.searchsorted(edges, rough)] / step
    return -np.diff(averages, prepend=1.0, append=0.0)


def _capped_moments(severity: Amounts, cap: float) -> tuple[float, float]:
    """E[Y] and E[Y^2] for Y = min(X, cap) / cap, from the severity's own formulas and not from the grid.

    E[Y^2] is twice the integral over x of E[Y] - E[min(Y, x)], which is continuous even where X has atoms.
    """
    edges = np.append(0.0, np.geomspace(1e-12, 1.0, _PANELS))
    halves = np.diff(edges)[:, None] / 2
    limits: Floats = np.append(edges[:-1, None] + halves * (_NODES + 1), 1.0) * cap
    limited = severity.limited_mean(limits) / cap
    return float(limited[-1]), 2 * float(((limited[-1] - limited[:-1]) * (halves * _WEIGHTS).ravel()).sum())
