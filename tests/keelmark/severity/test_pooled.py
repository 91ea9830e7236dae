"""Reporting curves, limits and scaling in one likelihood, and the companion fits."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from keelmark import DataError, UsageError
from keelmark.severity import (
    ParameterDraws,
    ReportingCurve,
    Source,
    fit_pooled,
    fit_severity,
    naive_fit,
    trimmed_fit,
    without_reporting,
)

POINTS = ([0, 3, 20], [0.2, 0.6, 0.95])
CURVE = ReportingCurve(*POINTS, "linear")


def reported_above(amount, mu, sigma):
    """The integral of u f for a lognormal, exactly: u is a straight line on each piece."""
    edges = np.log(np.maximum([1e-300, *POINTS[0][1:], math.inf], amount))
    slopes = np.append(np.diff(POINTS[1]) / np.diff(POINTS[0]), 0)
    mass, mean = (np.diff(stats.norm.cdf((edges - mu) / sigma - shift)) for shift in (0, sigma))
    return np.sum((POINTS[1] - slopes * POINTS[0]) * mass + slopes * mean * math.exp(mu + sigma**2 / 2))


@pytest.fixture(scope="module")
def pooled():
    """Own losses from 1 up, and those of a firm with losses twice the size, from 4 up and cut off at 30."""
    random = np.random.default_rng(1)
    own, theirs = random.lognormal(1, 1.2, 500), 2 * random.lognormal(1, 1.2, 700)
    own = own[own >= 1]
    theirs = theirs[(theirs >= 4) & (random.random(theirs.size) < np.interp(theirs, *POINTS))]
    sources = [Source(own, threshold=1), Source(theirs, threshold=4, limit=30, reporting=CURVE, scale=0.5)]
    return own, theirs, fit_pooled(sources, "lognormal")


def test_the_pooled_fit_is_the_peak_of_the_likelihood_written_out(pooled):
    own, theirs, fit = pooled
    exact = theirs[theirs < 30]

    def height(mu, sigma):
        ours, larger = (sigma, 0, math.exp(mu)), (mu + math.log(2), sigma)
        total = stats.lognorm.logpdf(own, *ours).sum() - own.size * stats.lognorm.logsf(1, *ours)
        total += np.sum(stats.lognorm.logpdf(exact / 2, *ours) + np.log(np.interp(exact, *POINTS)))
        total += (theirs.size - exact.size) * math.log(reported_above(30, *larger))
        return total - theirs.size * math.log(reported_above(4, *larger))

    plain = optimize.minimize(lambda x: -height(*x), [1, 1.2], method="Nelder-Mead", options={"xatol": 1e-6})
    assert (fit.losses, fit.losses_censored) == (own.size + theirs.size, theirs.size - exact.size)
    assert fit.log_likelihood == pytest.approx(-plain.fun, abs=1e-5)
    assert (fit.severity.mu, fit.severity.sigma) == pytest.approx(plain.x, abs=1e-5)
    assert fit.bic == pytest.approx(2 * math.log(fit.losses) + 2 * plain.fun)


def test_each_source_has_its_own_chance_of_being_recorded(pooled):
    *_, fit = pooled
    mu, sigma = fit.severity.mu, fit.severity.sigma
    assert fit.share_unrecorded == pytest.approx(stats.norm.cdf(-mu / sigma))
    assert fit.recording_probabilities(source=1) == pytest.approx(reported_above(4, mu + math.log(2), sigma))
    assert fit.recording_probabilities(source=1, scaled=False) == pytest.approx(reported_above(4, mu, sigma))
    with pytest.raises(UsageError, match="Source 2 has no loss"):
        fit.recording_probabilities(source=2)


@pytest.mark.parametrize("interpolation", ["monotone", "linear", "spline"])
@pytest.mark.parametrize(("family", "threshold"), [("gpd", 0), ("weibull", 2)])
def test_the_recorded_share_is_the_integral_of_the_curve(family, threshold, interpolation):
    curve = ReportingCurve([1, 5, 12], [0.3, 0.6, 0.9], interpolation)
    amounts = threshold + stats.genpareto(0.4, scale=5).ppf((np.arange(60) + 0.5) / 60)
    fit = fit_severity(amounts, family, threshold=threshold, reporting=curve)

    def seen(x):
        return curve.probability(x) * math.exp(fit.severity.log_density(x))

    recorded = integrate.quad(seen, threshold, 12, points=[max(threshold, 1), 5])[0] + 0.9 * fit.severity.survival(12)
    assert 1 - fit.share_unrecorded == pytest.approx(recorded, rel=1e-7)
    assert 1 - fit.share_below_threshold == pytest.approx(fit.severity.survival(threshold))


def test_each_loss_may_have_its_own_curve_and_a_level_one_moves_only_the_count():
    amounts = np.arange(1.0, 41)
    fit = fit_severity(amounts, "exponential", reporting=[ReportingCurve([5], [0.25]), None] * 20)
    assert fit.severity.scale == pytest.approx(amounts.mean())
    assert fit.recording_probabilities() == pytest.approx([0.25, 1] * 20)
    assert fit.share_unrecorded == pytest.approx(1 - 40 / (20 * 4 + 20))


def test_a_censored_exponential_has_its_closed_form():
    amounts, limits = 5 + np.arange(1.0, 41), np.tile([30, math.inf], 20)
    exact = np.sum(amounts < limits)
    scale = np.sum(np.minimum(amounts, limits) - 5) / exact
    fit = fit_severity(amounts, "exponential", threshold=5, limit=limits)
    assert (fit.severity.scale, fit.std_errors["scale"]) == pytest.approx((scale, scale / exact**0.5), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-exact * (math.log(scale) + 1))


def test_the_error_of_the_scaling_is_added_to_that_of_the_losses():
    amounts = np.random.default_rng(2).lognormal(0, 1, 100)
    fit = fit_pooled([Source(amounts, scale=3, scale_errors=np.full(100, 0.2))], "lognormal")
    assert fit.severity.mu == pytest.approx(np.log(3 * amounts).mean())
    assert fit.std_errors["mu"] == pytest.approx(math.hypot(np.log(amounts).std() / 10, 0.2), rel=1e-4)


def test_a_large_sample_with_a_threshold_for_each_loss_is_fitted_exactly():
    random = np.random.default_rng(3)
    thresholds, excesses = random.uniform(1, 9, 20_000), random.exponential(4, 20_000)
    fit = fit_severity(thresholds + excesses, "exponential", threshold=thresholds)
    assert fit.severity.scale == pytest.approx(excesses.mean(), rel=1e-8)


def test_each_companion_leaves_one_thing_out():
    amounts = 2 + np.random.default_rng(4).exponential(6, 200)
    fit = fit_severity(amounts, "exponential", threshold=2, reporting=CURVE)
    assert naive_fit(fit).severity.scale == pytest.approx(amounts.mean())
    assert naive_fit(fit).share_unrecorded == 0
    complete = without_reporting(fit)
    assert fit.severity.scale < complete.severity.scale == pytest.approx(amounts.mean() - 2)
    assert trimmed_fit(complete, 0.02).severity.scale == pytest.approx(np.sort(amounts)[:-4].mean() - 2)
    assert trimmed_fit(complete, 1e-6).losses == 199
    with pytest.raises(UsageError, match=r"between 0 and 0\.5"):
        trimmed_fit(fit, 1)


def test_drawn_parameters_have_the_fits_errors_and_the_same_recorded_count(pooled):
    *_, fit = pooled
    stored = ParameterDraws.restored(json.loads(json.dumps(ParameterDraws.of(fit).describe())))
    draws = stored.draw(400, seed=1)
    assert draws[:3] == ParameterDraws.of(fit).draw(3, seed=1)
    for name, error in fit.std_errors.items():
        assert np.std([severity.parameters[name] for severity, _ in draws]) == pytest.approx(error, rel=0.12)
    assert [severity.survival(1) * factor for severity, factor in draws[:9]] == pytest.approx(
        [fit.severity.survival(1)] * 9
    )


STEEP = ([0, 1, 2, 100], [0.1, 0.2, 0.95, 0.99])


def test_the_default_curve_neither_dips_nor_overshoots_where_a_spline_would():
    chances = ReportingCurve(*STEEP).probability(np.linspace(0, 200, 2001))
    assert (np.diff(chances) >= 0).all()
    assert chances[[0, 10, 20, 1000, 2000]] == pytest.approx([*STEEP[1], 0.99])
    with pytest.raises(UsageError, match="falls near"):
        ReportingCurve(*STEEP, "spline")


@pytest.mark.parametrize(
    ("amounts", "chances", "message"),
    [
        ([1, 2], [0.5], "one probability for each amount"),
        ([2, 1], [0.5, 1], "rise from each to the next"),
        ([1, 2], [50, 100], "fractions from 0 to 1"),
        ([1, 2], [0.9, 0.5], "falls after the amount 1"),
    ],
)
def test_a_wrong_curve_is_refused(amounts, chances, message):
    with pytest.raises(UsageError, match=message):
        ReportingCurve(amounts, chances)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reporting": ReportingCurve([3, 5], [0, 1])}, "where the reporting curve is 0: 1 of 2"),
        ({"threshold": 2, "limit": 2}, "without a limit above their threshold"),
        ({"scale": [1, 0]}, "without a positive scale factor: 1 of 2, the first being loss 2"),
    ],
)
def test_terms_that_contradict_the_losses_are_refused(terms, message):
    with pytest.raises(DataError, match=message):
        fit_pooled([Source([2, 4], **terms)], "lognormal")


def test_the_order_of_censored_losses_does_not_matter():
    random = np.random.default_rng(5)
    thresholds = random.choice([1.0, 4.0, 8.0], 200)
    amounts = thresholds + random.exponential(4, 200)

    def figures(rows):
        fit = fit_severity(amounts[rows], "exponential", threshold=thresholds[rows], limit=12)
        return fit.ks, fit.ad, fit.cvm, fit.chi_square, trimmed_fit(fit, 0.05).severity.scale

    assert figures(random.permutation(200)) == pytest.approx(figures(np.arange(200)))
