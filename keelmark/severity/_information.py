"""The sampling error of a maximum-likelihood fit, from the curvature of its likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from keelmark.severity._base import Severity
from keelmark.severity._profile import NoMaximum
from keelmark.severity._sample import Floats

_FIRST_STEP = 1e-4  # in each parameter, before its standard error is known
_STEP = 2e-3  # in standard errors
_LARGEST_SLOPE = 0.01  # the distance from the peak, in standard errors, that still counts as converged
_LARGEST_MOVE = 1e4
_UNSETTLED = "no convergence: the likelihood has no clear peak to determine the parameters"


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Independent moves of one standard error away from a fitted severity, one a column.

    Positive parameters move in logarithms, so no move leaves their range.
    """

    severity: Severity
    moves: Floats

    def std_error_of(self, figure: Callable[[Severity], float]) -> float:
        """The delta-method standard error of any smooth function of the severity."""
        step = _STEP / max(1.0, float(np.abs(self.moves).max()))
        changes = (
            figure(_moved(self.severity, step * move)) - figure(_moved(self.severity, -step * move))
            for move in self.moves.T
        )
        return math.hypot(*changes) / (2 * step)


def observed_uncertainty(severity: Severity, log_likelihoods: Callable[[Severity], Floats]) -> Uncertainty:
    """Invert the observed information at `severity`, and confirm that it is a peak."""
    at_peak = log_likelihoods(severity)

    def fall(move: Floats) -> float:
        # Subtracting loss by loss keeps the digits that two large sums would lose.
        return float(np.sum(at_peak - log_likelihoods(_moved(severity, move))))

    steps = _FIRST_STEP * np.eye(len(severity.parameters))
    if not np.isfinite(_curvature(fall, steps)).all():
        steps /= 100  # they went past the end of a bounded family
    # Truncation leaves a long thin ridge. Each pass measures along the axes that the one before found.
    for _ in range(3):
        curvature = _curvature(fall, steps)
        if not np.isfinite(curvature).all():
            raise NoMaximum(_UNSETTLED)
        sizes, axes = np.linalg.eigh(curvature)
        moves = steps @ axes / np.sqrt(np.maximum(np.abs(sizes), 1e-300))
        if np.abs(moves).max() > _LARGEST_MOVE:
            raise NoMaximum(_UNSETTLED)
        steps = _STEP * moves
    slope = max(abs(fall(step) - fall(-step)) / (2 * _STEP) for step in steps.T)
    if not (sizes.min() > 0 and slope < _LARGEST_SLOPE):
        raise NoMaximum(_UNSETTLED)
    return Uncertainty(severity, moves)


def _curvature(fall: Callable[[Floats], float], steps: Floats) -> Floats:
    """The negative Hessian in units of the columns of `steps`, by central differences."""

    def along(step: Floats) -> float:
        return fall(step) + fall(-step)

    curvature = np.diag([along(step) for step in steps.T])
    for i, j in combinations(range(len(steps)), 2):
        mixed = (along(steps[:, i] + steps[:, j]) - along(steps[:, i] - steps[:, j])) / 4
        curvature[i, j] = curvature[j, i] = mixed
    return curvature


def _moved(severity: Severity, move: Floats) -> Severity:
    changed = {
        name: value + shift if name in severity.signed_parameters else value * math.exp(shift)
        for (name, value), shift in zip(severity.parameters.items(), move, strict=True)
    }
    return replace(severity, **changed)
