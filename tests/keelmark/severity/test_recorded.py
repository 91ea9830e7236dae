"""Fits judged where there is data."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from keelmark import UsageError
from keelmark.frequency import fit_frequency
from keelmark.severity import (
    Capped,
    Exponential,
    GeneralisedPareto,
    Lognormal,
    ParameterDraws,
    Pareto,
    ReportingCurve,
    Truncated,
    Weibull,
    fit_severity,
    higher_thresholds,
    make_severity,
    recorded_part,
    refit_above,
    select_fit,
    share_above,
    share_of_cost_unrecorded,
)

EVEN = (np.arange(200) + 0.5) / 200
EXCESSES = np.arange(1.0, 41.0)


@pytest.mark.parametrize(
    ("severity", "peer", "above"),
    [
        (Lognormal(0, 1), stats.lognorm(1), 2),
        (Lognormal(-60, 5), stats.lognorm(5, scale=math.exp(-60)), 1),
        (Weibull(0.1, 1e-12), stats.weibull_min(0.1, scale=1e-12), 1),
        (GeneralisedPareto(-0.2, 3), stats.genpareto(-0.2, scale=3), 5),
    ],
)
def test_a_truncated_severity_is_the_conditional_one_however_little_is_left(severity, peer, above):
    truncated = Truncated(severity, above)
    amounts = above * np.array([0.5, 1, 1.3, 2.5])
    assert truncated.survival(amounts) == pytest.approx(peer.sf(np.maximum(amounts, above)) / peer.sf(above))
    assert truncated.tail_quantile(0.01) == pytest.approx(peer.isf(0.01 * peer.sf(above)))

    def area(top):
        logs = (math.log(above), math.log(min(top, peer.support()[1])))
        return above + integrate.quad(lambda at: math.exp(at) * peer.sf(math.exp(at)) / peer.sf(above), *logs)[0]

    assert truncated.limited_mean(2 * above) == pytest.approx(area(2 * above))
    assert truncated.mean() == pytest.approx(area(1e25))
    assert make_severity(**Capped(truncated, 10).specification()) == Capped(truncated, 10)


def test_a_truncated_pareto_keeps_its_far_tail_and_its_infinite_moments():
    truncated = Truncated(Pareto(1.02, 1), 1000)
    assert truncated.mean() == pytest.approx(1000 + 1001 / 0.02, rel=1e-6)
    assert truncated.moment(2) == math.inf
    with pytest.raises(UsageError, match="No loss of this gpd is above 20"):
        Truncated(GeneralisedPareto(-0.2, 3), 20)


def test_a_heavy_tail_is_chosen_whatever_it_implies_below_the_threshold():
    losses = 110 * EVEN ** (-1 / 2.5) - 10  # a Pareto of scale 10, from 100 up
    fits = [fit_severity(losses, family, threshold=100) for family in ("exponential", "gpd")]
    assert fits[1].status.startswith("implausible hidden share")
    chosen = select_fit(fits)
    assert (chosen.fit.family, chosen.above, chosen.fit.share_unrecorded) == ("gpd", 100, 0)
    assert chosen.severity.mean() == pytest.approx(100 + 110 / 1.5, rel=0.02)
    counted = fit_frequency(chosen.fit, years=10)
    assert (counted.rate, counted.std_error) == pytest.approx((20, math.sqrt(200) / 10))
    draws = ParameterDraws.restored(ParameterDraws.of(chosen.fit).describe()).draw(20, seed=1)
    assert {(severity.survival(100.0), factor) for severity, factor in draws} == {(1, 1)}


def test_an_infinite_mean_is_preferred_to_a_tail_that_the_largest_loss_refutes():
    fits = [fit_severity(EVEN ** (-1 / 0.9), family, threshold=1) for family in ("exponential", "single_pareto")]
    chosen = select_fit(fits)
    assert (chosen.fit.family, chosen.above) == ("single_pareto", 1)
    assert "the largest loss is implausible" in chosen.reason


def test_the_recorded_part_still_counts_what_higher_thresholds_hide():
    thresholds = np.tile([5.0, 15.0], 20)
    fit = recorded_part(fit_severity(thresholds + EXCESSES, "exponential", threshold=thresholds))
    assert fit_frequency(fit, years=1).rate == pytest.approx(20 + 20 * math.exp(10 / 20.5))
    assert fit.std_error_of(lambda severity: severity.mean()) == pytest.approx(20.5 / math.sqrt(40), rel=1e-3)


@pytest.mark.parametrize("cap", [None, 30])
def test_the_share_of_the_cost_that_is_unrecorded(cap):
    curve = ReportingCurve([10, 40], [0.3, 0.9], "linear")
    fit = fit_severity(10 + EXCESSES, "exponential", threshold=10, reporting=curve)
    density = stats.expon(scale=fit.severity.scale).pdf

    def cost(start, chance):
        return integrate.quad(lambda x: min(x, cap or x) * chance(x) * density(x), start, 900, points=[30, 40])[0]

    recorded = cost(10, lambda x: np.interp(x, [10, 40], [0.3, 0.9])) / cost(0, lambda x: 1)
    assert share_of_cost_unrecorded(fit, cap) == pytest.approx(1 - recorded, abs=2e-4)


def test_a_refit_is_the_fit_of_the_larger_losses_alone():
    losses = np.round(np.random.default_rng(1).lognormal(3, 1, 300)) + 1
    fit = fit_severity(losses, "lognormal", threshold=1)
    thresholds = higher_thresholds(fit)
    assert [np.mean(losses > each) for each in thresholds] == pytest.approx([0.5, 0.25, 0.1], abs=0.03)
    for threshold in thresholds:
        assert threshold not in losses
        kept = losses[losses > threshold]
        expected = Truncated(Exponential(np.mean(kept - threshold)), threshold)
        assert refit_above(fit, threshold, "exponential").severity.parameters == pytest.approx(expected.parameters)
        assert share_above(recorded_part(fit), threshold) == pytest.approx(kept.size / 300)
    assert refit_above(fit, 1e9).status.startswith("too few losses")
