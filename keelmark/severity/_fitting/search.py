"""The global maximum of a likelihood, or the limit of the family that it runs to."""

from typing import NamedTuple

import numpy as np

from keelmark.severity._families.parameterisation import NoMaximum, Parameterisation
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.newton import climb
from keelmark.severity._numbers import Flags, Floats

OUT_OF_RANGE = "boundary: a parameter runs out of the range that can be computed"
_TOLERANCE = 1e-6
# A peak no higher than this above an end of the range is a plateau that leads there.
_LEAST_PROMINENCE = 1e-3
# Peaks this close to the highest on the rough likelihood are measured again on the exact one.
_CONTENDING = 3.0


class Peak(NamedTuple):
    point: Floats
    height: float
    held: Flags
    """The coordinates that rest at a closed end of their range."""
    note: str


def bounds(form: Parameterisation) -> tuple[Floats, Floats]:
    axes = form.axes()
    return np.array([axis.low for axis in axes], dtype=float), np.array([axis.high for axis in axes], dtype=float)


def highest_peak(likelihood: Likelihood) -> Peak:
    """Climb from every start, then along every end of the range. The peak must stand above them all."""
    form = likelihood.form
    rough = likelihood.rough()
    axes = form.axes()
    (low, high) = bounds(form)

    def climbed(starts: Floats, low: Floats, high: Floats, rival: float = -np.inf) -> tuple[Floats, Floats]:
        points, heights = climb(rough, starts, low, high, tolerance=_TOLERANCE)
        if rough is likelihood:
            return points, heights
        exact = np.full(len(points), -np.inf)
        close = np.flatnonzero(heights >= max(heights.max(), rival) - _CONTENDING - 1e-4 * likelihood.size)
        close = close[np.unique(heights[close].round(2), return_index=True)[1]] if low.ndim == 1 else close
        if close.size:
            limits = (limit if limit.ndim == 1 else limit[close] for limit in (low, high))
            points[close], exact[close] = climb(likelihood, points[close], *limits, tolerance=_TOLERANCE)
        return points, exact

    points, heights = climbed(form.starts(), low, high)
    point = points[heights.argmax()]
    height = float(heights.max())
    if height == -np.inf:
        raise NoMaximum("no convergence: the likelihood cannot be computed over the range of these amounts")
    ends = [
        (index, end, meaning)
        for index, axis in enumerate(axes)
        for end, meaning in ((axis.low, axis.at_low), (axis.high, axis.at_high))
        if meaning
    ]
    note = ""
    while ends:
        lows = np.tile(low, (len(ends), 1))
        highs = np.tile(high, (len(ends), 1))
        for row, (index, end, _) in enumerate(ends):
            lows[row, index] = highs[row, index] = end
        points, heights = climbed(np.tile(point, (len(ends), 1)), lows, highs, float(rough(list(point[:, None]))[0]))
        if heights.max() < height - _LEAST_PROMINENCE:
            break
        # Let go of the highest end: it may lie on the slope of a peak that no start reached.
        (freed,), (freed_height,) = climb(likelihood, points[None, heights.argmax()], low, high, tolerance=_TOLERANCE)
        if freed_height > heights.max() + _LEAST_PROMINENCE:
            point = freed
            height = float(freed_height)
            continue
        level = np.flatnonzero(heights >= heights.max() - _LEAST_PROMINENCE)
        row = int(min(level, key=lambda row: (axes[ends[row][0]].closed, row)))
        index, _, note = ends[row]
        if not axes[index].closed:
            raise NoMaximum(f"boundary: {note}", max(height, float(heights.max())))
        point = points[row]
        height = float(heights[row])
        low = lows[row]
        high = highs[row]
        ends = [other for other in ends if other[0] != index]
    with np.errstate(all="ignore"):
        if objection := form.objection(form.at(list(point))):
            raise NoMaximum(f"boundary: {objection}", height)
    if (((point <= low) | (point >= high)) & (low < high)).any():
        raise NoMaximum(OUT_OF_RANGE, height)
    return Peak(point, height, low == high, note)
