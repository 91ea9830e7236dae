"""Small cases worked by hand."""

import numpy as np
import pytest
from numpy import nan
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.reserving import (
    METHODS,
    Assumptions,
    Book,
    Factors,
    Tail,
    Valuation,
    Weights,
    actual_against_expected,
    berquist_sherman_settlement,
    bornhuetter_ferguson,
    cash_flows,
    chain_ladder,
    counts_times_severity,
    retrospective,
    select,
)

PLAIN = [[100, 200, 250], [120, 240], [150]]  # factors 2 and 1.25


def test_selected_factors_and_a_constant_tail(yearly):
    result = chain_ladder(yearly(PLAIN), Factors(selected={12: 3}, tail=1.1))
    assert result.ultimate == pytest.approx([275, 330, 618.75])
    assert result.pattern()["to_ultimate"].tolist() == pytest.approx([4.125, 1.375, 1.1])


def test_choices_that_name_nothing_are_not_passed_over(yearly):
    assert (
        "no link ratio to exclude for origin 1999"
        in chain_ladder(yearly(PLAIN), Factors(exclude=[(1999, 12)])).notes[0]
    )
    with pytest.raises(Refusal, match="at age 18"):
        chain_ladder(yearly(PLAIN), Factors(selected={18: 2}))
    with pytest.raises(Refusal, match="every ratio is excluded"):
        chain_ladder(yearly(PLAIN), Factors(exclude=[(2001, 24)]))


def test_a_tail_curve_leaves_out_ratios_at_or_below_one(yearly):
    result = chain_ladder(
        yearly([np.cumprod([100, 1.4, 1.2, 0.99, 1.05, 1.0])]), Factors(tail=Tail(curve="exponential"))
    )
    assert result.tail == pytest.approx(np.prod(1 + 0.0125 * 0.5 ** np.arange(100)))
    assert "leaves out 2 factors at or below 1" in result.notes[0]


@pytest.mark.parametrize(
    ("ratios", "curve", "cause"),
    [
        ([1.5, 1, 0.9], "exponential", "needs two factors above 1"),
        ([1.1, 1.2, 1.3], "exponential", "do not fall with age"),
        ([1.3, 1.25, 1.22], "inverse_power", "too slowly"),
    ],
)
def test_a_tail_with_no_end_is_refused(yearly, ratios, curve, cause):
    with pytest.raises(Refusal, match=cause):
        chain_ladder(yearly([np.cumprod([100, *ratios])]), Factors(tail=Tail(curve=curve)))


def test_a_newest_origin_with_premium_and_no_losses(yearly):
    book = Book({"paid": yearly([[100, 200, 250], [120, 240], [0]])}, exposures={"premium": [500, 600, 1000]})
    valuation = Valuation(book)
    assert valuation.reserves("chain_ladder").reserve[-1] == 0
    assert "zero for origin 2003" in valuation.reserves("chain_ladder").notes[-1]
    assert valuation.reserves("bornhuetter_ferguson").reserve[-1] == pytest.approx(1000 * 0.5 * 0.6)
    assert valuation.reserves("benktander").reserve[-1] == pytest.approx(300 * 0.6)
    assert valuation.reserves("cape_cod").reserve[-1] == pytest.approx(1000 * 490 / (500 + 480 + 400) * 0.6)


@pytest.mark.parametrize(
    ("premium", "cause"), [([1, nan, 1], "unknown or negative for origin 2002"), ([1, 1, 0], "no premium .* 2003")]
)
def test_missing_premium_is_refused(yearly, premium, cause):
    with pytest.raises(Refusal, match=cause):
        bornhuetter_ferguson(yearly(PLAIN), exposure=premium, expected=0.5)


def test_counts_times_severity(yearly):
    result = counts_times_severity(yearly([[100, 240], [200, 330], [90]]), counts=yearly([[10, 12], [10, 11], [6]]))
    assert (result.ultimate_counts[-1], result.ultimate_severity[-1]) == pytest.approx((6 * 23 / 20, 15 * 50 / 30))
    assert result.reserve == pytest.approx([0, 0, 6.9 * 25 - 90])


