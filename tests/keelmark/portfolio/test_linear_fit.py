import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from benchmarks.datasets.kumar import CHUNK, EQUATION_1, NOISE, policies
from keelmark import Refusal
from keelmark.portfolio import fit_linear


@pytest.fixture(scope="module")
def rows():
    random = np.random.default_rng(1)
    x, region, weight = random.normal(size=20_000), random.choice(["n", "s", "w"], 20_000), random.uniform(1, 3, 20_000)
    y = 2 + 3 * x + (region == "s") + random.normal(size=20_000) * (1 + np.abs(x))
    return pd.DataFrame({"x": x, "region": region, "weight": weight, "y": y})


def fit(data):
    return fit_linear(data, "y", ["x", "region"], weight="weight", levels={"region": ["n", "s", "w"]})


def test_five_million_policies_give_back_kumars_equation():
    chunks = [policies(CHUNK, seed) for seed in range(20)]
    found = fit_linear(lambda: chunks, "loss_ratio", list(EQUATION_1)[1:])
    assert found.rows == 5_000_000
    assert list(found.coefficients.estimate) == pytest.approx(list(EQUATION_1.values()), rel=0.01)
    assert (abs(found.coefficients.estimate - list(EQUATION_1.values())) < 3.5 * found.coefficients.std_error).all()
    assert found.residual_std == pytest.approx(NOISE, rel=0.002)


def test_a_weighted_fit_matches_statsmodels(rows):
    design = sm.add_constant(np.column_stack([rows.x, rows.region == "s", rows.region == "w"]))
    peer, found = sm.WLS(rows.y.to_numpy(), design, rows.weight.to_numpy()).fit(), fit(rows)
    np.testing.assert_allclose(found.coefficients.iloc[:, 2:].T, [peer.params, peer.bse, peer.HC1_se], rtol=1e-9)
    assert found.r_squared == pytest.approx(peer.rsquared)


def test_pieces_and_threads_change_no_bit(rows):
    with threadpool_limits(1):
        pieces = fit(lambda: (rows[start : start + 3001] for start in range(0, len(rows), 3001)))
    assert pieces.coefficients.equals(fit(rows).coefficients)


def test_a_variable_far_from_zero_keeps_its_digits(rows):
    far = fit(rows.assign(x=rows.x + 1e8)).coefficients.estimate
    np.testing.assert_allclose(far[1:], fit(rows).coefficients.estimate[1:], rtol=1e-6)


def test_incomplete_rows_are_left_out_and_counted(rows):
    found = fit(rows.assign(x=rows.x.where(rows.index >= 7)))
    assert found.rows_left_out == 7
    assert found.coefficients.equals(fit(rows[7:]).coefficients)


def test_variables_that_cannot_be_told_apart_are_named(rows):
    with pytest.raises(Refusal, match=r"cannot be told apart: x, twice\."):
        fit_linear(rows.assign(twice=2 * rows.x + 1), "y", ["x", "weight", "twice"])
    with pytest.raises(Refusal, match="same does not vary"):
        fit_linear(rows.assign(same=0.1), "y", ["x", "same"], weight="weight")
