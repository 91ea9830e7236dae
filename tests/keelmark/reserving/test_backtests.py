import numpy as np
import pytest
from scipy import stats

from keelmark import UsageError
from keelmark.reserving import (
    Assumptions,
    Book,
    Factors,
    Valuation,
    actual_against_expected,
    backtest,
    chain_ladder,
    experiment,
)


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
    with pytest.raises(UsageError, match="assumptions of its own"):
        backtest(Valuation(now), 2003, assumptions=Assumptions(trend=0.1))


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


def test_actual_against_expected(yearly):
    now = yearly([[100, 200, 250, 250], [120, 240, 330], [150, 280], [90]])
    total = actual_against_expected(chain_ladder(now.as_of(2003)), chain_ladder(now)).to_frame().iloc[-1]
    assert (total["expected"], total["actual"]) == pytest.approx((60 + 150, 90 + 130))
    assert total["ultimate_change"] == pytest.approx(330 + 280 * 580 / 440 - 300 - 375)


def test_a_scenario_that_loses_the_oldest_ages_keeps_the_stated_tail(yearly):
    # The factors lie exactly on an inverse power curve, so the lost ages can be filled in without error.
    amounts = np.cumprod([100, *(1 + 1 / np.arange(1, 9) ** 2)])
    triangle = yearly([amounts[: 9 - row] for row in range(9)])
    result = experiment(
        Book({"paid": triangle, "incurred": triangle}),
        true_ultimates=1.1 * amounts[-1],
        methods=["chain_ladder", "incurred_chain_ladder"],
        assumptions=Assumptions(factors=Factors(tail=1.1)),
    )
    biases = result.to_frame().set_index("scenario").loc["newest_origins", "bias"]
    assert biases.tolist() == pytest.approx([0, -4 * 0.1 * amounts[-1]], abs=1e-9)  # the tail is the paid one's
