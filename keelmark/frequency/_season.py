"""A rate that rises and falls once a year, and the periodogram that shows it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from keelmark.frequency._arrivals import Arrivals, CountPeriods, Floats
from keelmark.frequency._trend import expected_totals, fitted_slope, p_value_of, pearson

FEWEST_YEARS = 2
LONGEST_PERIOD = 3  # months; half-years cannot place a peak


@dataclass(frozen=True)
class Season:
    """A fitted yearly wave: the intensity is proportional to 1 + amplitude cos 2 pi (t - peak), t in calendar years."""

    amplitude: float
    """How far the intensity swings above and below its average, as a fraction of it from 0 to 1."""
    peak: float
    """When the intensity is highest, as a fraction of the calendar year: 0.5 is the start of July."""
    amplitude_std_error: float
    """The standard error of `amplitude`."""
    peak_std_error: float
    """The standard error of `peak`, in years; infinite if the amplitude is zero."""
    p_value: float
    """The p-value of there being no season."""

    def exposures(self, periods: CountPeriods) -> Floats:
        """The periods' lengths in years, with a day in the high season counting for more.

        Args:
            periods: The calendar periods into which `fit_counts` cuts the window. They are internal to the fit.
        """
        return np.maximum(_masses(periods) @ _wave(self.amplitude, self.peak), 1e-12)


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The strength of each cycle in the corrected counts by month (or by quarter, if so dated), less their trend."""

    cycles_a_year: Floats
    """The frequencies, as a rising array. A yearly season shows at 1."""
    power: Floats
    """The power at each frequency, scaled to average 1. With no cycle in the counts, each is close to exponential."""


def shows_seasons(arrivals: Arrivals) -> bool:
    return arrivals.date_months <= LONGEST_PERIOD and arrivals.window.years >= FEWEST_YEARS


def fit_season(arrivals: Arrivals, slope: float) -> Season:
    """Maximum likelihood of how each year's losses fall among its months, so that a bad year is no season."""
    periods = arrivals.by(1)
    totals = periods.totals(arrivals.weights)
    year = periods.year_numbers
    masses = _masses(periods) * np.exp(slope * periods.places_in_year)[:, None]
    yearly_masses = np.column_stack([np.bincount(year, column) for column in masses.T])
    yearly_totals = np.bincount(year, totals)

    def expected(wave: Floats) -> Floats:
        return np.asarray((yearly_totals / (yearly_masses @ wave))[year] * np.maximum(masses @ wave, 1e-15))

    def shortfall(point: Floats) -> float:
        return -float(xlogy(totals, expected(_wave(*point))).sum() / totals.sum())

    moment = complex((totals - expected(_wave(0, 0))) @ np.exp(1j * math.tau * periods.centres)) / totals.sum()
    start = (min(2 * abs(moment), 0.9), math.atan2(moment.imag, moment.real) / math.tau)
    best = minimize(shortfall, start, method="SLSQP", bounds=((0, 1), (None, None)), options={"ftol": 1e-14})
    amplitude = float(np.clip(best.x[0], 0, 1))
    peak = float(best.x[1] % 1)

    wave = _wave(amplitude, peak)
    fitted = expected(wave)
    left = int(np.count_nonzero(fitted) - np.count_nonzero(yearly_totals)) - 2
    scatter = pearson(totals, fitted) / max(left, 1)
    gain = max(2 * totals.sum() * (shortfall(np.zeros(2)) - best.fun), 0.0)

    # The information on the wave's cosine and sine, turned to lie along and across the fitted wave.
    scores = masses / np.maximum(masses @ wave, 1e-15)[:, None] - (yearly_masses.T / (yearly_masses @ wave)).T[year]
    cos = math.cos(math.tau * peak)
    sin = math.sin(math.tau * peak)
    turned = scores[:, 1:] @ np.array([[cos, -sin], [sin, cos]])
    covariance = max(scatter, arrivals.noise) * np.linalg.pinv(turned.T @ (turned * fitted[:, None]))
    along, across = np.sqrt(np.diag(covariance))
    return Season(
        amplitude,
        peak,
        float(along),
        float(across / (math.tau * amplitude)) if amplitude else math.inf,
        p_value_of(float(gain), arrivals.noise, scatter, tested=2, left=left),
    )


def periodogram(arrivals: Arrivals) -> Periodogram:
    """Of the corrected counts by month (or by quarter, if so dated), less their trend."""
    periods = arrivals.by(1)
    totals = periods.totals(arrivals.weights)
    lengths = periods.lengths
    times = periods.centres
    residuals = totals - expected_totals(totals, lengths, times, fitted_slope(totals, lengths, times))
    # The latest whole years, so that one cycle a year is exactly among the frequencies.
    a_year = 12 // periods.months
    residuals = residuals[len(residuals) % a_year :]
    power = np.abs(np.fft.rfft(residuals)[1:]) ** 2
    return Periodogram(np.arange(1, len(power) + 1) / (len(residuals) // a_year), power / (power.mean() or 1))


def _wave(amplitude: float, peak: float) -> Floats:
    return np.array([1, amplitude * math.cos(math.tau * peak), amplitude * math.sin(math.tau * peak)])


def _masses(periods: CountPeriods) -> Floats:
    """The integrals of 1, cos 2 pi t and sin 2 pi t over each period."""
    angles = math.tau * (periods.times % 1)
    return np.column_stack([periods.lengths, np.diff(np.sin(angles)) / math.tau, -np.diff(np.cos(angles)) / math.tau])
