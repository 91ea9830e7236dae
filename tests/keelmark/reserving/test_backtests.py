import numpy as np
import pytest
from scipy import stats

from benchmarks.datasets.schedule_p import early_squares, late_squares
from benchmarks.studies.reserving_ranges import held_out
from keelmark import UsageError
from keelmark.reserving import Assumptions, Book, Factors, Valuation, backtest, calibrated, mack


def test_a_square_is_judged_at_its_last_age(yearly):
    # At the cut f = 2 and the standard error is sqrt(125).
    square = yearly([[100, 190], [100, 210], [50, 130]])
    (test,) = backtest(square, 2003, methods=["mack"]).outcomes.to_dict("records")
    spread = np.sqrt(np.log1p(125 / 500**2))
    law = stats.lognorm(spread, scale=500 * np.exp(-(spread**2) / 2))
    low, high = law.ppf([0.05, 0.95]) - 450
    assert (test["predicted"], test["actual"], test["low"], test["high"]) == pytest.approx((50, 80, low, high))
    assert test["percentile"] == pytest.approx(law.cdf(530))
    assert test["interval_score"] == pytest.approx(high - low + 20 * (80 - high))


def test_a_triangle_is_judged_only_as_far_as_it_is_known(yearly):
    now = yearly([[100, 200, 250, 260], [120, 240, 330], [150, 280], [90]])
    test = backtest(now, [2003, 2004, 1990], methods=["chain_ladder"])
    assert test.outcomes[["predicted", "actual"]].to_numpy().tolist() == [[60 + 150, 90 + 130]]
    assert test.refusals["reason"].str[:11].tolist() == ["Nothing lat", "Nothing in "]
    with pytest.raises(UsageError, match="method to back-test"):
        backtest(now, 2003, methods=["merz_wuthrich"])


def test_no_prediction_sees_past_the_cut(auto_bi):
    def doubled(triangle):
        return triangle.with_values(np.where(triangle.valuations > 12 * 14, 2, 1) * triangle.values)

    other = Book({name: doubled(triangle) for name, triangle in auto_bi.triangles.items()}, "paid", auto_bi.exposures)
    methods = ["calibrated", "bootstrap", "cape_cod", "berquist_sherman_settlement", "incurred_chain_ladder"]
    one, two = (backtest(book, 1987, methods=methods).outcomes for book in (auto_bi, other))
    assert len(one) == 5
    assert one[["predicted", "low", "high"]].equals(two[["predicted", "low", "high"]])
    assert (two["actual"] > one["actual"]).all()


def test_macks_range_holds_where_his_model_is_true(yearly):
    random, cells = np.random.default_rng(0), np.full((300, 25, 4), 1000.0)
    for age, factor in enumerate([2, 1.3, 1.1]):
        cells[..., age + 1] = random.normal(factor * cells[..., age], 2 * np.sqrt(cells[..., age]))
    test = backtest(dict(enumerate(map(yearly, cells))), 2025, methods=["mack"])
    (summary,) = test.to_frame().to_dict("records")
    assert summary["inside"] == pytest.approx(0.9, abs=0.05)
    assert summary["ks"] == pytest.approx(stats.kstest(test.outcomes["percentile"], "uniform").statistic)
    assert summary["ks"] < 0.08


@pytest.mark.parametrize("basis", ["paid", "incurred"])
def test_the_calibrated_range_holds_on_companies_it_was_not_fitted_to(reference_data, basis):
    summary = held_out([early_squares(), late_squares()], basis, ("mack", "calibrated")).to_frame().set_index("method")
    ours = summary.loc["calibrated"]
    assert ours["tests"] > 250
    assert 0.86 <= ours["inside"] <= 0.94
    assert max(ours["below"], ours["above"]) <= 0.08
    assert ours["relative_score"] < summary.loc["mack", "relative_score"]


def test_the_calibrated_moments_are_those_of_its_quantiles(auto_bi):
    result = calibrated(auto_bi.triangle)
    scores, weights = np.polynomial.hermite_e.hermegauss(21)
    reserves, weights = result.quantiles(stats.norm.cdf(scores)), weights / weights.sum()
    mean = weights @ reserves
    assert (mean, np.sqrt(weights @ (reserves - mean) ** 2)) == pytest.approx(
        (result.reserve.sum(), result.total_std_error)
    )
    assert result.percentile(float(result.quantiles(0.995))) == pytest.approx(0.995)


def test_the_calibrated_method_takes_a_tail_but_not_an_average(classic):
    plain = calibrated(classic("genins"))
    other = calibrated(classic("genins"), Factors(average="simple", drop_high=1))
    assert other.reserve.tolist() == plain.reserve.tolist()
    assert "ignores average" in other.notes[-1]
    assert calibrated(classic("genins"), Factors(tail=1.1)).median > plain.median + 0.08 * plain.ultimate.sum()


def test_draws_for_capital_honour_the_horizon(classic):
    valuation = Valuation(classic("mw2008"), Assumptions())

    def spread(method, horizon):
        draws = valuation.simulate_change(method, horizon=horizon, simulations=50_000, seed=1)
        assert abs(draws.mean()) < 0.02 * draws.std()
        return draws.std()

    assert (spread("mack", "ultimate"), spread("mack", "one_year")) == pytest.approx((108_401, 81_081), rel=0.015)
    for method in ("bootstrap", "calibrated"):
        assert 0.6 < spread(method, "one_year") / spread(method, "ultimate") < 0.92
    assert spread("calibrated", "ultimate") > mack(classic("mw2008")).total_std_error
