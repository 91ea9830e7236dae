"""The figures of the GIRO Data Quality Working Party (2008), in thousands of dollars."""

import numpy as np
import pandas as pd
import pytest

from keelmark import UsageError
from keelmark.reserving import Assumptions, Book, Valuation, Weights, chain_ladder, distort, experiment

TRUTH = 819_701
STUDY = Assumptions(trend=0.07, weights=[Weights({"chain_ladder": 1}), Weights({"bornhuetter_ferguson": 1}, newest=2)])


@pytest.mark.parametrize(
    ("diagonals", "method", "column"),
    [
        (18, "selected", "bf_paid_all"),
        (3, "selected", "bf_paid_3_diagonals"),
        (3, "chain_ladder", "paid_3_diagonals"),
        (3, "incurred_chain_ladder", "incurred_3_diagonals"),
    ],
)
def test_published_ultimates(auto_bi, published, diagonals, method, column):
    result = Valuation(distort.latest_diagonals(auto_bi, diagonals), STUDY).reserves(method)
    assert result.ultimate == pytest.approx(published[column].to_numpy(), abs=1)
    assert result.latest.tolist() == auto_bi.triangle.latest.tolist()


def test_the_bornhuetter_ferguson_prior_and_error(auto_bi, published):
    valuation = Valuation(auto_bi, STUDY)
    assert published["true_ultimate"].sum() == TRUTH
    assert valuation.reserves("bornhuetter_ferguson").expected[-1] == pytest.approx(7.0936, abs=5e-5)
    assert valuation.reserves("selected").ultimate.sum() - TRUTH == pytest.approx(97_019, abs=1)


def test_the_settlement_adjustment_cuts_the_paid_error(auto_bi):
    ultimate = Valuation(auto_bi).reserves("berquist_sherman_settlement").ultimate
    assert ultimate.sum() - TRUTH == pytest.approx(58_700, abs=100)


def test_the_experiment_gives_the_studys_biases_and_the_real_root_mean_square_error(auto_bi, published):
    methods = ["chain_ladder", "incurred_chain_ladder"]
    result = experiment(auto_bi, true_ultimates=published["true_ultimate"], methods=methods)
    table = result.to_frame().set_index("scenario")
    assert table["refusal"].isna().all()
    assert table.loc["all_data", "bias"].tolist() == pytest.approx([188_759, 17_803], abs=1)
    assert table.loc["latest_diagonals", "bias"].tolist() == pytest.approx([62_011, 16_100], abs=1)
    assert table.loc["newest_origins", "origins"].tolist() == [6, 6]
    for scenario, number in (("wrong_origin", 1), ("late_processing", 2)):
        expected = published[[f"paid_error_{number}", f"incurred_error_{number}"]].sum() - TRUTH
        assert table.loc[scenario, "bias"].tolist() == pytest.approx(expected.tolist(), abs=10)
    # The study prints sqrt(sum of squares) / N, and its own formula divides the sum by N - 1.
    root_sum = table.loc["all_data", "rmse"].to_numpy() * np.sqrt(18)
    assert root_sum / 18 == pytest.approx([5_460, 1_003], abs=1)
    assert root_sum / np.sqrt(17) == pytest.approx([23_837, 4_377], abs=1)


def test_the_tenfold_entry_is_the_studys(auto_bi, giro_data):
    expected = Book.from_frame(pd.read_csv(giro_data / "giro_errors" / "3_tenfold_entry.csv")).triangle
    changed = distort.giro_scenarios(auto_bi)["mistyped_payment"](auto_bi).triangle
    assert changed.values == pytest.approx(expected.values, nan_ok=True)


def test_without_true_ultimates_the_experiment_is_a_back_test(auto_bi):
    unchanged = {"all": lambda book: book}
    (bias,) = experiment(auto_bi, as_of=1990, scenarios=unchanged).to_frame()["bias"]
    then = chain_ladder(auto_bi.triangle.as_of(1990))
    expected = then.latest[1:] * then.factors[::-1] - auto_bi.triangle.latest[1:-1]
    assert bias == pytest.approx(expected.sum())
    with pytest.raises(UsageError, match="either true_ultimates"):
        experiment(auto_bi)