def test_adjusted_closed_counts_beyond_those_observed(yearly):
    # The newest origin has closed 90 claims at 12 months. The one before has still closed only 80 at 24.
    result = berquist_sherman_settlement(
        yearly([[400, 800, 1200], [500, 900], [1000]]),
        closed_counts=yearly([[40, 80, 100], [50, 80], [90]]),
        reported_counts=yearly([[100, 100, 100], [100, 100], [100]]),
    )
    assert result.adjusted.values[:, 0].tolist() == [1000, 900, 1000]
    assert any("beyond any observed" in note for note in result.notes)


def test_a_selection_weights_ultimates_by_origin(yearly):
    results = {
        "paid": chain_ladder(yearly(PLAIN)),
        "incurred": chain_ladder(yearly([[260, 260, 260], [320, 320], [400]])),
    }
    result = select(results, {"paid": {2002: 1, 2003: 1}, "incurred": [1, 1, 3]})
    assert result.ultimate == pytest.approx([260, 310, (375 + 3 * 400) / 4])
    assert result.latest.tolist() == [250, 240, 150]
    with pytest.raises(UsageError, match="all zero for origin 2001"):
        select(results, {"paid": [0, 1, 1]})


def test_a_selection_never_drops_a_refused_method(yearly):
    valuation = Valuation(yearly(PLAIN), Assumptions(weights=[Weights({"chain_ladder": 1, "cape_cod": 1})]))
    with pytest.raises(Refusal, match="cape_cod, which is refused"):
        valuation.reserves("selected")


def test_cash_flows_are_paid_mid_year_and_discounted_at_spot_rates(yearly):
    flows = cash_flows(chain_ladder(yearly(PLAIN)), discount_rate=[0.02, 0.04]).to_frame()
    assert flows["year_end"].astype(str).tolist() == ["2004-12-31", "2005-12-31"]
    assert flows["payment"].tolist() == pytest.approx([60 + 150, 75])
    assert flows["present_value"].tolist() == pytest.approx([210 / 1.02**0.5, 75 / 1.03**1.5])


@pytest.mark.parametrize("measure", ["paid", "incurred"])
def test_every_methods_cash_flows_add_up_to_what_is_unpaid(auto_bi, measure):
    book = Book(auto_bi.triangles, measure, auto_bi.exposures)
    given = Assumptions(factors=Factors(tail=1.03), weights=[Weights({"cape_cod": 1})], simulations=500)
    valuation = Valuation(book, given)
    for method in METHODS:
        unpaid = valuation.reserves(method).ultimate - auto_bi.triangle.latest
        assert valuation.cash_flows(method).payments.sum(axis=1) == pytest.approx(unpaid, abs=1e-6), method


def test_actual_against_expected(yearly):
    now = yearly([[100, 200, 250, 250], [120, 240, 330], [150, 280], [90]])
    total = actual_against_expected(chain_ladder(now.as_of(2003)), chain_ladder(now)).to_frame().iloc[-1]
    assert (total["expected"], total["actual"]) == pytest.approx((60 + 150, 90 + 130))
    assert total["ultimate_change"] == pytest.approx(330 + 280 * 580 / 440 - 300 - 375)


def test_the_retrospective_regression_is_scipys(auto_bi):
    triangle = auto_bi.triangle
    plain, result, signs = chain_ladder(triangle), retrospective(triangle), 0
    for row, amounts in enumerate(triangle.values * np.append(plain.factors[::-1].cumprod()[::-1], 1)):
        ultimates, years = amounts[: 18 - row][-5:], np.arange(1, 19 - row)[-5:]
        if len(years) < 3:
            assert result.ultimate[row] == plain.ultimate[row]
            continue
        line = stats.linregress(years, ultimates)
        assert (result.slopes[row], result.p_values[row]) == pytest.approx((line.slope, line.pvalue))
        fitted = line.intercept + line.slope * years[-1]
        assert result.ultimate[row] == pytest.approx(fitted if plain.reserve[row] else plain.latest[row])
        signs += np.sign(line.slope) * (line.pvalue < 0.05)
    assert result.net_bias == signs


def test_results_show_as_tables_in_a_notebook(auto_bi):
    valuation = Valuation(auto_bi, Assumptions(weights=[Weights({"chain_ladder": 1})], simulations=100))
    assert "1,008,460" in repr(valuation.reserves("mack"))
    for result in map(valuation.reserves, METHODS):
        assert "<td>Total</td>" in result._repr_html_()
        assert "nan" not in repr(result).lower()
