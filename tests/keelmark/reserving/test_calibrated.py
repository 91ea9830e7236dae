import numpy as np
import pytest
from scipy import stats

from benchmarks.datasets.schedule_p import early_squares, late_squares
from benchmarks.studies.reserving_ranges import held_out
from keelmark.reserving import Factors, calibrated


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
