"""Distances between recorded losses and a severity."""

import math

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._fitting.sample import RecordingTerms
from keelmark.severity._numbers import Floats

STATISTICS = ("ks", "kuiper", "ad", "cvm", "chi_square")
_GOLDEN = (math.sqrt(5) - 1) / 2


def log_tails(severity: Severity, amounts: Floats, terms: RecordingTerms) -> Floats:
    """ln(1 - z), where z = 1 - S(x) / S(H) is uniform if the severity is right. With a reporting curve, R stands for S.

    Censored losses are spread evenly over the values of z that they could have had, so they add no distance.
    """
    with np.errstate(all="ignore"):
        tails = np.minimum(terms.log_recorded_above(severity, amounts) - terms.log_recorded(severity), 0.0)
    censored = amounts >= terms.limits
    if censored.any():
        # By rank and not by row, so that the order of the losses does not matter.
        ranks = np.where(censored, tails, np.inf).argsort(axis=-1, kind="stable").argsort(axis=-1) + 1
        tails += np.where(censored, np.log((ranks * _GOLDEN + 0.5) % 1), 0.0)
    return np.where(amounts > terms.thresholds, tails, 0.0)


def chi_square_cells(losses: int) -> int:
    """Equally likely cells: Moore's 2 n^0.4, with at least five losses expected in each."""
    return max(min(round(2 * losses**0.4), losses // 5), 2)


def distances(tails: Floats, cells: int) -> Floats:
    """The `STATISTICS` of each row of log tails, scaled as in Chernobai et al., section 5.3.1.

    Kolmogorov-Smirnov and Kuiper carry a factor sqrt(n), Anderson-Darling and Cramér-von Mises a factor n.
    """
    hazards = np.sort(-tails, axis=1)
    (samples, n) = hazards.shape
    z = -np.expm1(-hazards)
    gaps = z - (np.arange(n) + 0.5) / n
    above = 0.5 / n - gaps.min(axis=1)
    below = 0.5 / n + gaps.max(axis=1)
    cell = np.clip(np.nan_to_num(z * cells), 0, cells - 1).astype(np.intp) + cells * np.arange(samples)[:, None]
    counts = np.bincount(cell.ravel(), minlength=samples * cells).reshape(samples, cells)
    return np.column_stack(
        [
            math.sqrt(n) * np.maximum(above, below),
            math.sqrt(n) * (above + below),
            _anderson_darling(z, hazards),
            1 / (12 * n) + np.sum(gaps**2, axis=1),
            np.sum(counts**2, axis=1) * cells / n - n,
        ]
    )


def _anderson_darling(z: Floats, hazards: Floats) -> Floats:
    """One loss at its threshold would make this infinite for every family. The rest have the same law."""
    inside = z > 0
    n = inside.sum(axis=1)
    weights = 2.0 * np.arange(z.shape[1]) + 1
    logs = np.log(np.where(inside, z, 1.0))
    skipped = 2 * (z.shape[1] - n) * logs.sum(axis=1)
    return np.asarray(-n - (np.sum(weights * logs - weights[::-1] * hazards, axis=1) - skipped) / np.maximum(n, 1))
