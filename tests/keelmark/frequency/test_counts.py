import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from keelmark import DataError, Refusal, UsageError
from keelmark.frequency import Binomial, Poisson, Window, fit_counts


def years(count, first=2000):
    return Window(date(first, 1, 1), date(first + count - 1, 12, 31))


def by_year(counts, **options):
    dates = np.repeat([f"{2000 + year}" for year in range(len(counts))], counts)
    return fit_counts(dates, years(len(counts)), date_months=12, **options)


def arrivals(random, intensity, highest, days):
    """A Poisson process from 1 January 2000, by thinning; the intensity is a function of years."""
    day = random.uniform(0, days, random.poisson(highest * days / 365.25))
    kept = random.uniform(0, highest, day.size) < intensity(day / 365.25)
    return np.datetime64("2000-01-01") + day[kept].astype("timedelta64[D]")


def test_empty_years_count_and_hidden_losses_are_added():
    fit = by_year([0, 6, 0, 2, 0], recorded=0.25)
    assert (fit.frequency, fit.observed_rate) == (Poisson(6.4), 1.6)
    assert fit.std_error == pytest.approx(math.sqrt(8) * 4 / 5)
    assert fit.counts.recorded.tolist() == [0, 6, 0, 2, 0]
    assert fit.counts.all_sizes.tolist() == [0, 24, 0, 8, 0]


def test_the_severitys_error_is_added_to_the_counts():
    # ln P(recorded) has a standard error of 0.1.
    def error_of(figure):
        return abs(figure(np.full(100, 0.5 * math.exp(1e-7))) - figure(np.full(100, 0.5))) * 1e6

    fit = by_year([25] * 4, recorded=0.5, error_of=error_of)
    assert (fit.count_error, fit.std_error) == pytest.approx((5, 5 * math.sqrt(2)), rel=1e-5)


def test_the_negative_binomial_is_scipys_maximum_and_keeps_its_shape_when_corrected():
    counts = np.random.default_rng(1).negative_binomial(3, 0.2, 30)
    mean = counts.mean()
    peer = optimize.minimize_scalar(lambda r: -stats.nbinom.logpmf(counts, r, r / (r + mean)).sum(), bounds=(0.1, 50))
    fit = by_year(counts, family="negative_binomial", recorded=0.2)
    assert fit.frequency.parameters == pytest.approx({"rate": 5 * mean, "shape": peer.x}, rel=1e-4)
    assert fit.std_error == pytest.approx(5 * math.sqrt((mean + mean**2 / peer.x) / 30), rel=1e-4)
    ratio = 2 * (-peer.fun - stats.poisson.logpmf(counts, mean).sum())
    assert math.log(fit.over_dispersion_p) == pytest.approx(stats.chi2.logsf(ratio, 1) - math.log(2))
    assert by_year(counts, family="auto").frequency.family == "negative_binomial"


def test_the_binomial_takes_stated_trials_or_the_likeliest():
    counts = np.random.default_rng(2).binomial(20, 0.6, 60)
    likeliest = max(range(counts.max(), 300), key=lambda n: stats.binom.logpmf(counts, n, counts.mean() / n).sum())
    assert by_year(counts, family="binomial").frequency.trials == likeliest
    stated = by_year(counts, family="binomial", trials=40, recorded=0.5)
    assert stated.frequency == Binomial(40, counts.mean() / 20)
    assert stated.std_error == pytest.approx(2 * math.sqrt(counts.mean() * (1 - counts.mean() / 40) / 60))


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([9, 10, 11, 10], {"family": "negative_binomial"}, "no more than a Poisson"),
        ([1, 30], {"family": "negative_binomial"}, "too few years"),
        ([1, 30, 2, 19], {"family": "binomial"}, "trials must be stated"),
        ([9, 10, 11], {"family": "binomial", "trials": 15, "recorded": 0.5}, "15 cannot give 20 losses"),
        ([9, 10, 11], {"family": "seasonal_poisson"}, "dated by quarter or more finely"),
        ([9, 10], {"trend": True}, "3 periods or more"),
        ([0, 0, 0, 9], {"trend": True}, "spread over"),
        ([0, 0], {}, "No loss was recorded"),
    ],
)
def test_what_the_counts_cannot_show_is_refused(counts, options, message):
    with pytest.raises(Refusal, match=message):
        by_year(counts, **options)


@pytest.mark.parametrize(
    ("dates", "options", "error", "message"),
    [
        (["1999-12-31"], {}, DataError, "no date within 2000-01-01"),
        (["NaT"], {}, DataError, "no date within"),
        (["soon"], {}, DataError, "cannot be read"),
        ([2001], {}, UsageError, "numbers"),
        (["2001"], {"recorded": 0}, UsageError, "above 0"),
        (["2001"], {"recorded": [1, 1]}, UsageError, "one for each"),
        (["2001"], {"family": "normal"}, UsageError, "Choose from auto, poisson"),
    ],
)
def test_wrong_arguments_are_named(dates, options, error, message):
    with pytest.raises(error, match=message):
        fit_counts(dates, years(3), **options)


