"""A rate that grows or falls by the same proportion every year."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, softmax, xlogy

from keelmark.frequency._arrivals import Arrivals, CountPeriods, Floats

FEWEST_PERIODS = 3
_STEEPEST = 40.0  # in the logarithm of the rate, over the whole window


@dataclass(frozen=True)
class Trend:
    """A fitted trend: the rate of losses of all sizes is proportional to exp(slope x years)."""

    slope: float
    """The yearly change in ln rate. It is infinite when every loss falls in the first period, or in the last."""
    std_error: float
    """The standard error of `slope`, allowing for any scatter beyond a Poisson's."""
    p_value: float
    """The p-value of there being no trend."""

    @property
    def growth(self) -> float:
        """The yearly change in the rate, as a fraction: exp(slope) - 1."""
        return math.expm1(min(self.slope, 700))


def fitted_slope(totals: Floats, exposures: Floats, times: Floats) -> float:
    """The Poisson maximum: it puts the expected losses' mean time where the actual ones' is."""
    span = float(np.ptp(times))
    centred = (times - np.average(times, weights=totals)) / span

    def lateness(rise: float) -> float:
        return float(softmax(rise * centred + np.log(exposures)) @ centred)

    if not totals[1:].any() or not totals[:-1].any():
        return math.inf if totals[-1] else -math.inf
    reach = _STEEPEST
    while lateness(-reach) * lateness(reach) > 0:
        reach *= 4
    return float(brentq(lateness, -reach, reach, xtol=1e-14)) / span


def expected_totals(totals: Floats, exposures: Floats, times: Floats, slope: float) -> Floats:
    if math.isinf(slope):
        return totals
    return np.asarray(totals.sum() * softmax(slope * (times - times.mean()) + np.log(exposures)))


def fit_trend(arrivals: Arrivals, periods: CountPeriods, exposures: Floats) -> Trend | None:
    """A quasi-Poisson regression of the corrected counts on time; None if there are too few periods."""
    if len(periods) < FEWEST_PERIODS:
        return None
    totals = periods.totals(arrivals.weights)
    times = periods.centres
    slope = fitted_slope(totals, exposures, times)
    level, trended = (expected_totals(totals, exposures, times, each) for each in (0.0, slope))
    gain = max(2 * float(np.sum(xlogy(totals, trended) - xlogy(totals, level))), 0.0)
    if math.isinf(slope):
        return Trend(slope, math.inf, p_value_of(gain, arrivals.noise, 0.0, tested=1, left=len(periods) - 2))

    scatter = pearson(totals, trended) / (len(periods) - 2)
    information = float(trended @ (times - np.average(times, weights=trended)) ** 2)
    # Where the threshold has changed, part of the slope is only as sure as the severity is.
    from_severity = arrivals.error_of(lambda recorded: fitted_slope(periods.totals(1 / recorded), exposures, times))
    extra = from_severity**2 * information
    return Trend(
        slope,
        math.sqrt((max(scatter, arrivals.noise) + extra) / information),
        p_value_of(gain, arrivals.noise + extra, scatter + extra, tested=1, left=len(periods) - 2),
    )


def pearson(totals: Floats, expected: Floats) -> float:
    some = expected > 0
    return float(np.sum((totals[some] - expected[some]) ** 2 / expected[some]))


def p_value_of(gain: float, noise: float, scatter: float, *, tested: int, left: int) -> float:
    """A fall in deviance must stand out from Poisson noise (chi-square) and from the scatter seen (F)."""
    from_scatter = float(fdtrc(tested, left, gain / tested / scatter)) if scatter > 0 and left > 0 else 0.0
    return max(float(chdtrc(tested, gain / noise)), from_scatter)
