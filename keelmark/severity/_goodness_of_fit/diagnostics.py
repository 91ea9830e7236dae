"""The points of the survival, Q-Q and mean-excess plots."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._fitting.sample import RecordingTerms, representatives
from keelmark.severity._numbers import Floats, Indices

_TERMS_FOR_EACH_SOURCE = 24
_GRID = 600
_FEWEST_EXCESSES = 5


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The points of the survival, Q-Q and mean-excess plots, from `diagnostics`.

    Each array has a value for each of the losses at chosen ranks, in rising order. The fitted ones are what the fit
    expects of losses recorded on their terms.
    """

    amounts: Floats
    """The chosen losses, after any limit and scaling."""
    shares_above: Floats
    """The empirical survival function, (rank from the top - 0.5) / n."""
    fitted_shares_above: Floats
    """The fit's chance that a recorded loss exceeds each amount."""
    fitted_amounts: Floats
    """The fit's quantiles at `shares_above`."""
    mean_excesses: Floats
    """The mean excess of the larger losses over each amount; NaN where fewer than five are larger."""
    fitted_mean_excesses: Floats
    """The fit's mean excess over each amount; infinite where the mean of a recorded loss is."""


def diagnostics(fit: SeverityFit, *, points: int = 80) -> Diagnostics:
    """Set the recorded losses against a fit, for survival, Q-Q and mean-excess plots.

    The fitted side is the mixture, over the losses' thresholds, limits and curves, of the recorded distributions.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.
        points: The most losses to show. Their ranks lie closest together in the tail.

    Returns:
        A `Diagnostics`, whose arrays are ready to plot.

    Raises:
        Refusal: If the fit found no severity.

    Source:
        Standard.
    """
    problem, _, severity = fit._settled()
    descending = np.sort(problem.sample.amounts)[::-1]
    n = descending.size
    spaced = np.concatenate([np.geomspace(1, n, points - points // 4), np.linspace(1, n, points // 4)])
    ranks = np.unique(spaced.round().astype(np.intp))[::-1]
    amounts = descending[ranks - 1]
    shares = (ranks - 0.5) / n
    larger = np.searchsorted(-descending, -amounts)
    sums = np.concatenate([[0.0], np.cumsum(descending)])[larger]
    excesses = np.where(larger >= _FEWEST_EXCESSES, sums / np.maximum(larger, 1) - amounts, np.nan)

    terms, counts = representatives(problem.sample.terms, _TERMS_FOR_EACH_SOURCE)
    with np.errstate(all="ignore"):
        grid = _grid(severity, terms, amounts, n)
        above = _share_above(severity, terms, counts, grid)
        steps = (
            np.diff(grid)
            * (above[:-1] + 4 * _share_above(severity, terms, counts, (grid[:-1] + grid[1:]) / 2) + above[1:])
            / 6
        )
        beyond = np.append(np.cumsum(steps[::-1])[::-1], 0.0) + _beyond(severity, terms, counts, float(grid[-1]))
        at = np.searchsorted(grid, amounts)
        quantiles = np.exp(np.interp(-np.log(shares), -np.log(np.maximum(above, 1e-300)), np.log(grid)))
        return Diagnostics(amounts, shares, above[at], quantiles, excesses, beyond[at] / above[at])


def _grid(severity: Severity, terms: RecordingTerms, amounts: Floats, losses: int) -> Floats:
    start = severity._log_survival(np.array([terms.thresholds.min(), terms.thresholds.max()]))
    low, high = severity._inverse_log_survival(start - [0.01 / losses, math.log(1e3 * losses)])
    limits = terms.limits[np.isfinite(terms.limits)]
    low, high = np.clip([min(low, amounts[0]), max(high, amounts[-1])], amounts[0] * 1e-6, amounts[-1] * 1e9)
    return np.unique(np.concatenate([np.geomspace(low, high, _GRID), amounts, limits, limits * (1 - 1e-12)]))


def _share_above(severity: Severity, terms: RecordingTerms, counts: Indices, amounts: Floats) -> Floats:
    from_threshold = np.maximum(amounts[:, None], terms.thresholds)
    shares = np.exp(terms.log_recorded_above(severity, from_threshold) - terms.log_recorded(severity))
    return np.asarray(np.sum(counts * np.where(amounts[:, None] < terms.limits, shares, 0.0), axis=1) / counts.sum())


def _beyond(severity: Severity, terms: RecordingTerms, counts: Indices, far: float) -> float:
    """The integral of the share above, from `far` on. The curves are taken as level out there."""
    share = float(_share_above(severity, terms, counts, np.array([far]))[0])
    if not share:
        return 0.0
    return share * max(severity.mean() - severity.limited_mean(far), 0.0) / severity.survival(far)
