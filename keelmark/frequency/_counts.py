"""The frequency of losses of all sizes, from the dates of those that were recorded."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from keelmark._limits import require_within_calendar
from keelmark.errors import Refusal
from keelmark.frequency._arrivals import Arrivals, CountPeriods, Days, ErrorOf, Floats
from keelmark.frequency._base import Frequency
from keelmark.frequency._candidates import (
    Candidate,
    choose,
    over_dispersion_p_value,
    seasonal_candidate,
    yearly_candidates,
)
from keelmark.frequency._dispersion import recorded_shares
from keelmark.frequency._projection import ProjectedRate
from keelmark.frequency._season import Periodogram, Season, fit_season, periodogram, shows_seasons
from keelmark.frequency._trend import FEWEST_PERIODS, Trend, fit_trend, fitted_slope
from keelmark.frequency._window import Window
from keelmark.kernels.blas import one_thread

_YEARS_FOR_A_YEARLY_TREND = 5  # a shorter window is read by quarter
_CLEAR_SEASON = 0.01


@dataclass(frozen=True, eq=False)
class YearlyCounts:
    """The actual and fitted numbers of losses, as arrays by year. The first and last years are cut to the window."""

    first_days: Days
    """The first day of each year that lies within the window."""
    years: Floats
    """The length of each in years, which is below 1 where it was cut."""
    recorded: Floats
    """The number of losses recorded."""
    all_sizes: Floats
    """The number of losses that those stand for: the sum of 1 / P(recorded)."""
    expected: Floats
    """The number of recorded losses, as the fitted rate would have them."""


@dataclass(frozen=True, eq=False)
class CountFit:
    """A frequency fitted by `fit_counts`, with the evidence on its family, trend and season."""

    frequency: Frequency
    """The chosen family's `Frequency` of losses of all sizes in the projected year."""
    std_error: float
    """The standard error of its mean, in losses a year."""
    count_error: float
    """What that standard error would be if the recording probabilities were known."""
    observed_rate: float
    """Recorded losses a year over the window."""
    projected_from: date
    """The first day of the projected year."""
    candidates: tuple[Candidate, ...]
    """A `Candidate` for every family, the failed ones included."""
    counts: YearlyCounts
    """The actual and fitted numbers of losses by year."""
    trend: Trend | None
    """The trend, estimated whether or not it is used. None, as below, where the window or the dates cannot show it."""
    trended_rate: float | None
    """The rate that the trend gives the projected year."""
    season: Season | None
    """The yearly wave, estimated whether or not it is used. It needs two years dated by quarter or more finely."""
    periodogram: Periodogram | None
    """The strength of each cycle in the counts, wherever there is a `season`."""
    over_dispersion_p: float | None
    """The p-value of the Poisson against the negative binomial. None if there are too few years."""

    @property
    def rate(self) -> float:
        """The expected number of losses of all sizes in the projected year."""
        return self.frequency.mean()


