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
    """A Poisson frequency corrected for unrecorded losses, from `fit_frequency`."""

    frequency: Frequency
    """The `Poisson` with mean `rate`."""
    observed_rate: float
    """Recorded losses a year."""
    rate: float
    """Losses of all sizes a year."""
    std_error: float
    """The standard error of `rate`, from both the count and the severity's parameters."""


def fit_frequency(fit: SeverityFit, *, years: float) -> FrequencyFit:
    """Gross up the recorded number of losses to a Poisson rate for all sizes, using a fitted severity.

    The rate is sum(1 / P) / years over the first source's losses, where P is the chance of being recorded. With one
    threshold this is the observed rate / S(H). The variance is sum(1 / P^2) / years^2 from the count, plus that of the
    fitted P by the delta method. The two add because the severity's likelihood is conditional on the count.
    `fit_counts` does more: other families, a trend and a season.

    Args:
        fit: A `keelmark.severity.SeverityFit` whose status is "ok".
        years: The length in years of the whole observation window, years without a loss included.

    Returns:
        A `FrequencyFit`, with the recorded and the corrected rate.

    Raises:
        Refusal: If the severity fit is not "ok".
        UsageError: If `years` is not positive and finite.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 3.

    Example:
        One loss a year is recorded, and the fit has S(10) = exp(-2), so there are exp(2) in all.

        >>> from keelmark.severity import fit_severity
        >>> fit = fit_frequency(fit_severity(range(10, 21), "exponential", threshold=10), years=11)
        >>> fit.observed_rate, round(fit.rate, 3)
        (1.0, 7.389)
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
