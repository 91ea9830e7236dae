"""Thin triangles get the answer of the same book written without its empty parts, and a warning."""

import pickle

import numpy as np
import pytest

from keelmark import Refusal
from keelmark.reserving import (
    Assumptions,
    Book,
    Factors,
    Tail,
    Triangle,
    Valuation,
    Weights,
    backtest,
    bootstrap,
    bornhuetter_ferguson,
    calibrated,
    chain_ladder,
    mack,
    mack_batch,
    merz_wuthrich,
)

SEEDS = range(5)


def cut(square, first=2000):
    size = len(square)
    values = np.where(np.add.outer(range(size), range(size)) < size, square, np.nan)
    return Triangle(values, origins=range(first, first + size), ages=range(12, 12 * size + 1, 12))


def square(seed, size=6):
    return (np.random.default_rng(seed).gamma(20, 5, (size, size)) * 0.6 ** np.arange(size)).cumsum(axis=1)


def late(seed):
    return cut(np.pad(square(seed), ((3, 0), (0, 3))), first=1997)


def slow(seed):
    """A column of zeros comes first, and a further origin has only that."""
    return cut(np.pad(square(seed), ((0, 1), (1, 0))))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", [chain_ladder, mack, merz_wuthrich, calibrated])
@pytest.mark.parametrize("thin", [late, slow])
def test_empty_years_and_ages_change_no_figure(seed, method, thin):
    result = method(thin(seed))
    right = method(cut(square(seed)))
    assert result.reserve.sum() == pytest.approx(right.reserve.sum())
    assert getattr(result, "total_std_error", 0) == pytest.approx(getattr(right, "total_std_error", 0))
    assert len(result.warnings) == 1
    assert not right.warnings


@pytest.mark.parametrize("thin", [late, slow])
def test_nor_the_bootstrap(thin):
    result = bootstrap(thin(1))
    right = bootstrap(cut(square(1)))
    assert result.reserve.sum() == pytest.approx(right.reserve.sum(), rel=0.01)
    assert result.total_std_error == pytest.approx(right.total_std_error, rel=0.05)


@pytest.mark.parametrize("tail", [1.1, Tail(curve="exponential"), Tail(curve="exponential", to_age=96)])
def test_a_tail_follows_the_last_ratio_of_a_late_start(tail):
    right = chain_ladder(cut(square(2)), Factors(tail=tail))
    assert chain_ladder(late(2), Factors(tail=tail)).reserve.sum() == pytest.approx(right.reserve.sum())


def test_a_line_with_one_year_is_not_taken_to_be_settled():
    first_year = cut(np.array([[0, 0, 0], [0, 0, 0], [350.0, 0, 0]]))
    with pytest.raises(Refusal, match="set tail"):
        chain_ladder(first_year)
    for triangle in (first_year, cut(np.array([[350.0]]))):
        assert chain_ladder(triangle, Factors(tail=3)).reserve.sum() == pytest.approx(700)
        for method in (mack, calibrated, bootstrap):
            with pytest.raises(Refusal):
                method(triangle, Factors(tail=3))


@pytest.mark.parametrize("method", [mack, merz_wuthrich, bootstrap])
def test_recoveries_mirror_losses(method):
    losses = method(cut(square(3)))
    recoveries = method(cut(-square(3)))
    assert recoveries.reserve == pytest.approx(-losses.reserve)
    assert recoveries.total_std_error == pytest.approx(losses.total_std_error)


@pytest.mark.parametrize("latest", [0, 5])
def test_an_origin_that_no_factor_reaches_is_unknown_and_stops_capital(latest):
    values = slow(4).values.copy()
    values[-1, 0] = latest
    triangle = slow(4).with_values(values)
    rules = [Weights({"chain_ladder": 1, "bornhuetter_ferguson": 1})]
    valuation = Valuation(
        Book({"paid": triangle}, exposures={"premium": 400}), Assumptions(expected=0.5, weights=rules)
    )
    result = valuation.reserves("chain_ladder")
    assert result.to_frame()["reserve"].isna().tolist() == [False] * 6 + [True, False]
    assert result.reserve.sum() == pytest.approx(chain_ladder(cut(square(4))).reserve.sum())
    assert valuation.cash_flows("chain_ladder").payments.sum() == pytest.approx(result.reserve.sum())
    assert valuation.reserves("selected").reserve[-1] == pytest.approx(200)
    assert not valuation.reserves("selected").unprojected.any()
    assert pickle.loads(pickle.dumps(result)).unprojected[-1]
    for method in ("mack", "calibrated", "bootstrap"):
        with pytest.raises(Refusal, match="leaves out origin 2006"):
            valuation.simulate_change(method, horizon="ultimate", simulations=100, seed=1)


def test_a_back_test_compares_like_with_like():
    whole = square(5, size=7)
    padded = Triangle(np.pad(whole, ((0, 0), (1, 0))), origins=range(2000, 2007), ages=range(12, 97, 12))
    (outcome,) = backtest(padded, 2006, methods=["chain_ladder"]).outcomes.to_dict("records")
    assert outcome["actual"] == pytest.approx(sum(whole[row, 5] - whole[row, 5 - row] for row in range(6)))


def test_a_batch_warns_as_each_triangle_does():
    triangles = {"late": late(1), "whole": cut(square(1, size=9), first=1997), "slow": slow(1)}
    batch = mack_batch(triangles)
    assert batch.warnings == {name: mack(triangles[name]).warnings for name in ("late", "slow")}
    for name, rows in batch.to_frame().groupby("segment"):
        assert rows["std_error"].tolist() == pytest.approx(
            mack(triangles[name]).to_frame()["std_error"].tolist(), nan_ok=True
        )


def test_a_book_in_run_off_needs_no_premium_for_its_empty_years():
    values = square(6)
    values[4:] = 0
    result = bornhuetter_ferguson(cut(values), exposure=[400] * 4 + [np.nan] * 2, expected=0.5)
    right = bornhuetter_ferguson(cut(values), exposure=[400] * 4 + [0] * 2, expected=0.5)
    assert result.reserve == pytest.approx(right.reserve)
    assert "2004" in result.warnings[0]
    values[4] = values[3]
    with pytest.raises(Refusal, match="unknown or negative for origin 2005"):  # it may only have no claim yet
        bornhuetter_ferguson(cut(values), exposure=[400] * 5 + [np.nan], expected=0.5)
