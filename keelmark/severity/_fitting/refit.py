"""Fitting a family again to many samples that resemble the one it was fitted to."""

import numpy as np

from keelmark.severity._fitting.information import Uncertainty
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.newton import climb
from keelmark.severity._fitting.search import bounds
from keelmark.severity._numbers import Floats

_TOLERANCE = 1e-3  # of log-likelihood: under a twentieth of a standard error
_MOST_STEPS = 60


def refit(likelihood: Likelihood, fitted: Uncertainty) -> tuple[Floats, Floats]:
    """Each sample's peak and its height, climbing from the fit. One that has no peak ends at the family's limit."""
    low, high = bounds(fitted.form)
    # The slope is zero at a closed end whatever the sample, so a coordinate that rests there starts inside.
    start = np.where(fitted.moves.any(axis=1), fitted.point, fitted.form.released(fitted.point))
    starts = np.tile(start, (len(likelihood.mark_weights), 1))
    return climb(likelihood, starts, low, high, tolerance=_TOLERANCE, most_steps=_MOST_STEPS)
