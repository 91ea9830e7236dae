"""Whether counts vary more than a Poisson's (the negative binomial) or less (the binomial)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, chdtrc, gammaln, xlog1py, xlogy

from keelmark.errors import Refusal
from keelmark.frequency._arrivals import Arrivals, CountPeriods, Floats

LARGEST_SHAPE = 1e7  # and the most trials: beyond it either family is a Poisson


@dataclass(frozen=True)
class Spread:
    """The parameter that a family has beside its mean: the shape, or the number of trials."""

    value: float
    std_error: float | None
    log_likelihood: float


def poisson_log_likelihood(counts: Floats, means: Floats) -> float:
    return float(np.sum(xlogy(counts, means) - means - gammaln(counts + 1)))


def negative_binomial_log_likelihood(counts: Floats, means: Floats, shape: float) -> float:
    ways = -betaln(counts + 1, shape) - np.log(counts + shape)
    return float(np.sum(ways - shape * np.log1p(means / shape) + xlogy(counts, means / (means + shape))))


def boundary_p_value(gain: float) -> float:
    """Of twice a gain in log-likelihood, where the null lies on the boundary and half of all samples gain nothing."""
    return float(chdtrc(1, 2 * gain)) / 2 if gain > 0 else 1.0


def fit_shape(counts: Floats, means: Floats) -> Spread:
    def log_likelihood(shape: float) -> float:
        return negative_binomial_log_likelihood(counts, means, shape)

    shape = _peak(log_likelihood, 1e-4)
    if shape is None or log_likelihood(shape) <= poisson_log_likelihood(counts, means) + 1e-6:
        raise Refusal("boundary: the counts vary no more than a Poisson's")
    return Spread(shape, _std_error(log_likelihood, shape), log_likelihood(shape))


def fit_trials(counts: Floats, means: Floats, *, stated: int | None, fewest: float) -> Spread:
    """`fewest` is the rate of losses of all sizes, since a trial has one loss at most."""

    def log_likelihood(trials: float) -> float:
        ways = -betaln(counts + 1, trials - counts + 1) - math.log1p(trials)
        return float(np.sum(ways + xlogy(counts, means / trials) + xlog1py(trials - counts, -means / trials)))

    least = max(counts.max(), means.max())
    if stated is not None:
        if stated < max(least, fewest):
            raise Refusal(f"too few trials: {stated:,} cannot give {max(least, fewest):,.4g} losses in a year")
        return Spread(stated, None, log_likelihood(stated))
    trials = _peak(log_likelihood, least * (1 + 1e-12))
    if trials is None or log_likelihood(trials) <= poisson_log_likelihood(counts, means) + 1e-6:
        raise Refusal("boundary: the counts vary no less than a Poisson's, so the number of trials must be stated")
    whole = max({max(math.floor(trials), math.ceil(least)), math.ceil(trials)}, key=log_likelihood)
    if whole < fewest:
        raise Refusal(f"too few trials: the counts suggest {whole:,}, which cannot give {fewest:,.4g} losses a year")
    error = _std_error(log_likelihood, trials) if trials > 1.02 * least else None
    return Spread(whole, error, log_likelihood(whole))


def recorded_shares(arrivals: Arrivals, periods: CountPeriods) -> Floats:
    """The share of each period's losses that were recorded.

    A period's own mean weight counts by its credibility: in full where the threshold changes with time, and
    hardly at all where losses with different thresholds merely fell in different periods by chance.
    """
    weights = arrivals.weights
    counts = periods.totals()
    overall = float(weights.mean())
    seen = counts > 0
    if seen.sum() < 2 or np.ptp(weights) < 1e-12 * overall:
        return np.full(len(periods), 1 / overall)
    own = periods.totals(weights) / np.maximum(counts, 1)
    within = np.sum((weights - own[periods.index]) ** 2) / max(weights.size - seen.sum(), 1)
    between = (counts @ (own - overall) ** 2 - (seen.sum() - 1) * within) / (
        weights.size - counts @ counts / weights.size
    )
    credibility = counts[seen] / (counts[seen] + within / between) if between > 0 else 0.0
    blended = overall + credibility * (own[seen] - overall)
    return np.asarray(1 / np.interp(periods.centres, periods.centres[seen], blended))


def _peak(log_likelihood: Callable[[float], float], lowest: float) -> float | None:
    """None if the likelihood is still rising at the Poisson's end."""
    grid = np.geomspace(lowest, max(LARGEST_SHAPE, 100 * lowest), 30)
    best = int(np.argmax([log_likelihood(value) for value in grid]))
    if best == len(grid) - 1:
        return None
    bounds = np.log(grid[[max(best - 1, 0), best + 1]])
    found = minimize_scalar(lambda log: -log_likelihood(math.exp(log)), bounds=bounds, options={"xatol": 1e-8})
    return math.exp(found.x)


def _std_error(log_likelihood: Callable[[float], float], peak: float, step: float = 0.01) -> float | None:
    fall = 2 * log_likelihood(peak) - log_likelihood(peak * math.exp(step)) - log_likelihood(peak * math.exp(-step))
    return peak * step / math.sqrt(fall) if fall > 0 else None
