"""The over-dispersed Poisson fit whose residuals the bootstrap resamples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.reserving._development import ROUNDING, Development


class OdpFit(NamedTuple):
    """The known cells, origin by origin, in a form that a kernel can take.

    A cell's increment runs from the known cell before it. A sum of over-dispersed Poisson amounts is one
    too, so an increment that spans a hole or unknown early history is an observation like any other.
    """

    origin_bounds: NDArray[np.intp]
    """Origin i owns the cells from `origin_bounds[i]` up to `origin_bounds[i + 1]`."""
    links: NDArray[np.intp]
    """By cell: the link that its increment measures, or -1 if it is a first cell or spans several."""
    means: NDArray[np.float64]
    spreads: NDArray[np.float64]
    """By cell: the standard deviation of its increment, over the square root of `dispersion`."""
    residuals: NDArray[np.float64]
    """The pool to resample, with mean zero and variance `dispersion`."""
    dispersion: float
    volumes: NDArray[np.float64]
    """By link: the fitted volume behind its factor."""


def fit_odp(development: Development) -> OdpFit:
    """Fit increments with mean m and variance dispersion * |m|, where m follows the chain ladder."""
    triangle = development.triangle
    # Ages before a factor with no estimate cannot be fitted apart: they merge into the first increment.
    start = int(np.flatnonzero(np.isnan(development.factors)).max(initial=-1)) + 1
    fitted = _fitted_cumulative(development, start)
    fitted_gross = np.abs(np.diff(fitted, axis=1, prepend=0.0)).cumsum(axis=1)

    known = ~np.isnan(triangle.values)
    known[:, :start] = False
    rows, columns = np.nonzero(known)
    is_first = np.diff(rows, prepend=-1) > 0

    def increments(cumulative: NDArray[np.float64]) -> NDArray[np.float64]:
        cells = cumulative[rows, columns]
        return np.where(is_first, cells, np.diff(cells, prepend=0.0))

    observed, means = increments(triangle.values), increments(fitted)
    spreads = np.sqrt(increments(fitted_gross))
    varies = spreads > 0
    moved = np.abs(observed) > ROUNDING * np.abs(triangle.values[rows, columns])
    for cell in np.flatnonzero(moved & ~varies):
        raise Refusal(
            f"Origin {triangle.origins[rows[cell]]} moves by {observed[cell]:,.6g} at age "
            f"{triangle.ages[columns[cell]]}, but the movements of that origin or that age cancel out, and "
            "the over-dispersed Poisson model allows no variance around a mean of zero. Try Mack's method."
        )

    # An origin or an age where nothing moves says nothing about the dispersion, and must not dilute it.
    pearson = (observed - means)[varies] / spreads[varies]
    parameters = len(set(rows[varies])) + np.count_nonzero(development.factors[start:] != 1)
    if len(pearson) <= parameters:
        raise Refusal(
            f"The bootstrap needs more increments than parameters to measure their spread, but the triangle "
            f"has {len(pearson)} that can vary and {parameters} parameters."
        )
    dispersion = float((pearson**2).sum() / (len(pearson) - parameters))
    residuals = pearson - pearson.mean()
    if residuals.any():
        residuals *= np.sqrt(dispersion) / residuals.std()

    return OdpFit(
        origin_bounds=np.searchsorted(rows, np.arange(len(triangle.origins) + 1)),
        links=np.where(~is_first & (np.diff(columns, prepend=0) == 1), columns - 1, -1),
        means=means,
        spreads=spreads,
        residuals=residuals,
        dispersion=dispersion,
        volumes=(fitted[:, :-1] * development.paired).sum(axis=0),
    )


def _fitted_cumulative(development: Development, start: int) -> NDArray[np.float64]:
    """Each origin's latest amount, carried back and forward by the factors; zero before column `start`."""
    pattern = np.concatenate([np.zeros(start), [1.0], development.factors[start:].cumprod()])
    return np.outer(development.latest / pattern[np.maximum(development.latest_column, start)], pattern)
