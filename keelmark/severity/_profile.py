"""The global maximum of a likelihood that has been reduced to one parameter."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from keelmark.severity._sample import Floats

_PEAKS_REFINED = 3
_POLISHING_STEP = 1e-4
# Per loss. A peak no higher than this above an end of the range is rounding noise on a plateau.
_LEAST_PROMINENCE = 1e-11


class NoMaximum(Exception):
    """The likelihood has no usable maximum. The message becomes the status of the fit."""


def maximise_profile(profile: Callable[[float], float], grid: Floats, *, at_start: str, at_end: str) -> float:
    """Where `profile`, a mean log-likelihood, is highest within the span of `grid`.

    The whole grid is scanned, so the answer depends on no starting value. `at_start` and `at_end` say what
    it means for the highest value to lie at either end.
    """
    heights = np.array([profile(point) for point in grid])
    if not np.isfinite(heights).all():
        raise NoMaximum("no convergence: the likelihood cannot be computed over the range of these amounts")
    peaks = 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    highest = peaks[np.argsort(-heights[peaks])[:_PEAKS_REFINED]]
    best = max((_refine(profile, grid[i - 1], grid[i + 1]) for i in highest), key=profile, default=None)
    if best is None or profile(best) < max(heights[0], heights[-1]) + _LEAST_PROMINENCE:
        raise NoMaximum(f"boundary: {at_start if heights[0] > heights[-1] else at_end}")
    return best


def _refine(profile: Callable[[float], float], low: float, high: float) -> float:
    found = minimize_scalar(lambda x: -profile(x), bounds=(low, high), method="bounded", options={"xatol": 1e-7})
    point = float(found.x)
    # Comparing heights places a peak to only half the digits of a float; a wider parabola recovers more.
    left, centre, right = (profile(point + side * _POLISHING_STEP) for side in (-1, 0, 1))
    if centre > max(left, right):
        point += _POLISHING_STEP * (right - left) / (2 * ((centre - left) + (centre - right)))
    return point
