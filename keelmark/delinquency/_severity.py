"""What a claim costs, as a multiple of the loan's exposure."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError

FEWEST_CLAIMS = 10


@dataclass(frozen=True)
class ClaimSeverity:
    factor: float  # the mean claim for each unit of exposure
    std_error: float = 0.0
    variation: float = 0.0  # one claim's standard deviation over its mean


def claim_severity(exposures: ArrayLike, amounts: ArrayLike) -> ClaimSeverity:
    """Total claims over total exposure, on the claims where both are known.

    >>> claim_severity([100, 300] * 5, [110, 330] * 5).factor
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
