"""Distances between a truncated sample and a severity."""

import math
from typing import NamedTuple

import numpy as np

from keelmark.severity._base import Severity
from keelmark.severity._sample import Floats, Sample


class Distances(NamedTuple):
    ks: float
    kuiper: float
    ad: float
    cvm: float


def distances(severity: Severity, sample: Sample) -> Distances:
    """How far z = 1 - S(x) / S(H) is from uniform, scaled as in Chernobai et al., section 5.3.1.

    Kolmogorov-Smirnov and Kuiper carry a factor sqrt(n), Anderson-Darling and Cramér-von Mises a factor n.
    """
    log_tails = np.sort(severity.log_survival(sample.amounts) - severity.log_survival(sample.thresholds))[::-1]
    z, n = -np.expm1(log_tails), log_tails.size
    rank = np.arange(1, n + 1)
    above, below = float(np.max(rank / n - z)), float(np.max(z - (rank - 1) / n))
    return Distances(
        ks=math.sqrt(n) * max(above, below),
        kuiper=math.sqrt(n) * (above + below),
        # One loss at its threshold would make this infinite for every family. The rest have the same law.
        ad=_anderson_darling(log_tails[log_tails < 0]),
        cvm=1 / (12 * n) + float(np.sum((z - (rank - 0.5) / n) ** 2)),
    )


def _anderson_darling(log_tails: Floats) -> float:
    n = log_tails.size
    weights = 2 * np.arange(n) + 1
    return -n - float(np.sum(weights * (np.log(-np.expm1(log_tails)) + log_tails[::-1]))) / max(n, 1)
