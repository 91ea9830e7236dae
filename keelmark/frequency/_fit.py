"""The yearly rate of all losses, from the count of those that were recorded."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import Refusal, UsageError
from keelmark.frequency._base import Frequency
from keelmark.frequency._poisson import Poisson
from keelmark.severity import SeverityFit


@dataclass(frozen=True)
class FrequencyFit:
    frequency: Frequency
    observed_rate: float
    """Recorded losses a year."""
    rate: float
    """Losses of all sizes a year."""
    std_error: float
    """Of `rate`."""


def fit_frequency(fit: SeverityFit, *, years: float) -> FrequencyFit:
    """A Poisson with rate sum(1 / P(recorded)) / years, over the first source's losses. `fit_counts` does more.

    With one threshold this is the observed rate / S(H) of Chernobai et al., section 3. The variance is
    sum(1 / P^2) / years^2 from the count, plus that of the fitted P by the delta method. The two add
    because the severity's likelihood is conditional on the count.

    `years` is the whole observation window, years without a loss included.
    """
    if not 0 < years < math.inf:
        raise UsageError(f"The observation window must be a positive number of years, not {years}.")
    if not fit.ok:
        raise Refusal(f"The {fit.family} fit cannot correct a frequency ({fit.status}). Use another family.")
    weights = 1 / fit.recording_probabilities()
    rate = float(weights.sum()) / years
    from_severity = fit.std_error_of(lambda severity: float(np.sum(1 / fit.recording_probabilities(severity))))
    return FrequencyFit(
        frequency=Poisson(rate),
        observed_rate=weights.size / years,
        rate=rate,
        std_error=math.hypot(math.sqrt(np.sum(weights**2)), from_severity) / years,
    )
