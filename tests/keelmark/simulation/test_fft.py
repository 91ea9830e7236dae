import math

import numpy as np
import pytest
from scipy import optimize, stats

from keelmark import Refusal, UsageError
from keelmark.frequency import Binomial, NegativeBinomial, Poisson, SeasonalPoisson
from keelmark.severity import Capped, Exponential, GeneralisedPareto, Lognormal, SinglePareto
from keelmark.simulation import Layer, annual_distribution, second_opinion, simulate_years

LEVELS = [0.5, 0.9, 0.995]


@pytest.mark.parametrize(
    ("frequency", "peer"),
    [
        (Poisson(0.02), stats.poisson(0.02)),
        (Poisson(700), stats.poisson(700)),
        (SeasonalPoisson(5, 0.5, 0.2), stats.poisson(5)),
        (NegativeBinomial(20, 0.7), stats.nbinom(0.7, 0.7 / 20.7)),
        (Binomial(25_000, 0.000728), stats.binom(25_000, 0.000728)),
    ],
)
def test_exponential_losses_give_a_mixture_of_gammas(frequency, peer):
    counts = np.arange(1, 1500)
    var = optimize.brentq(lambda x: peer.pmf(counts) @ stats.gamma.sf(x, counts, scale=2) - 0.005, 0, 1e4)
    tvar = peer.pmf(counts) @ (2 * counts * stats.gamma.sf(var, counts + 1, scale=2)) / 0.005
    result = annual_distribution(frequency, Exponential(2))
    for figure, exact in ((result.value_at_risk(0.995), var), (result.tail_value_at_risk(0.995), tvar)):
        assert abs(figure.value - exact) <= figure.error <= 1.5e-3 * exact
    assert result.matches_moments


@pytest.mark.parametrize("xi", [0.4, 0.9, 2])
def test_a_heavy_tail_neither_wraps_round_nor_is_lost(xi):
    """One certain loss, so the total is the severity."""
    result, peer = annual_distribution(Binomial(1, 1 - 1e-12), GeneralisedPareto(xi, 1)), stats.genpareto(xi)
    var = peer.isf(0.005)
    assert result.value_at_risk(0.995).value == pytest.approx(var, rel=1e-3)
    assert result.tail_value_at_risk(0.995).value == pytest.approx(
        (var + 1) / (1 - xi) if xi < 1 else math.inf, rel=1e-4
    )


def test_losses_of_one_size_give_the_count():
    result = annual_distribution(Poisson(3), Capped(SinglePareto(1, 10), 7))
    for level in (0.01, 0.5, 0.995):
        var = result.value_at_risk(level)
        assert abs(var.value - 7 * stats.poisson.ppf(level, 3)) <= var.error < 0.1


def test_a_change_of_unit_only_rescales():
    one, other = (annual_distribution(Poisson(9), Lognormal(0, 2).scaled(unit)) for unit in (1, 1e9))
    assert other.value_at_risk(0.995).value == pytest.approx(1e9 * one.value_at_risk(0.995).value, rel=1e-9)


def test_a_grid_too_coarse_or_too_short_fails_its_own_check():
    coarse = annual_distribution(Poisson(200), Exponential(1), step=4, points=256)
    # Rounding each loss to 0 or 4 or 8 ... with the same mean gives E[X^2] = 4 coth(2) in place of 2.
    assert coarse.std_dev_error == pytest.approx(math.sqrt(2 / math.tanh(2)) - 1, rel=0.01)
    short = annual_distribution(Poisson(200), Exponential(1), step=0.01, points=4096)
    assert not coarse.matches_moments
    assert not short.matches_moments
    with pytest.raises(Refusal, match="beyond the grid"):
        short.value_at_risk(0.5)
    with pytest.raises(UsageError, match="both a positive step"):
        annual_distribution(Poisson(1), Exponential(1), step=1)


def test_simulation_and_fft_agree_on_every_family(any_severity):
    low, high = any_severity.tail_quantile(np.array([0.8, 0.02]))
    layers = [Layer(excess=low, limit=high - low, share=0.6), Layer(per="year", excess=8 * low, limit=high)]
    model = NegativeBinomial(6, 3), any_severity
    years = simulate_years([model], simulations=40_000, layers=layers)
    opinion = second_opinion(*model, years, levels=[0.5, 0.9], layers=layers)
    assert {(each.part, each.layer) for each in opinion.comparisons} >= {("gross", None), ("recoveries", 0)}
    assert not opinion.disagreements


def test_annual_terms_leave_the_net_unchecked():
    layers = [Layer(excess=2, limit=3, reinstatements=1, aggregate_deductible=1), Layer(per="year", excess=20)]
    model = Poisson(8), Lognormal(0, 1)
    opinion = second_opinion(
        *model, simulate_years([model], simulations=50_000, layers=layers), levels=LEVELS, layers=layers
    )
    assert {(each.part, each.layer) for each in opinion.comparisons} == {("gross", None), ("recoveries", 0)}
    assert not opinion.disagreements


def test_a_simulation_one_percent_out_is_caught():
    years = simulate_years([(Poisson(50), Lognormal(0.01, 1))], simulations=100_000)
    opinion = second_opinion(Poisson(50), Lognormal(0, 1), years, levels=LEVELS)
    assert {(each.measure, each.level) for each in opinion.disagreements} >= {("mean", None), ("var", 0.5)}


@pytest.mark.parametrize("points", [2**12, 2**17, 3 * 2**14 + 2])
def test_many_losses_on_a_fine_grid_give_every_probability(points):
    """Most of their transform is nil, and a shorter inverse is used."""
    step, counts = 600 / points, np.arange(100, 550)[:, None]
    found = annual_distribution(Poisson(300), Exponential(1), step=step, points=points).probabilities.cumsum()
    places = np.arange(points // 3, 2 * points // 3, 97)
    exact = np.sum(stats.poisson.pmf(counts, 300) * stats.gamma.cdf((places + 0.5) * step, counts), axis=0)
    np.testing.assert_allclose(found[places], exact, atol=0.02 * step**2)
