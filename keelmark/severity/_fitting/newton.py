"""Newton's method within bounds, on a whole batch of problems at once."""

from itertools import combinations

import numpy as np

from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._numbers import Floats, Indices

OFFSETS = np.array([-1.0, 0.0, 1.0])
_STEP = 1e-4
_SMALLEST_RADIUS = 1e-7
_STEEPEST = 1e100  # beyond it a point counts as impossible, for its square would soon overflow


def climb(
    likelihood: Likelihood, starts: Floats, low: Floats, high: Floats, *, tolerance: float, most_steps: int = 150
) -> tuple[Floats, Floats]:
    """The peaks above `starts`, one a row, and their heights.

    A problem is finished when a further step promises less than `tolerance`. Steps are limited to a radius that grows
    while they succeed, and go uphill even where the likelihood is not concave.
    """
    low = np.broadcast_to(low, starts.shape)
    high = np.broadcast_to(high, starts.shape)
    points = np.clip(starts, low, high)
    radius = np.ones(len(starts))
    heights, slopes, curvatures = _measure(likelihood, points, np.arange(len(starts)))
    active = np.flatnonzero(heights > -np.inf)
    for _ in range(most_steps):
        here = points[active]
        slope = slopes[active]
        free = ~(((here <= low[active]) & (slope <= 0)) | ((here >= high[active]) & (slope >= 0)))
        curvature = np.where(free[:, :, None] & free[:, None, :], curvatures[active], np.eye(free.shape[1]))
        sizes, axes = np.linalg.eigh(curvature)
        along = np.einsum("bij,bi->bj", axes, slope * free)
        full = along / np.maximum(np.abs(sizes), 1e-12)
        reach = radius[active, None]
        promise = np.sum(along * np.clip(full, -np.maximum(reach, 1), np.maximum(reach, 1)), axis=1) / 2
        going = (promise > tolerance) & (reach[:, 0] > _SMALLEST_RADIUS)
        if not going.any():
            break
        active = active[going]
        moves = np.clip(full, -reach, reach)[going]
        steps = np.einsum("bij,bj->bi", axes[going], moves) * free[going]
        trials = np.clip(here[going] + steps, low[active], high[active])
        lengths = np.abs(moves).max(axis=1)
        height, slope, curvature = _measure(likelihood, trials, active)
        better = height > heights[active]
        radius[active] = np.where(better, np.maximum(radius[active], 2 * lengths), lengths / 4)
        moved = active[better]
        points[moved] = trials[better]
        heights[moved] = height[better]
        slopes[moved] = slope[better]
        curvatures[moved] = curvature[better]
    return points, heights


def derivatives(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Height, slope and negative curvature from values on a cube of side three, for steps of one."""
    size = values.ndim - 1

    def at(*moves: tuple[int, int]) -> Floats:
        index = [1] * size
        for axis, side in moves:
            index[axis] += side
        return np.asarray(values.T[tuple(reversed(index))])

    centre = at()
    slope = np.empty((len(values), size))
    curvature = np.empty((len(values), size, size))
    with np.errstate(invalid="ignore"):
        for i in range(size):
            up = at((i, 1))
            down = at((i, -1))
            slope[:, i] = (up - down) / 2
            curvature[:, i, i] = (centre - up) + (centre - down)
        for i, j in combinations(range(size), 2):
            twist = (at((i, 1), (j, -1)) - at((i, 1), (j, 1))) + (at((i, -1), (j, 1)) - at((i, -1), (j, -1)))
            curvature[:, i, j] = curvature[:, j, i] = twist / 4
    return centre, slope, curvature


def _measure(likelihood: Likelihood, points: Floats, members: Indices) -> tuple[Floats, Floats, Floats]:
    """By central differences. Each coordinate varies along an axis of its own, so that a sum over the losses that does
    not depend on it is not repeated for it."""
    count, size = points.shape
    cube = [
        (points[:, axis, None] + _STEP * OFFSETS).reshape(count, *[1] * axis, 3, *[1] * (size - axis - 1))
        for axis in range(size)
    ]
    height, slope, curvature = derivatives(likelihood(cube, members))
    sound = (np.abs(curvature) < _STEEPEST).all(axis=(1, 2))
    slope[~sound] = 0.0
    curvature[~sound] = 0.0
    return np.where(sound, height, -np.inf), slope / _STEP, curvature / _STEP**2
