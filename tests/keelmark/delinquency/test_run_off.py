from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import keelmark as km
from keelmark.delinquency import ClaimSeverity, claim_severity, reserve, shock_correlation


@dataclass
class Stated:
    """Claim rates by status, with one error that they all share."""

    rates: dict
    error: float = 0.0

    def predict(self, loans):
        return loans["status"].map(self.rates).to_numpy(dtype=float)

    def deviations(self, loans, weights):
        return np.array([weights.sum() * self.error])


def alike(count, **more):
    return pd.DataFrame({"status": ["30"] * count, "exposure": 1.0, **more})


def test_the_reserve_is_exposure_times_rate_times_severity():
    inventory = pd.DataFrame(
        {"status": ["30", "90", "30"], "exposure": [100, 200, 50], "loans": [1, 1, 2.5], "unreported": [0, 0, 1]}
    )
    lines = reserve(inventory, Stated({"30": 0.2, "90": 0.5}, 0.01), ClaimSeverity(0.8, 0.04)).to_frame()
    assert lines["status"].fillna("total").tolist() == ["30", "90", "unreported", "total"]
    assert lines["reserve"].tolist() == pytest.approx([16, 80, 20, 116])
    assert lines["std_error"].iloc[-1] == pytest.approx(np.hypot(425 * 0.8 * 0.01, 116 * 0.05))
    with pytest.raises(km.DataError, match="exposure"):
        reserve(inventory.assign(exposure=np.nan), Stated({}), ClaimSeverity(1))


def test_severity_is_a_ratio_of_totals():
    severity = claim_severity([100] * 11, [80, 120] * 5 + [np.nan])
    assert (severity.factor, severity.std_error) == pytest.approx((1, stats.sem([0.8, 1.2] * 5)))
    with pytest.raises(km.Refusal, match="needs 10"):
        claim_severity([100], [90])


def test_rates_whose_error_is_unknown_give_a_reserve_but_no_run_off():
    held = reserve(alike(50), Stated({"30": 0.3}, np.nan), ClaimSeverity(1))
    assert held.total == pytest.approx(15)
    with pytest.raises(km.Refusal, match="no standard errors"):
        held.run_off(0.1)


def test_with_nothing_else_in_doubt_claims_are_binomial():
    totals = reserve(alike(50), Stated({"30": 0.3}), ClaimSeverity(1)).run_off(0).simulate(40_000, seed=1)
    counts = np.arange(51)
    assert (totals[:, None] <= counts + 1e-9).mean(axis=0) == pytest.approx(stats.binom.cdf(counts, 50, 0.3), abs=0.01)


def test_a_large_book_has_vasiceks_quantiles():
    totals = reserve(alike(100_000), Stated({"30": 0.3}), ClaimSeverity(1)).run_off(0.1).simulate(200_000, seed=2)
    levels = np.array([0.05, 0.5, 0.995])
    exact = stats.norm.cdf((stats.norm.ppf(0.3) + np.sqrt(0.1) * stats.norm.ppf(levels)) / np.sqrt(0.9))
    assert np.quantile(totals, levels) / 100_000 == pytest.approx(exact, rel=0.01)


def test_the_variance_adds_chance_and_parameter_risk():
    size = np.random.default_rng(3).lognormal(0, 0.6, 1000)
    rows = pd.concat([alike(1000, exposure=size, loans=1, unreported=0), alike(1, loans=100, unreported=1)])
    held = reserve(rows, Stated({"30": 0.3}, 0.02), ClaimSeverity(1, 0.03, 0.5))
    totals = held.run_off(0).simulate(200_000, seed=3)
    chance = (size**2).sum() * (0.3 * 1.25 - 0.09) + 100 * 0.3 * 1.25
    assert totals.var() == pytest.approx(chance + ((size.sum() + 100) * 0.02) ** 2 + (held.total * 0.03) ** 2, rel=0.02)
    shocked = held.run_off(0.2)
    assert shocked.mean == pytest.approx(held.total)
    assert shocked.simulate(200_000, seed=3).mean() == pytest.approx(held.total, rel=0.005)


def test_threads_and_units_change_nothing_and_books_can_share_a_shock():
    def simulated(exposure=1.0, **options):
        held = reserve(alike(500, exposure=exposure), Stated({"30": 0.3}, 0.01), ClaimSeverity(1, 0.01, 0.2))
        return held.run_off(0.1).simulate(40_000, **options)

    totals = simulated(seed=4, threads=1)
    assert np.array_equal(totals, simulated(seed=4, threads=3))
    assert simulated(1000, seed=4) == pytest.approx(1000 * totals)
    assert np.corrcoef(totals, simulated(seed=5, shock_seed=4))[0, 1] > 0.9
    assert abs(np.corrcoef(totals, simulated(seed=5))[0, 1]) < 0.02


@pytest.mark.parametrize("correlation", [0, 0.08])
def test_the_shock_is_measured_on_cohorts(correlation):
    random = np.random.default_rng(6)
    probit = (stats.norm.ppf(0.3) + np.sqrt(correlation) * random.normal(size=3000)) / np.sqrt(1 - correlation)
    claims = random.binomial(100, stats.norm.cdf(probit))
    cohorts = pd.DataFrame({"cohort": range(3000), "delinquent": 100, "claim_rate": 0.3, "claims": claims})
    assert shock_correlation(cohorts) == pytest.approx(correlation, rel=0.1, abs=0.002)
    with pytest.raises(km.Refusal, match="10 cohorts"):
        shock_correlation(cohorts[:10])
    with pytest.raises(km.DataError, match="its claims"):
        shock_correlation(cohorts.assign(claims=cohorts["claims"].shift()))
