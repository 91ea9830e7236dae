"""Normal regression of log losses that are truncated, under-reported and censored."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import Refusal
from keelmark.scaling._coefficients import Rows
from keelmark.scaling._recording import Recording
from keelmark.severity._numbers import Floats

_MOST_STEPS = 80
_WIDEST = 20.0  # sigma, as a multiple of that of the recorded losses
_SETTLED = 1e-13  # the gain in log-likelihood still to be had, for each loss
_REMEDY = 'Losses so far into the tail say little about scale. Lower the threshold, or use the method "ols".'


@dataclass(frozen=True, eq=False)
class Point:
    """The likelihood at one set of parameters.

    Derivatives are in the natural parameters of the standardised loss z, those of x z and z^2. Truncation and
    under-reporting leave the likelihood concave in them, so Newton's method finds the one maximum.
    """

    matrix: Floats
    coefficients: Floats
    sigma: float
    log_likelihood: float
    log_recorded: Floats
    surprise: Floats
    """z and z^2, less what was expected of them."""
    spread: Floats
    """The variance of z, its covariance with z^2, and the variance of z^2, that each row resolves."""

    @property
    def scores(self) -> Floats:
        return np.column_stack([self.matrix * self.surprise[0, :, None], self.surprise[1]])

    def information(self, rows: Rows) -> Floats:
        matrix = self.matrix[rows]
        (first, mixed, second) = self.spread[:, rows]
        whole = np.empty((matrix.shape[1] + 1,) * 2)
        whole[:-1, :-1] = matrix.T @ (matrix * first[:, None])
        whole[-1, :-1] = whole[:-1, -1] = mixed @ matrix
        whole[-1, -1] = second.sum()
        return whole


def fit_truncated(matrix: Floats, logs: Floats, recording: Recording, log_limits: Floats, start: Floats) -> Point:
    censored = logs >= log_limits
    beyond_limit = recording.rows(censored, log_limits)

    def at(coefficients: Floats, sigma: float) -> Point:
        centres = matrix @ coefficients
        z = (logs - centres) / sigma
        log_seen = -z * z / 2 - math.log(sigma)
        seen = np.array([z, z**2, z**3, z**4])
        log_seen[censored], seen[:, censored] = beyond_limit.moments(centres[censored], sigma)
        log_recorded, expected = recording.moments(centres, sigma)
        total = float(np.sum(log_seen - log_recorded))
        spread = _covariances(expected) - _covariances(seen)
        return Point(matrix, coefficients, sigma, total, log_recorded, (seen - expected)[:2], spread)

    naive_sigma = float(np.std(logs - matrix @ start))
    point = at(start, naive_sigma)
    for _ in range(_MOST_STEPS):
        score = point.scores.sum(axis=0)
        sizes, axes = np.linalg.eigh(point.information(slice(None)))
        step = axes @ (score @ axes / np.maximum(np.abs(sizes), 1e-12))  # censoring can bend the likelihood upwards
        if score @ step < _SETTLED * len(logs) and sizes.min() > 0:
            return point
        step /= max(1.0, step[-1] / 0.375)  # sigma doubles at most
        for _ in range(30):
            precision = 1 - 2 * step[-1]
            moved = at(point.coefficients + point.sigma * step[:-1] / precision, point.sigma / math.sqrt(precision))
            if moved.log_likelihood >= point.log_likelihood - _SETTLED * len(logs):
                break
            step /= 2
        point = moved
        if point.sigma > _WIDEST * naive_sigma:
            raise Refusal(f"The truncated regression has no maximum: the tail is as heavy as a Pareto's. {_REMEDY}")
    raise Refusal(f"The truncated regression does not converge. {_REMEDY}")


def _covariances(moments: Floats) -> Floats:
    first, second, third, fourth = moments
    return np.array([second - first**2, third - first * second, fourth - second**2])