def test_losses_in_the_last_year_alone_are_a_trend_with_no_rate():
    fit = by_year([0, 0, 0, 0, 0, 30])
    assert (fit.trend.slope, fit.trended_rate) == (math.inf, None)
    assert fit.trend.p_value < 1e-6


@pytest.fixture
def noaa(reference_data):
    return pd.to_datetime(pd.read_csv(reference_data / "noaa_disasters.csv")["begin_date"])


def test_the_noaa_trend_is_that_of_statsmodels(noaa):
    from statsmodels.genmod.families import Poisson as Counts
    from statsmodels.genmod.generalized_linear_model import GLM

    design = np.column_stack([np.ones(45), np.arange(45) - 45])
    peer = GLM(np.bincount(noaa.dt.year - 1980), design, Counts()).fit()
    level, trended = (fit_counts(noaa, years(45, 1980), trend=trend) for trend in (False, True))
    assert level.rate == pytest.approx(403 / 45)
    assert level.trend.slope == pytest.approx(peer.params[1])
    assert level.trend.p_value < 1e-12
    assert trended.rate == level.trended_rate == pytest.approx(math.exp(peer.params[0]))
    influence = design @ peer.cov_params()[0]
    assert trended.std_error == pytest.approx(trended.rate * math.sqrt(peer.model.endog @ influence**2), rel=1e-4)

    months = np.bincount((noaa.dt.year - 1980) * 12 + noaa.dt.month - 1, minlength=540)
    starts = pd.date_range("1980-01", periods=540, freq="MS")
    lengths = np.array(starts.days_in_month / (365 + starts.is_leap_year))
    monthly = GLM(months, np.column_stack([np.ones(540), lengths.cumsum() - lengths / 2]), Counts(), exposure=lengths)
    cycles, power = signal.periodogram(monthly.fit().resid_response, fs=12)
    power[-1] *= 2  # scipy counts the highest frequency once and the others twice
    np.testing.assert_allclose(level.periodogram.cycles_a_year, cycles[1:])
    np.testing.assert_allclose(level.periodogram.power, power[1:] / power[1:].mean(), rtol=1e-4)
    assert level.periodogram.cycles_a_year[level.periodogram.power.argmax()] == 1


def test_a_season_and_a_trend_are_recovered_together_from_a_window_that_ends_mid_year():
    def intensity(t):
        return 30 * np.exp(0.08 * t) * (1 + 0.6 * np.cos(math.tau * (t - 0.7)))

    random, window = np.random.default_rng(3), Window(date(2000, 1, 1), date(2008, 6, 30))
    days, next_year = 3104, intensity(np.linspace(8.5, 9.5, 2001)).mean()
    scores = []
    for _ in range(60):
        fit = fit_counts(arrivals(random, intensity, 100, days), window, family="seasonal_poisson", trend=True)
        season = fit.season
        scores.append(
            [
                (fit.rate - next_year) / fit.std_error,
                (fit.trend.slope - 0.08) / fit.trend.std_error,
                (season.amplitude - 0.6) / season.amplitude_std_error,
                (season.peak - 0.7) / season.peak_std_error,
            ]
        )
    assert np.mean(scores, axis=0) == pytest.approx(0, abs=0.4)
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.27)
    assert fit.frequency.peak == pytest.approx(fit.season.peak - 182 / 366)  # the projected year starts on 1 July


def test_bad_years_pass_for_neither_a_trend_nor_a_season():
    random = np.random.default_rng(4)
    p_values = []
    for _ in range(80):
        levels = random.gamma(4, 10, 21)
        fit = fit_counts(arrivals(random, lambda t, by=levels: by[t.astype(int)], levels.max(), 7305), years(20))
        p_values.append([fit.trend.p_value, fit.season.p_value])
    for column in np.transpose(p_values):
        assert stats.kstest(column, "uniform").pvalue > 0.01


def test_a_raised_threshold_is_neither_a_trend_nor_over_dispersion():
    counts = np.random.default_rng(5).poisson([200] * 10 + [40] * 10)
    fit = by_year(counts, recorded=np.repeat([1.0] * 10 + [0.2] * 10, counts))
    assert fit.rate == pytest.approx(200, abs=2 * fit.std_error)
    assert min(fit.trend.p_value, fit.over_dispersion_p) > 0.05
    assert by_year(counts).trend.p_value < 1e-4


def test_a_random_mix_of_thresholds_is_not_over_dispersion():
    random = np.random.default_rng(6)
    rejected = 0
    for _ in range(100):
        counts = random.poisson(30, 15)
        rejected += by_year(counts, recorded=random.choice([0.05, 1], counts.sum())).over_dispersion_p < 0.05
    assert rejected <= 10
