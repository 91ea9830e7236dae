import math
from dataclasses import dataclass

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats

from keelmark import DataError, Refusal, UsageError
from keelmark.scaling import regress_counts, regress_losses


@dataclass
class Ramp:
    amounts = (1.0, 30.0)

    def probability(self, amount):
        return np.interp(np.log(amount), np.log(self.amounts), (0.2, 0.95))


@pytest.fixture(scope="module")
def losses():
    random = np.random.default_rng(1)
    firms = random.integers(15, size=600)
    size, life = random.normal(0, 1.5, 15)[firms], random.integers(2, size=600)
    return np.exp(random.normal(0.5 + 0.4 * size - 0.3 * life, 1.3)), {"size": size, "life": life}, firms


def design(regressors):
    return sm.add_constant(np.column_stack(list(regressors.values())))


def test_ols_has_the_robust_errors_of_statsmodels_and_is_the_truncated_fit_with_nothing_hidden(losses):
    amounts, regressors, _ = losses
    peer = sm.OLS(np.log(amounts), design(regressors)).fit(cov_type="HC1", use_t=True)
    fit = regress_losses(amounts, regressors, method="ols")
    np.testing.assert_allclose(fit.coefficients.values, peer.params)
    np.testing.assert_allclose(fit.coefficients.covariance, peer.cov_params())
    assert fit.coefficients.p_values["life"] == pytest.approx(peer.pvalues[2])
    assert fit.coefficients.interval("size") == pytest.approx(peer.conf_int()[1])
    with pytest.raises(UsageError, match="fraction"):
        fit.coefficients.interval("size", 95)
    assert fit.r_squared == pytest.approx(peer.rsquared)
    np.testing.assert_allclose(regress_losses(amounts, regressors).coefficients.values, peer.params)


def test_errors_by_firm_are_those_of_leaving_each_firm_out(losses):
    amounts, regressors, firms = losses
    x, y = design(regressors), np.log(amounts)
    shifts = [np.linalg.lstsq(x[firms != firm], y[firms != firm])[0] - np.linalg.lstsq(x, y)[0] for firm in range(15)]
    found = regress_losses(amounts, regressors, method="ols", firms=firms).coefficients
    np.testing.assert_allclose(found.covariance, np.transpose(shifts) @ shifts * 14 / 15)
    # The slopes are linear in the log losses, so a firm's part in a slope's variance is its sum of squared weights.
    parts = np.array([(np.linalg.pinv(x)[1:, firms == firm] ** 2).sum(axis=1) for firm in range(15)])
    assert found.freedom[1:] == pytest.approx(parts.sum(axis=0) ** 2 / (parts**2).sum(axis=0) - 1)


def test_intervals_cover_when_a_few_firms_have_most_of_the_losses():
    random, covered = np.random.default_rng(3), []
    for _ in range(300):
        size = random.normal(size=30)
        firm = random.choice(30, 400, p=np.exp(1.5 * size) / np.exp(1.5 * size).sum())
        fit = regress_losses(random.lognormal(0.3 * size[firm]), {"size": size[firm]}, method="ols", firms=firm)
        low, high = fit.coefficients.interval("size")
        covered.append(low < 0.3 < high)
    assert 0.935 < np.mean(covered) < 0.995


@pytest.mark.parametrize("level", [0.25, 0.75])
def test_a_quantile_regression_solves_the_linear_programme(losses, level):
    amounts, regressors, _ = losses
    x = design(regressors)
    dual = optimize.linprog(-np.log(amounts), A_eq=x.T, b_eq=(1 - level) * x.sum(axis=0), bounds=(0, 1))
    found = regress_losses(amounts, regressors, method="quantile", quantile=level).coefficients
    np.testing.assert_allclose(found.values, -dual.eqlin.marginals, atol=2e-3)
    in_theory = 1.3 * math.sqrt(level * (1 - level)) / stats.norm.pdf(stats.norm.ppf(level))
    assert found.std_errors["size"] == pytest.approx(in_theory * math.sqrt(np.linalg.inv(x.T @ x)[1, 1]), rel=0.25)


def test_the_truncated_fit_is_the_peak_of_a_plain_likelihood(losses):
    amounts, regressors, _ = losses
    random, curve = np.random.default_rng(2), Ramp()
    floors = random.choice([0.5, 2.0], 600)
    seen = (amounts >= floors) & (random.random(600) < curve.probability(amounts))
    amounts, floors, x = np.minimum(amounts[seen], 20), floors[seen], design(regressors)[seen]

    def above(cuts, centres, sigma):
        grid = np.log(cuts)[:, None] + np.linspace(0, 14, 561)
        return integrate.simpson(
            curve.probability(np.exp(grid)) * stats.norm.pdf(grid, centres[:, None], sigma), x=grid
        )

    def shortfall(point):
        centres, sigma = x @ point[:3], point[3]
        chances = np.where(
            amounts < 20, stats.norm.pdf(np.log(amounts), centres, sigma), above(amounts, centres, sigma)
        )
        return -np.log(chances / above(floors, centres, sigma)).sum()

    peer = optimize.minimize(shortfall, [0.5, 0.4, -0.3, 1.3], tol=1e-3)
    kept = {name: values[seen] for name, values in regressors.items()}
    fit = regress_losses(amounts, kept, threshold=floors, reporting=curve, limit=20)
    np.testing.assert_allclose([*fit.coefficients.values, fit.sigma], peer.x, atol=3e-3)


