"""Small cases worked by hand."""

import numpy as np
import pytest
from numpy import nan
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.reserving import (
    Book,
    Factors,
    Valuation,
    berquist_sherman_settlement,
    bornhuetter_ferguson,
    chain_ladder,
    counts_times_severity,
    retrospective,
    select,
)

PLAIN = [[100, 200, 250], [120, 240], [150]]  # factors 2 and 1.25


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


@pytest.mark.parametrize("parts", [["Q1", "Q2", "Q3", "Q4"], ["-01", "-07"]])
def test_the_premium_of_a_part_is_not_taken_for_the_years(yearly, parts):
    premium = {f"{year}{part}": 100 for year in (2001, 2002, 2003) for part in parts}
    with pytest.raises(Refusal, match=r"In exposure, 2001.* is not one of the triangle's periods"):
        bornhuetter_ferguson(yearly(PLAIN), exposure=premium, expected=0.5)


def test_an_infinite_expected_loss_is_refused(yearly):
    with pytest.raises(Refusal, match="infinite or negative for origins 2002, 2003"):
        bornhuetter_ferguson(yearly(PLAIN), exposure=1, expected=np.inf)


def test_counts_times_severity_says_that_it_ignores_selected_factors(yearly):
    result = counts_times_severity(yearly(PLAIN), Factors(selected={12: 3}), counts=yearly([[1, 1, 1], [1, 1], [1]]))
    assert result.reserve == pytest.approx([0, 60, 225])
    assert "does not use the selected factors" in result.notes[-1]
