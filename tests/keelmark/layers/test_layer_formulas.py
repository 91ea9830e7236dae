"""The formulas of Parodi and Bonche (2008), one by one."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import keelmark as km
from keelmark.layers import (
    Development,
    Layer,
    Settlement,
    SeverityTest,
    buhlmann_straub,
    credibility_factor,
    layer_premium,
    market_heterogeneity,
)
from keelmark.layers._fit import Fit
from keelmark.layers._horizon import pricing_horizon
from keelmark.severity import GeneralisedPareto

NAN = math.nan


def premium(xi, excess, limit, **more):
    return layer_premium(Layer(excess=excess, limit=limit), GeneralisedPareto(xi, 2), threshold=1, frequency=3, **more)


@pytest.mark.parametrize("xi", [-0.4, -1e-9, 0, 1e-9, 0.3, 1 - 1e-9, 1, 1.7])
@pytest.mark.parametrize(("excess", "limit"), [(1, 1), (4, 6), (30, 1e-3)])
def test_formula_5_1_is_the_integral_of_the_survival(xi, excess, limit):
    area, _ = integrate.quad(stats.genpareto(xi, 1, 2).sf, excess, excess + limit, epsabs=0, epsrel=1e-11)
    assert premium(xi, excess, limit) == pytest.approx(3 * area, rel=1e-8)


def test_formula_5_1_has_its_limits():
    assert premium(0, 3, 4) == pytest.approx(3 * 2 * (math.exp(-1) - math.exp(-3)))
    assert premium(1, 3, 4) == pytest.approx(3 * 2 * math.log(4 / 2))
    assert premium(0.5, 1, math.inf) == pytest.approx(3 * 2 / (1 - 0.5))
    assert premium(-0.4, 1, math.inf) == pytest.approx(3 * 2 / (1 + 0.4))
    assert premium(1, 1, math.inf) == premium(1.2, 5, math.inf) == math.inf


def test_formula_5_3_indexes_both_ends_and_discounts():
    terms = Settlement(years=6, index_rate=0.04, discount_rate=0.05, index_from=-0.5, discount_to=1)
    bottom, top = (1 + 0.3 / 2 * (1.04**6.5 * amount - 1) for amount in (2, 5))
    expected = 3 * 2 / 0.7 * (bottom ** (1 - 1 / 0.3) - top ** (1 - 1 / 0.3)) / 1.05**5
    assert premium(0.3, 2, 3, settlement=terms) == pytest.approx(expected)


def test_formula_5_2_and_its_range():
    fit = Fit(1.0, 0.3, 2.0, np.ones(50))
    expected = 1.3 / 50 * np.array([[1.3, -2], [-2, 2 * 2**2]])
    assert fit.covariance * np.outer([1, 2], [1, 2]) == pytest.approx(expected)
    with pytest.raises(km.Refusal, match="xi"):
        Fit.of(np.linspace(1.01, 2, 200), np.ones(200), 1.0)  # uniform: xi is -1


def test_the_covariance_with_thresholds_is_the_inverse_of_the_scores_variance():
    thresholds = np.array([1.0, 1.0, 3.0, 8.0])
    gpd = stats.genpareto(0.3, 1, 2)
    amounts = gpd.isf(gpd.sf(thresholds) * (np.arange(40_000)[:, None] + 0.5) / 40_000)

    def height(xi, log_sigma):
        moved = stats.genpareto(0.3 + xi, 1, 2 * math.exp(log_sigma))
        return moved.logpdf(amounts) - moved.logsf(thresholds)

    scores = np.array([(height(*step) - height(*-step)).ravel() / 2e-5 for step in 1e-5 * np.eye(2)])
    assert Fit(1.0, 0.3, 2.0, thresholds).covariance == pytest.approx(np.linalg.inv(4 * np.cov(scores)), rel=0.01)


def test_at_the_horizon_a_thin_layers_standard_deviation_equals_its_cost():
    horizon = pricing_horizon(Fit(1.0, 0.3, 2.0, np.ones(300)))
    covariance = 1.3 / 300 * np.array([[1.3, -1], [-1, 2]])
    xi, log_sigma = np.random.default_rng(1).multivariate_normal([0.3, math.log(2)], covariance, 200_000).T
    drawn = stats.genpareto.sf(horizon, xi, 1, np.exp(log_sigma))
    assert drawn.std() / stats.genpareto.sf(horizon, 0.3, 1, 2) == pytest.approx(1, abs=0.05)
    assert pricing_horizon(Fit(1.0, 0.3, 2.0, np.ones(3000))) > 5 * horizon
    assert 1 < pricing_horizon(Fit(1.0, -0.3, 2.0, np.ones(300))) < 1 + 2 / 0.3


@pytest.mark.parametrize("inputs", [(1, 0.3, 2, 0.15), (0.2, 0.5, 0.7, 0.9), (0.1, 2, 1, 0.9), (1, 0, 1, 0)])
def test_formula_3_5_minimises_the_squared_error(inputs):
    h, m, c, rho = inputs
    best = optimize.minimize_scalar(
        lambda z: (1 - z) ** 2 * (h**2 + m**2) + (z * c) ** 2 + 2 * z * (1 - z) * rho * m * c
    )
    factor = credibility_factor(heterogeneity=h, market_error=m, client_error=c, correlation=rho)
    assert factor == pytest.approx(best.x, abs=1e-6)


def test_formula_3_8_counts_noise_and_the_correction_does_not():
    random, sizes = np.random.default_rng(2), np.geomspace(2, 60, 12)
    found = []
    for _ in range(1500):
        estimates = random.poisson(sizes * random.gamma(4, 1 / 4, 12)) / sizes
        market = estimates @ sizes / sizes.sum()
        noise = market * (1 / sizes - 1 / sizes.sum())
        found.append([market_heterogeneity(estimates, sizes), market_heterogeneity(estimates, sizes, noise=noise)])
    total = sizes.sum()
    printed = total / (total**2 - sizes @ sizes) * (sizes @ (estimates - market) ** 2)
    assert found[-1][0] ** 2 == pytest.approx(printed)
    counted_too = 11 * total / (total**2 - sizes @ sizes)
    assert np.mean(np.square(found), axis=0) == pytest.approx([0.25 + counted_too, 0.25], abs=0.015)


@pytest.mark.parametrize(("failing", "tested", "rejected"), [(5, 18, True), (2, 21, False), (2, 23, False)])
def test_table_1_gives_the_papers_verdicts(failing, tested, rejected):
    clients = pd.DataFrame({"p_value": [0.02] * failing + [0.5] * (tested - failing)})
    assert SeverityTest(1, 0.05, clients).rejected == rejected


def test_one_plainly_different_client_rejects_one_severity():
    assert SeverityTest(1, 0.05, pd.DataFrame({"p_value": [1e-4] + [0.5] * 20})).rejected


def test_buhlmann_straub_by_hand():
    # Means 5 and 9; within (8 + 18) / 4; between 8 - 6.5 / 3.
    found = buhlmann_straub([[3, 5, 7], [6, 12, 9], [0, 0, 0]], [[1, 1, 1], [1, 1, 1], [0, 0, 0]])
    assert (found.within_variance, found.between_variance) == pytest.approx((6.5, 35 / 6))
    assert found.credibility == pytest.approx([35 / 48, 35 / 48, 0])
    assert found.premiums[2] == pytest.approx(7)
    assert not buhlmann_straub([[1, 9], [8, 3]], np.ones((2, 2))).credibility.any()


def test_buhlmann_straub_recovers_its_variances_and_balances():
    random = np.random.default_rng(3)
    weights = random.uniform(1, 20, (3000, 5)) * random.uniform(0.2, 3, (3000, 1))
    losses = weights * random.normal(random.normal(10, 1, (3000, 1)), 6 / np.sqrt(weights))
    found = buhlmann_straub(losses, weights)
    assert (found.within_variance, found.between_variance) == pytest.approx((36, 1), rel=0.1)
    assert found.premiums @ weights.sum(axis=1) == pytest.approx(losses.sum())


def test_development_is_the_chain_ladder_with_binomial_errors():
    pattern = Development.from_triangle([12, 24, 36], [[40, 80, 100], [50, 100, NAN], [45, NAN, NAN]])
    assert pattern.reported == pytest.approx([0.4, 0.8, 1])
    last, first = 0.2 / (0.8 * 100), 0.5 / (0.5 * 180)
    assert pattern.std_errors == pytest.approx([0.4 * math.sqrt(last + first), 0.8 * math.sqrt(last), 0])
    assert pattern.at(np.array([6.0, 18, 99]))[0] == pytest.approx([0.2, 0.6, 1])


def test_development_takes_macks_error_where_origins_disagree():
    pattern = Development.from_triangle([12, 24], [[100, 80], [100, 140]])
    assert pattern.std_errors[0] == pytest.approx(math.sqrt((30**2 / 100) * 2 / 200) / 1.1**2)


@pytest.mark.parametrize(
    ("attempt", "error"),
    [
        (lambda: Layer(excess=1, limit=0), km.UsageError),
        (lambda: premium(0.3, 0.5, 1), km.UsageError),
        (lambda: Settlement(years=5, index_rate=4), km.UsageError),
        (lambda: credibility_factor(heterogeneity=1, market_error=NAN, client_error=1), km.UsageError),
        (lambda: market_heterogeneity([1, 2], [1, 0]), km.Refusal),
        (lambda: buhlmann_straub([[1], [2]], [[1], [1]]), km.Refusal),
        (lambda: Development.stated([24, 12], [0.5, 1]), km.UsageError),
        (lambda: Development.from_triangle([12, 24, 36], [[0, 0, 1], [1, 2, NAN]]), km.Refusal),
    ],
)
def test_what_is_refused(attempt, error):
    with pytest.raises(error):
        attempt()