@one_thread()
def fit_counts(
    dates: ArrayLike,
    window: Window,
    *,
    family: str = "poisson",
    recorded: ArrayLike = 1.0,
    trend: bool = False,
    trials: int | None = None,
    projected_from: date | None = None,
    date_months: int = 0,
    error_of: ErrorOf | None = None,
) -> CountFit:
    """Fit the yearly frequency of losses of all sizes to the dates of those that were recorded.

    Each loss stands for 1 / `recorded` losses, and the level rate is their sum over the window's years.

    Args:
        dates: One column with the date of each recorded loss, as dates or as text such as "2024-03-01" or "2024".
        window: The `Window` in which losses were recorded, years without a loss included.
        family: One of "poisson", "negative_binomial", "binomial", "seasonal_poisson" and "auto". The last takes the
            negative binomial if a test rejects the Poisson for it at 5%, else the seasonal Poisson if the season's test
            does, else the Poisson.
        recorded: The probability that a loss of its kind is recorded at all, once or for each loss: S(H) for a
            threshold H, and less with under-reporting. The default, 1, means that none is missed.
        trend: Whether the rate is that of the projected year on a log-linear trend, instead of the window's average.
        trials: The binomial's number of trials a year. None estimates it from the counts.
        projected_from: The date on which the projected year starts. None means the day after the window.
        date_months: How finely the losses are dated: 0 for exact days, or 1, 3, 6 or 12 months, so 12 for losses dated
            by year alone.
        error_of: A function that takes any function of the array of recording probabilities and returns its standard
            error, which is then added in quadrature to the rate's. None takes the probabilities as known.

    Returns:
        A `CountFit`, whose `frequency` is ready to simulate.

    Raises:
        DataError: If a date cannot be read, is missing, or lies outside the window.
        Refusal: If there is no loss, the counts rule out the family, or a trend is asked for that cannot be projected.
        UsageError: If the dates are numbers, the family is unknown, or `recorded` or `date_months` is out of range or
            of the wrong shape.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, sections 3 and 5.2,
        for the correction and the form of the season. The other families and the trend are standard.

    Example:
        Two recorded losses stand for eight, in four years.

        >>> window = Window(date(2020, 1, 1), date(2023, 12, 31))
        >>> fit = fit_counts(["2020-03-01", "2023-07-14"], window, recorded=0.25)
        >>> fit.frequency, fit.counts.recorded.tolist()
        (Poisson(rate=2.0), [1.0, 0.0, 0.0, 1.0])
    """
    require_within_calendar(projected_from, "projected_from")
    arrivals = Arrivals.checked(dates, window, recorded, date_months, error_of)
    if not arrivals.days.size:
        raise Refusal(f"No loss was recorded from {window.first_day} to {window.last_day}. State the frequency.")
    projected_from = projected_from or window.last_day + timedelta(1)
    start = window._calendar.in_years(projected_from)

    years = arrivals.by(12)
    fine = years if len(years) >= _YEARS_FOR_A_YEARLY_TREND else arrivals.by(3)
    season = _season(arrivals, fine) if shows_seasons(arrivals) else None
    seasonal = season if season and (family == "seasonal_poisson" or season.p_value < _CLEAR_SEASON) else None
    found = fit_trend(arrivals, fine, seasonal.exposures(fine) if seasonal else fine.lengths)
    projectable = found is not None and abs(found.slope * (start - fine.centres.mean())) < 100
    if trend and not projectable:
        raise Refusal(
            f"A trend needs losses spread over {FEWEST_PERIODS} periods or more, near enough to the projected year. "
            "Fit without one, or widen the window."
        )

    def projection(in_season: Season | None, *, trended: bool) -> ProjectedRate:
        periods = fine if trended else years
        exposures = in_season.exposures(periods) if in_season else periods.lengths
        return ProjectedRate(arrivals, periods, exposures, start + 0.5 if trended else None)

    # A level rate is the plain count over the window, unless the season is the very model.
    plain = projection(seasonal if trend else None, trended=trend)
    in_season = projection(season, trended=trend)
    shaped = projection(seasonal, trended=trend)
    expected = shaped.by_year(shaped.expected) * recorded_shares(arrivals, years)
    candidates = (
        *yearly_candidates(years.totals(), expected, plain.rate, trials=trials, trended=trend),
        seasonal_candidate(season, in_season.rate, start),
    )
    frequency = choose(candidates, family, season)
    used = in_season if frequency.family == "seasonal_poisson" else plain
    return CountFit(
        frequency=frequency,
        std_error=used.std_error(frequency),
        count_error=used.count_error(frequency),
        observed_rate=arrivals.days.size / window.years,
        projected_from=projected_from,
        candidates=candidates,
        counts=YearlyCounts(years.edges[:-1], years.lengths, years.totals(), years.totals(arrivals.weights), expected),
        trend=found,
        trended_rate=projection(seasonal, trended=True).rate if projectable else None,
        season=season,
        periodogram=periodogram(arrivals) if season else None,
        over_dispersion_p=over_dispersion_p_value(candidates),
    )


def _season(arrivals: Arrivals, periods: CountPeriods) -> Season:
    """A trend tilts each year, and must not pass for a season."""
    years = arrivals.by(12)
    slope = fitted_slope(years.totals(arrivals.weights), years.lengths, years.centres)
    season = fit_season(arrivals, slope if math.isfinite(slope) else 0.0)
    if np.ptp(years.lengths) > 1e-9:  # then the season in turn tilts the years' counts
        slope = fitted_slope(periods.totals(arrivals.weights), season.exposures(periods), periods.centres)
        season = fit_season(arrivals, slope if math.isfinite(slope) else 0.0)
    return season
