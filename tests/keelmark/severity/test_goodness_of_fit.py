"""P-values, the forecast test and the plots' points."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.datasets.recorded_losses import STATISTICS, recover, uniformity
from benchmarks.p_values import scipy_p_values
from keelmark import Refusal, UsageError
from keelmark.severity import diagnostics, fit_severity, forecast_test, p_values

LEVELS = (np.arange(200) + 0.5) / 200


def test_p_values_match_the_published_points_for_a_fitted_exponential():
    # Stephens (1974), case 4: the 15% and 2.5% points of A². Without the refit, both would be far likelier.
    fit = fit_severity(3 + stats.expon.ppf(LEVELS), "exponential", threshold=3)
    for distance, expected in [(0.922, 0.15), (1.606, 0.025)]:
        found = p_values(replace(fit, ad=distance), replicates=3000)
        assert found.ad == pytest.approx(expected, abs=3.5 * found.std_error("ad"))


def test_p_values_agree_with_refits_by_scipy():
    amounts = np.random.default_rng(5).lognormal(1, 1, 120)
    fit = fit_severity(amounts[amounts >= 1.5], "gpd", threshold=1.5)
    ours = p_values(fit, replicates=999)
    assert [ours.ks, ours.kuiper, ours.ad, ours.cvm] == pytest.approx(scipy_p_values(fit, 40, 1.5), abs=0.2)


def test_a_wrong_family_is_rejected_and_a_seed_repeats():
    fit = fit_severity(stats.lognorm(1.5).ppf(LEVELS), "exponential")
    assert [getattr(p_values(fit, replicates=99), name) for name in STATISTICS] == [0.01] * 5
    close = fit_severity(np.random.default_rng(1).exponential(size=50), "exponential")
    assert p_values(close, seed=1) == p_values(close, seed=1) != p_values(close, seed=2)


def test_chi_square_counts_losses_in_equally_likely_cells():
    excesses = np.random.default_rng(2).gamma(1.3, size=100)
    counts, _ = np.histogram(stats.expon(scale=excesses.mean()).cdf(excesses), bins=13, range=(0, 1))
    fit = fit_severity(2 + excesses, "exponential", threshold=2)
    assert fit.chi_square == pytest.approx(stats.chisquare(counts).statistic)


def test_a_failed_fit_has_no_p_values():
    with pytest.raises(Refusal, match="too few losses"):
        p_values(fit_severity([1, 2], "gpd"))


@pytest.mark.parametrize(
    ("family", "design", "samples"),
    [
        ("lognormal", "truncated", 40),
        ("weibull", "thresholds by row, censored", 30),
        ("gpd", "under-reported", 12),
        ("lognormal", "all together, pooled", 12),
    ],
)
def test_known_parameters_come_back_with_honest_errors_and_uniform_p_values(family, design, samples):
    """A small run of benchmarks/studies/severity_recovery.py."""
    found = [recover(family, design, seed, replicates=19) for seed in range(100, 100 + samples)]
    assert {each.status for each in found} == {"ok"}
    scores = np.array([list(each.scores.values()) for each in found])
    assert np.abs(scores.mean(axis=0)).max() < 3.2 / math.sqrt(samples)
    assert np.mean(np.abs(scores) < 1.96) >= 0.87
    assert np.sqrt(np.mean(scores**2)) > 0.65  # or the errors would be too wide to mean anything
    for name in STATISTICS:
        assert uniformity([each.p_values[name] for each in found], 19) > 0.003


def test_each_forecast_comes_from_the_window_before_it_alone():
    periods = np.repeat(np.arange(8), 30)
    excesses = np.random.default_rng(3).exponential(size=240) * np.where(periods == 7, 20, 4)
    fit = fit_severity(2 + excesses, "exponential", threshold=2)
    test = forecast_test(fit, periods, window=3, steps=4, simulations=20_000)
    assert [each.period for each in test.forecasts] == [4, 5, 6, 7]
    for each in test.forecasts:
        scale = excesses[(periods >= each.period - 3) & (periods < each.period)].mean()
        coming, total = excesses[periods == each.period], stats.gamma(30, loc=60, scale=scale)
        assert each.actual == pytest.approx(60 + coming.sum())
        assert each.log_score == pytest.approx(stats.expon(scale=scale).logpdf(coming).sum(), rel=5e-3)
        assert (each.low, each.median, each.high) == pytest.approx(total.ppf([0.025, 0.5, 0.975]), rel=0.015)
        assert each.squared_error == pytest.approx(total.var() + (total.mean() - each.actual) ** 2, rel=0.06)
    assert test.forecasts[-1].percentile == 1
    assert test.coverage <= 0.75


def test_forecast_errors_are_infinite_where_the_moment_is():
    amounts = np.random.default_rng(4).permutation(stats.genpareto(0.75).ppf(LEVELS))
    fit = fit_severity(amounts, "gpd")
    test = forecast_test(fit, np.arange(200) // 20, window=9)
    assert test.mean_absolute_error < test.root_mean_squared_error == math.inf
    with pytest.raises(Refusal, match="No period has 10 whole periods"):
        forecast_test(fit, np.arange(200) // 20, window=10)
    with pytest.raises(UsageError, match="for each of the 200 losses"):
        forecast_test(fit, [1, 2], window=1)


def test_the_plots_set_the_losses_against_the_mixture_over_their_thresholds():
    thresholds = np.tile([1.0, 6.0], 100)
    amounts = thresholds + np.random.default_rng(5).exponential(3, 200)
    scale = np.mean(amounts - thresholds)
    points = diagnostics(fit_severity(amounts, "exponential", threshold=thresholds))

    def above(x):
        return (stats.expon.sf(x, 1, scale) + stats.expon.sf(x, 6, scale)) / 2

    assert points.shares_above == pytest.approx([np.mean(amounts > x) + 0.5 / 200 for x in points.amounts])
    assert points.fitted_shares_above == pytest.approx(above(points.amounts))
    assert above(points.fitted_amounts) == pytest.approx(points.shares_above, rel=2e-3)
    assert points.mean_excesses[:-5] == pytest.approx([amounts[amounts > x].mean() - x for x in points.amounts[:-5]])
    assert np.isnan(points.mean_excesses[-5:]).all()
    assert points.fitted_mean_excesses[points.amounts > 6] == pytest.approx(scale, rel=1e-5)
