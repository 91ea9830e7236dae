import math

import numpy as np
import pytest
from scipy import stats

import keelmark.simulation
from keelmark import Refusal, UsageError
from keelmark.frequency import Poisson
from keelmark.severity import Exponential, Lognormal
from keelmark.simulation import annual_losses

MODEL = Poisson(200), Lognormal(10, 1.5)


def test_public_names():
    assert set(keelmark.simulation.__all__) >= {"RuinResult", "annual_losses", "ruin"}


@pytest.mark.parametrize("rate", [0.3, 5, 256, 700])
def test_exponential_losses_give_a_poisson_mixture_of_gammas(rate):
    years = 200_000
    totals = annual_losses(Poisson(rate), Exponential(2), simulations=years)
    points = np.maximum(2 * rate + math.sqrt(8 * rate) * np.array([-2, -1, 0, 1, 2, 3]), 0)
    counts = np.arange(1, 1000)[:, None]
    exact = np.sum(stats.poisson.pmf(counts, rate) * stats.gamma.sf(points, counts, scale=2), axis=0)
    seen = (totals[:, None] > points).mean(axis=0)
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact * (1 - exact) / years)).all()


def test_the_same_bits_for_any_number_of_threads():
    one, two, five = (annual_losses(*MODEL, simulations=60_000, threads=n).tobytes() for n in (1, 2, 5))
    assert one == two == five


def test_a_longer_run_begins_with_the_shorter_one():
    longer = annual_losses(*MODEL, simulations=40_000, seed=7)
    assert np.array_equal(longer[:12_345], annual_losses(*MODEL, simulations=12_345, seed=7))


def test_years_and_seeds_are_unrelated():
    first, second = (annual_losses(*MODEL, simulations=50_000, seed=seed) for seed in (0, 1))
    assert np.unique([first, second]).size == 100_000
    assert stats.spearmanr(first, second).pvalue > 1e-3
    assert stats.spearmanr(first[1:], first[:-1]).pvalue > 1e-3


def test_progress_reaches_the_total():
    reports = []
    annual_losses(*MODEL, simulations=30_000, progress=lambda done, total: reports.append((done, total)))
    assert len(reports) > 1
    assert reports[-1] == (30_000, 30_000)


@pytest.mark.parametrize(
    ("rate", "simulations", "error", "message"),
    [
        (1e15, 1, Refusal, "Each simulation would draw about 1e"),
        (1e8, 10**6, Refusal, "at most 10,000 simulations"),
        (1, 0, UsageError, "from 1 to"),
        (1, 10**12, UsageError, "from 1 to"),
        (1, 2.5, UsageError, "whole number"),
    ],
)
def test_an_impossible_request_is_refused(rate, simulations, error, message):
    with pytest.raises(error, match=message):
        annual_losses(Poisson(rate), Exponential(1), simulations=simulations)
