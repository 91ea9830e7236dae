"""What a claim costs, as a multiple of the loan's exposure."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError

FEWEST_CLAIMS = 10


@dataclass(frozen=True)
class ClaimSeverity:
    """What a claim costs, as a multiple of the loan's exposure. State it, or measure it with `claim_severity`."""

    factor: float
    """The mean claim for each unit of exposure."""
    std_error: float = 0.0
    """The standard error of `factor`. Default: 0, for a factor that is taken as known."""
    variation: float = 0.0
    """One claim's standard deviation over its mean, given its exposure. Default: 0."""


def claim_severity(exposures: ArrayLike, amounts: ArrayLike) -> ClaimSeverity:
    """Measure the severity factor: total claims over total exposure, on the claims where both are known.

    Args:
        exposures: A list with the exposure of each loan that claimed, such as its balance times its coverage. A claim
            is left out if this is NaN, or not above zero.
        amounts: A list of the same length and unit, with each claim's cost less recoveries. NaN is unknown.

    Returns:
        A `ClaimSeverity`, with the factor, its standard error and the variation of one claim.

    Raises:
        UsageError: If the two are not lists of one length.
        Refusal: If fewer than ten claims are usable, or their amounts do not add up to more than zero.

    Source:
        Standard.

    Example:
        >>> from keelmark.delinquency import claim_severity
        >>> round(claim_severity([100, 300] * 5, [110, 330] * 5).factor, 3)
        1.1
    """
    exposure = np.asarray(exposures, dtype=float)
    amount = np.asarray(amounts, dtype=float)
    if exposure.ndim != 1 or exposure.shape != amount.shape:
        raise UsageError("exposures and amounts must be two lists of one length.")
    known = (exposure > 0) & np.isfinite(amount)
    exposure = exposure[known]
    amount = amount[known]
    claims = int(known.sum())
    if claims < FEWEST_CLAIMS:
        raise Refusal(f"{claims} claims have an amount, and a severity needs {FEWEST_CLAIMS}.")
    factor = float(amount.sum() / exposure.sum())
    if factor <= 0:
        raise Refusal("The claims' amounts, less recoveries, do not add up to more than zero.")
    squares = float(((amount - factor * exposure) ** 2).sum()) * claims / (claims - 1)
    return ClaimSeverity(
        factor, math.sqrt(squares) / float(exposure.sum()), math.sqrt(squares / float((exposure**2).sum())) / factor
    )
