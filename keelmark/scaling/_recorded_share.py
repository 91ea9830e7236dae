"""The share of a firm's losses that reach the database. A larger firm's losses are larger, so more of them do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from keelmark.scaling._coefficients import Coefficients
from keelmark.scaling._design import Design
from keelmark.scaling._recording import Recording
from keelmark.severity._numbers import Floats

_DEGREE = 10
_STEP = 1e-3  # in standard errors


@dataclass(frozen=True, eq=False)
class RecordedShare:
    """A truncated regression's view of recording.

    Each recorded loss stands for 1 / P losses with its threshold, curve and controls. Those make up a population,
    which is taken to be the same at every firm and is moved to the firm in question.
    """

    design: Design
    recording: Recording
    coefficients: Coefficients
    sigma: float
    log_sigma_moves: Floats
    log_recorded: Floats

    def log_shares(self, terms: Sequence[str], firms: Floats) -> tuple[Floats, Floats]:
        """ln P(recorded) for each row of `firms`, and its change with each standard error of the regression."""
        values = self.coefficients.values
        central = self._log_shares(terms, firms, values, self.sigma)
        changes = [
            self._log_shares(terms, firms, values + _STEP * move, self.sigma * math.exp(_STEP * widening)) - central
            for move, widening in zip(self.coefficients.moves.T, self.log_sigma_moves, strict=True)
        ]
        return central, np.column_stack(changes) / _STEP

    def mix_at(self, terms: Sequence[str], firm: Floats) -> Floats:
        """For each loss, the share of this firm's recorded losses that are of its kind."""
        own, shift = self._parts(terms, firm[None], self.coefficients.values)
        return np.asarray(softmax(self.recording.moments(own + shift, self.sigma)[0] - self.log_recorded))

    def _parts(self, terms: Sequence[str], firms: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The part of the mean log loss that stays with each loss, and the part that comes from each firm."""
        by_term = dict(zip(self.design.terms, values, strict=True))
        stays = np.array([term not in terms for term in self.design.terms])
        own = (self.design.matrix[:, stays] * values[stays]).sum(axis=1)
        return own, firms @ np.array([by_term.get(term, 0.0) for term in terms])

    def _log_shares(self, terms: Sequence[str], firms: Floats, values: Floats, sigma: float) -> Floats:
        own, shifts = self._parts(terms, firms, values)
        first, kind = _alike(own, self.recording.log_thresholds, self.recording.curve_index)
        weights = np.bincount(kind, softmax(-self.log_recorded))
        recording = self.recording.rows(first)

        def exact(points: Floats) -> Floats:
            return np.array([logsumexp(recording.moments(own[first] + at, sigma)[0], b=weights) for at in points])

        if len(shifts) <= _DEGREE:
            return exact(shifts)
        return np.asarray(Chebyshev.interpolate(exact, _DEGREE, (shifts.min() - 0.01, shifts.max() + 0.01))(shifts))


def _alike(*columns: Floats | NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One row of each kind, and the kind of every row."""
    kind = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        distinct, index = np.unique(column, return_inverse=True)
        _, first, kind = np.unique(kind * len(distinct) + index, return_index=True, return_inverse=True)
    return first, kind
