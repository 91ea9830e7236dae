"""The sampling error of a maximum-likelihood fit, from the curvature of its likelihood."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np

from keelmark.errors import Refusal, UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.by_name import describe_form, restore_form
from keelmark.severity._families.parameterisation import NoMaximum, Parameterisation
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.newton import OFFSETS, derivatives
from keelmark.severity._fitting.sample import Sample
from keelmark.severity._fitting.search import Peak, bounds
from keelmark.severity._numbers import Floats

_FIRST_STEP = 1e-4  # in each coordinate, before its standard error is known
_STEP = 2e-3  # in standard errors
_LARGEST_SLOPE = 0.01  # the distance from the peak, in standard errors, that still counts as converged
_LARGEST_MOVE = 1e4
_UNSETTLED = "no convergence: the likelihood has no clear peak to determine the parameters"


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A fit's covariance in the coordinates of its search, as independent moves of one standard error, one a column."""

    form: Parameterisation
    unit: float
    point: Floats
    moves: Floats

    def std_error_of(self, figure: Callable[[Severity], float]) -> float:
        step = _STEP / max(1.0, float(np.abs(self.moves).max()))
        changes = (figure(self._moved(step * move)) - figure(self._moved(-step * move)) for move in self.moves.T)
        return math.hypot(*changes) / (2 * step)

    def draw(self, random: np.random.Generator) -> Severity:
        """Normal in the coordinates, and drawn again if it falls outside the family."""
        low, high = bounds(self.form)
        for _ in range(1000):
            move = np.einsum("ij,j->i", self.moves, random.standard_normal(self.moves.shape[1]))
            try:
                if ((self.point + move >= low) & (self.point + move <= high)).all():
                    return self._moved(move)
            except UsageError:
                continue
        raise Refusal(
            "The fit is so uncertain that its drawn parameters nearly all fall outside the family. "
            "Use another family, or leave parameter uncertainty out."
        )

    def describe(self) -> dict[str, Any]:
        return {
            "form": describe_form(self.form),
            "unit": self.unit,
            "point": self.point.tolist(),
            "moves": self.moves.tolist(),
        }

    @classmethod
    def restored(cls, described: Mapping[str, Any]) -> Self:
        point = np.array(described["point"])
        moves = np.array(described["moves"])
        return cls(restore_form(described["form"]), described["unit"], point, moves)

    def _moved(self, move: Floats) -> Severity:
        return self.form.severity(self.point + move, self.unit)


def observed_uncertainty(likelihood: Likelihood, peak: Peak, sample: Sample, unit: float) -> Uncertainty:
    """Settle on the peak, confirm that it is one, and invert the observed information there."""
    point = peak.point
    steps = _FIRST_STEP * np.eye(peak.point.size)[:, ~peak.held]
    # Truncation leaves a long thin ridge. Each pass measures along the axes that the one before found.
    for attempt in range(8):
        slope, curvature = _along(likelihood, point, steps)
        if not np.isfinite(curvature).all():
            steps = steps / 30  # they went past the end of a bounded family
            continue
        sizes, axes = np.linalg.eigh(curvature)
        # The symmetric root, because the axes themselves are arbitrary once the curvature is round.
        whitening = axes / np.sqrt(np.maximum(np.abs(sizes), 1e-300)) @ axes.T
        moves = steps @ whitening
        distance = slope @ whitening
        if np.abs(moves).max() > _LARGEST_MOVE or np.abs(distance).max() > 1:
            break
        steps = _STEP * moves
        if attempt:
            point = point + moves @ distance
        if attempt >= 2 and sizes.min() > 0 and np.abs(distance).max() < _LARGEST_SLOPE:
            shifts = (_shift(likelihood.form, sample, errors, point, moves) for errors in sample.scale_errors)
            return Uncertainty(likelihood.form, unit, point, np.column_stack([moves, *shifts]))
    raise NoMaximum(_UNSETTLED)


def _shift(form: Parameterisation, sample: Sample, errors: Floats, point: Floats, moves: Floats) -> Floats:
    """How far the peak moves when the scale factors move by one standard error."""
    for share in (0.5, 1e-4):  # the second for a family whose range the first would leave
        moved = (sample.times(np.exp(side * share * errors)) for side in (1, -1))
        up, down = (_along(Likelihood.of(form, each.amounts, each.terms), point, _STEP * moves)[0] for each in moved)
        if np.isfinite([up, down]).all():
            return np.asarray(moves @ (up - down) / (2 * share * _STEP))
    raise NoMaximum("no convergence: the fit does not move smoothly with the scale factors")


def _along(likelihood: Likelihood, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The slope and negative curvature in units of the columns of `steps`."""
    size = steps.shape[1]
    offsets = np.array(list(product(OFFSETS, repeat=size)))
    needed = np.count_nonzero(offsets, axis=1) <= 2
    values = np.zeros(len(offsets))
    values[needed] = likelihood(list(point[:, None] + steps @ offsets[needed].T))
    _, slope, curvature = derivatives(values.reshape(1, *[3] * size))
    return slope[0], curvature[0]