def test_a_factor_is_the_exponential_of_the_gap_and_leaves_controls_alone(losses):
    amounts, regressors, _ = losses
    fit = regress_losses(amounts, regressors)
    scaled, gaps = fit.scale_to({"size": 2.0}), 2 - regressors["size"]
    np.testing.assert_allclose(scaled.factors, np.exp(fit.coefficients.estimates["size"] * gaps))
    errors = np.linalg.norm(scaled.log_errors, axis=0)
    np.testing.assert_allclose(errors, fit.coefficients.std_errors["size"] * abs(gaps))


@pytest.mark.parametrize("method", ["truncated", "ols", "quantile"])
def test_units_do_not_change_the_factors(losses, method):
    amounts, regressors, _ = losses
    seen = amounts >= 1

    def factors(money, unit):
        sizes = {"size": (regressors["size"][seen] + 5) * unit}
        fit = regress_losses(amounts[seen] * money, sizes, threshold=money, method=method)
        return fit.scale_to({"size": 6 * unit}).factors

    np.testing.assert_allclose(factors(1e9, 1e12), factors(1, 1), rtol=1e-4)


def test_a_tail_heavier_than_a_paretos_says_nothing_of_scale():
    random = np.random.default_rng(3)
    with pytest.raises(Refusal, match="Pareto"):
        regress_losses(np.exp(random.weibull(0.7, 500)), {"size": random.normal(size=500)}, threshold=1)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"regressors": {"staff": np.ones(30)}}, Refusal, "staff is the same for all losses"),
        ({"regressors": {"a": np.arange(30), "b": np.arange(30) * 2 + 1}}, Refusal, "b follows from"),
        ({"regressors": {"a": [np.nan, *range(29)]}}, DataError, "values of a are missing"),
        ({"regressors": {"a": [1, 2]}}, UsageError, "30 rows but 2"),
        ({"amounts": [1, 2], "regressors": {"a": [1, 2]}}, Refusal, "needs 10"),
        ({"amounts": np.ones(30)}, Refusal, "same amount"),
        ({"threshold": 5}, DataError, "below their threshold"),
        ({"firms": ["a", "b"] * 15}, Refusal, "only 2"),
        ({"method": "lasso"}, UsageError, "Choose from"),
    ],
)
def test_wrong_losses_are_named(change, error, message):
    with pytest.raises(error, match=message):
        regress_losses(**{"amounts": np.arange(1, 31), "regressors": {"a": np.arange(30) % 7}} | change)


@pytest.fixture(scope="module")
def panel():
    random = np.random.default_rng(4)
    size, years = random.normal(0, 1, 300), random.choice([0.5, 1], 300)
    return random.poisson(years * np.exp(0.3 + 0.8 * size) * random.gamma(2, 0.5, 300)), {"size": size}, years


def test_count_regressions_match_statsmodels(panel):
    counts, regressors, years = panel
    poisson = sm.Poisson(counts, design(regressors), exposure=years).fit(disp=0, cov_type="HC0")
    wider = sm.NegativeBinomial(counts, design(regressors), exposure=years).fit(disp=0, gtol=1e-7)
    found = regress_counts(counts, regressors, years=years, family="poisson").coefficients
    np.testing.assert_allclose(found.values, poisson.params, rtol=1e-6)
    np.testing.assert_allclose(found.covariance, poisson.cov_params() * 300 / 298, rtol=1e-5)

    fit = regress_counts(counts, regressors, years=years)
    np.testing.assert_allclose([*fit.coefficients.values, 1 / fit.shape], wider.params, rtol=1e-3)
    assert fit.log_likelihood == pytest.approx(wider.llf)
    assert math.log(2 * fit.over_dispersion_p) == pytest.approx(stats.chi2.logsf(2 * (wider.llf - poisson.llf), 1))
    predicted, row = fit.predict({"size": 1.5}), np.array([1, 1.5])
    assert predicted.frequency.parameters == pytest.approx(
        {"rate": math.exp(row @ wider.params[:2]), "shape": fit.shape}, rel=1e-3
    )
    assert predicted.std_error / predicted.rate == pytest.approx(
        math.sqrt(row @ wider.cov_params()[:2, :2] @ row), rel=0.2
    )


def test_counts_steadier_than_a_poissons_have_no_negative_binomial():
    size = np.linspace(0, 2, 50)
    counts = np.round(3 * np.exp(size))
    assert regress_counts(counts, {"size": size}).family == "poisson"
    with pytest.raises(Refusal, match="no negative binomial"):
        regress_counts(counts, {"size": size}, family="negative_binomial")


def test_wrong_counts_and_targets_are_named(panel):
    counts, regressors, _ = panel
    with pytest.raises(DataError, match="whole numbers"):
        regress_counts(counts + 0.5, regressors)
    with pytest.raises(Refusal, match="Too few firm-years have a loss"):
        regress_counts(counts, {"quiet": counts == 0})
    fit = regress_counts(counts, regressors)
    with pytest.raises(UsageError, match="needs a value for size"):
        fit.predict({})
    with pytest.raises(UsageError, match="staff, which is no regressor"):
        fit.predict({"staff": 1})
    with pytest.raises(Refusal, match="Check its units"):
        fit.predict({"size": 1e6})
