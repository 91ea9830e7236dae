"""The yearly rate of all losses, from the count of those that reached their threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.frequency._base import Frequency
from keelmark.frequency._poisson import Poisson
from keelmark.severity import Severity, SeverityFit
from keelmark.severity._sample import Floats, checked_thresholds


@dataclass(frozen=True)
class FrequencyFit:
    frequency: Frequency
    observed_rate: float
    """Recorded losses a year."""
    rate: float
    """Losses of all sizes a year."""
    std_error: float
    """Of `rate`."""


def fit_frequency(fit: SeverityFit, *, thresholds: ArrayLike, years: float) -> FrequencyFit:
    """A Poisson with rate sum(1 / S(H)) / years, over the recorded losses' thresholds H.

    With one threshold this is the observed rate / S(H) of Chernobai et al., section 3. The variance is
    sum(1 / S(H)^2) / years^2 from the count, plus that of the fitted S(H) by the delta method. The two add
    because the severity's likelihood is conditional on the count.

    `years` is the whole observation window, years without a loss included.
    """
    if not 0 < years < math.inf:
        raise UsageError(f"The observation window must be a positive number of years, not {years}.")
    if not fit.ok or fit.severity is None:
        raise Refusal(f"The {fit.family} fit cannot correct a frequency ({fit.status}). Use another family.")
    floors = checked_thresholds(thresholds)
    if floors.shape != (fit.losses,):
        raise UsageError(f"Give one threshold for each of the {fit.losses:,} losses fitted, not {floors.size:,}.")

    def rate_by_loss(severity: Severity) -> Floats:
        return np.exp(-severity.log_survival(floors)) / years

    contributions = rate_by_loss(fit.severity)
    rate = float(contributions.sum())
    from_count = math.sqrt(np.sum(contributions**2))
    from_severity = fit.std_error_of(lambda severity: float(rate_by_loss(severity).sum()))
    return FrequencyFit(
        frequency=Poisson(rate),
        observed_rate=fit.losses / years,
        rate=rate,
        std_error=math.hypot(from_count, from_severity),
    )
