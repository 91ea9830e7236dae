"""A model against its own years, and with another tail, against plain simulations."""

import numpy as np
import pytest
from scipy import stats

from keelmark import UsageError
from keelmark.frequency import NegativeBinomial, Poisson
from keelmark.severity import Capped, Lognormal, ReportingCurve, SinglePareto, Truncated, fit_severity
from keelmark.simulation import annual_distribution, check_history, var_with_tail

YEARS = 200_000


def by_year(counts, losses):
    years = np.repeat(np.arange(counts.size), counts)
    largest = np.zeros(counts.size)
    np.maximum.at(largest, years, losses[: years.size])
    return {"total": np.bincount(years, losses[: years.size], counts.size), "count": counts, "largest": largest}


def test_each_year_agrees_with_a_plain_simulation_of_its_recording():
    random = np.random.default_rng(1)
    thresholds = np.array([2.0, 5.0, 3.0])

    def recorded(mu, sigma, threshold, size):
        losses = random.lognormal(mu, sigma, size)
        is_reported = random.random(size) < np.interp(losses, [1, 10], [0.4, 1])
        return np.minimum(losses[(losses >= threshold) & is_reported], 40)

    places = np.repeat([0, 1, 2], [14, 6, 10])
    losses = np.concatenate([recorded(1.5, 1, each, 200)[: np.sum(places == at)] for at, each in enumerate(thresholds)])
    curve = ReportingCurve([1, 10], [0.4, 1], "linear")
    fit = fit_severity(losses, "lognormal", threshold=thresholds[places], limit=40, reporting=curve)
    rates = [12, 5, 9]
    history = check_history(fit, places, [NegativeBinomial(rate, 8) for rate in rates])
    for year, rate in enumerate(rates):
        counts = random.negative_binomial(8, 8 / (8 + rate), YEARS // 4)
        simulated = by_year(counts, recorded(fit.severity.mu, fit.severity.sigma, thresholds[year], 3_000_000))
        own = losses[places == year]
        actual = {"total": own.sum(), "count": own.size, "largest": own.max()}
        for figure in (each for each in history.years if each.year == year):
            values = simulated[figure.measure]
            assert figure.actual == pytest.approx(actual[figure.measure])
            chances = np.mean(values <= figure.actual), np.mean(values >= figure.actual)
            assert (figure.chance_as_low, figure.chance_as_high) == pytest.approx(chances, abs=0.01)
            for level, quantile in ((0.025, figure.low), (0.5, figure.median), (0.975, figure.high)):
                assert np.mean(values < quantile * 0.998) - 0.008 < level < np.mean(values <= quantile * 1.002) + 0.008
            assert figure.mean is None or figure.mean == pytest.approx(values.mean(), rel=0.012)


def test_the_tests_have_their_closed_forms_for_exponential_losses():
    losses = np.append(np.arange(1.0, 40), 150)
    places = np.repeat([0, 1, 3], [10, 10, 20])
    history = check_history(fit_severity(losses, "exponential"), places, [Poisson(10)] * 4)
    tests = {(test.measure, test.test): test for test in history.tests}
    beyond = np.exp(-150 / losses.mean())
    expected = {
        ("largest", "worst_year"): 1 - np.exp(-40 * beyond),
        ("largest", "whole_period"): 2 * (1 - (1 - beyond) ** 40),
        ("total", "whole_period"): 2 * stats.gamma.sf(40, 40),
        ("count", "worst_year"): 1 - stats.poisson.cdf(19, 10) ** 4,
        ("count", "years_outside"): stats.binom.sf(1, 4, 0.05),  # the years of 0 and 20
    }
    assert {key: tests[key].p_value for key in expected} == pytest.approx(expected, rel=5e-3)
    assert tests["count", "worst_year"].year == 3


def test_without_frequencies_each_total_is_given_its_count():
    losses = np.arange(1.0, 41)
    history = check_history(fit_severity(losses, "exponential"), np.repeat([0, 2], [15, 25]))
    totals = {each.year: each.chance_as_low for each in history.years if each.measure == "total"}
    assert totals == pytest.approx({0: stats.gamma.cdf(120 / 20.5, 15), 2: stats.gamma.cdf(700 / 20.5, 25)}, abs=1e-3)
    assert "count" not in {each.measure for each in history.years}


def test_a_cap_below_a_loss_that_happened_is_implausible():
    fit = fit_severity(stats.expon.ppf((np.arange(40) + 0.5) / 40), "exponential")
    arguments = fit, np.arange(40) % 4, [Poisson(10)] * 4
    assert not check_history(*arguments).is_implausible
    assert check_history(*arguments, cap=4).is_implausible
    with pytest.raises(UsageError, match="a frequency for each year"):
        check_history(fit, np.arange(40), [Poisson(10)] * 4)


@pytest.mark.parametrize("cap", [2, 5])
def test_a_models_own_tail_changes_nothing_wherever_its_cap_lies(cap):
    whole = Lognormal(0, 1)
    model = NegativeBinomial(20, 5), Capped(whole, cap)
    var = var_with_tail(*model, above=3, tail=Capped(Truncated(whole, 3), cap), rate=20 * whole.survival(3.0))
    assert var.value == pytest.approx(annual_distribution(*model).value_at_risk(0.995).value, rel=2e-3)


def test_another_tail_agrees_with_a_plain_simulation():
    random = np.random.default_rng(2)
    counts = random.poisson(20, YEARS)
    body = random.lognormal(0, 1, counts.sum())
    totals = by_year(counts, body * (body <= 3))["total"]
    counts = random.poisson(2, YEARS)
    totals += by_year(counts, 3 * (1 + random.pareto(2.5, counts.sum())))["total"]
    var = var_with_tail(Poisson(20), Lognormal(0, 1), above=3, tail=SinglePareto(2.5, 3), rate=2, level=0.95)
    assert var.value == pytest.approx(np.quantile(totals, 0.95), rel=0.005)
