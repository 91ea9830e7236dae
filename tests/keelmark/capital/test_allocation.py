import itertools

import numpy as np
import pytest
from scipy.stats import qmc

from keelmark import DataError, Refusal
from keelmark.capital import (
    co_tvar,
    co_var,
    mean_proportional,
    percentile_layer,
    percentile_layer_tvar,
    stand_alone,
    stand_alone_tvar,
)
from keelmark.frequency import Binomial
from keelmark.severity import Exponential
from keelmark.simulation import annual_losses

CHANCES = [0.8 * 0.95, 0.2 * 0.95, 0.8 * 0.05, 0.2 * 0.05]
both_methods = pytest.mark.parametrize("method", [percentile_layer, co_tvar])


def perils(wind):
    return {"wind": [0, wind, 0, wind], "quake": [0, 0, 100, 100]}


@pytest.mark.parametrize(("wind", "expected"), [(99, [80.527, 19.473]), (50, [43.611, 56.389])])
def test_percentile_layer_on_bodoffs_thought_experiments(wind, expected):
    exact = percentile_layer(perils(wind), 0.99, probabilities=CHANCES)
    assert exact.capital == pytest.approx(expected, abs=5e-4)
    assert exact.to_frame()[["risk", "share_std_error"]].to_numpy().tolist() == [["wind", 0], ["quake", 0]]
    repeated = {risk: np.repeat(losses, [760, 190, 40, 10]) for risk, losses in perils(wind).items()}
    assert percentile_layer(repeated, 0.99).capital == pytest.approx(expected, abs=5e-4)


def test_co_tvar_on_bodoffs_first_thought_experiment():
    assert co_tvar(perils(99), 0.99, probabilities=CHANCES).capital == pytest.approx([16.5, 83.5], abs=0.05)


def test_the_other_methods_on_the_second_thought_experiment():
    """VaR 100 is the quake alone. TVaR is 150, and its extra 50 all goes to the year with both perils."""
    expected = {
        percentile_layer_tvar: [43.611 + 50 / 3, 56.389 + 100 / 3],
        co_var: [0, 100],
        stand_alone: [100 / 3, 200 / 3],
        stand_alone_tvar: [50, 100],
        mean_proportional: [200 / 3, 100 / 3],
    }
    for method, capital in expected.items():
        assert method(perils(50), 0.99, probabilities=CHANCES).capital == pytest.approx(capital, abs=5e-4)


def test_the_premium_earns_the_cost_of_the_capital_it_does_not_supply():
    shared = percentile_layer(perils(50), 0.99, probabilities=CHANCES)
    priced = shared.premium(0.1)
    assert priced.premium == pytest.approx(
        np.array([10, 5]) + 0.1 * (np.array([43.6111, 56.3889]) - priced.premium), abs=1e-4
    )
    assert priced.risk_load == pytest.approx(priced.premium - [10, 5])


def test_a_risk_rarer_than_the_level_has_tvar_capital_alone():
    risks, chances = {"a": [0, 30], "b": [0, 70]}, [0.999, 0.001]
    assert percentile_layer_tvar(risks, 0.99, probabilities=chances).capital == pytest.approx([3, 7])


def test_co_var_keeps_to_an_atom_among_simulations():
    repeated = {risk: np.repeat(losses, [7600, 1900, 400, 100]) for risk, losses in perils(50).items()}
    assert co_var(repeated, 0.99).capital == pytest.approx([0, 100])


def test_means_that_add_up_to_nothing_give_no_proportions():
    with pytest.raises(Refusal, match="not clearly above zero"):
        mean_proportional(dict(zip("ab", np.random.default_rng(0).normal(size=(2, 5000)), strict=True)), 0.99)


def test_bodoffs_three_lines():
    # Quadrature in place of simulation: even points within each combination of lines that have a loss.
    chances, means, points = np.array([0.25, 0.05, 0.01]), np.array([4, 20, 100]), 2**16
    sizes = -np.log1p(-qmc.Sobol(3, scramble=False).random(points) - 0.5 / points) * means
    hits = np.array(list(itertools.product([0, 1], repeat=3)))
    lines = dict(zip("ABC", np.concatenate([sizes * hit for hit in hits]).T, strict=True))
    weights = np.repeat(np.where(hits, chances, 1 - chances).prod(axis=1) / points, points)

    layered = percentile_layer(lines, 0.99, probabilities=weights)
    var = layered.capital.sum()
    assert var == pytest.approx(51.92, abs=0.01)
    assert layered.share == pytest.approx([0.170, 0.504, 0.326], abs=6e-4)
    assert layered.net_share == pytest.approx([0.160, 0.514, 0.326], abs=6e-4)
    assert co_tvar(lines, 0.99, probabilities=weights).share == pytest.approx([0.010, 0.236, 0.754], abs=6e-4)
    alone = np.array([4 * (1 + np.log(25)), 20 * (1 + np.log(5)), 100])
    assert stand_alone_tvar(lines, 0.99, probabilities=weights).share == pytest.approx(alone / alone.sum(), abs=6e-4)


def test_bodoffs_three_lines_by_simulation():
    lines = {
        line: annual_losses(Binomial(1, chance), Exponential(size), simulations=500_000, seed=size)
        for line, chance, size in zip("ABC", (0.25, 0.05, 0.01), (4, 20, 100), strict=True)
    }
    for method, exact in {percentile_layer: [0.170, 0.504, 0.326], co_tvar: [0.010, 0.236, 0.754]}.items():
        shared = method(lines, 0.99)
        assert (np.abs(shared.share - exact) < 4 * shared.share_std_error + 5e-4).all()
        assert shared.share_std_error.max() < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_gains_and_ties_against_the_definitions(seed):
    random = np.random.default_rng(seed)
    table, weights = random.integers(-4, 8, (3, 60)), random.dirichlet(np.ones(60))
    total = table.sum(axis=0)
    var = min(x for x in total if weights[total <= x].sum() >= 0.9)
    layers = [np.average(table[:, total > y] / total[total > y], 1, weights[total > y]) for y in range(var)]
    tail = table @ (weights * (total >= var))

    # In tenths, equal totals differ in their last bits.
    risks = dict(zip("abc", table * 0.1, strict=True))
    assert percentile_layer(risks, 0.9, probabilities=weights).capital == pytest.approx(sum(layers) * 0.1)
    assert co_tvar(risks, 0.9, probabilities=weights).capital == pytest.approx(tail / tail.sum() * var * 0.1)
    at_var = np.average(table[:, total == var], 1, weights[total == var])
    assert co_var(risks, 0.9, probabilities=weights).capital == pytest.approx(at_var * 0.1)
    above = table[:, total > var] @ (weights * (1 - var / total.clip(1)))[total > var] / 0.1
    assert percentile_layer_tvar(risks, 0.9, probabilities=weights).capital == pytest.approx(
        (sum(layers) + above) * 0.1
    )


def test_many_simulations_are_layered_as_the_same_table_is_exactly():
    risks = with_gains(np.random.default_rng(0), 300_000)
    exact = percentile_layer(risks, 0.99, probabilities=np.full(300_000, 1 / 300_000))
    assert percentile_layer(risks, 0.99).capital == pytest.approx(exact.capital, rel=1e-8)


def test_totals_that_differ_by_rounding_tie():
    risks = {"a": [0, 0.1, 0.3], "b": [0, 0.2, 0]}
    assert co_tvar(risks, 0.95, probabilities=[0.8, 0.1, 0.1]).share == pytest.approx([2 / 3, 1 / 3])


@both_methods
def test_a_hedge_earns_a_credit(method):
    risks = {"gross": [-10, 100], "hedge": [2, -20]}
    assert method(risks, 0.99, probabilities=[0.9, 0.1]).capital == pytest.approx([100, -20])


def with_gains(random, size):
    return {"reserve": random.normal(0, 3, size), "storm": random.lognormal(0, 0.9, size)}


def with_atoms(random, size):
    return {"wind": 60.0 * (random.random(size) < 0.2), "quake": 100.0 * (random.random(size) < 0.1)}


def with_a_heavy_tail(random, size):
    return {
        "steady": random.gamma(9, 1, size),
        "rare": random.exponential(80, size) * (random.random(size) < 0.02),
    }


@both_methods
@pytest.mark.parametrize("simulate", [with_gains, with_atoms, with_a_heavy_tail])
def test_stated_errors_match_the_spread_over_seeds(method, simulate):
    random = np.random.default_rng(3)
    results = [method(simulate(random, 8_000), 0.97) for _ in range(200)]
    stated = np.sqrt(np.mean([result.share_std_error**2 for result in results], axis=0))
    assert stated == pytest.approx(np.std([result.share for result in results], axis=0), rel=0.15)


@both_methods
@pytest.mark.parametrize(
    ("losses", "error", "message"),
    [
        ({}, DataError, "no risks"),
        ({"a": [1, 2], "b": [1]}, DataError, '"b" has 1'),
        ({"a": [1, 2], "b": [1, np.inf]}, DataError, '"b" hold inf'),
        ({"a": np.arange(999)}, Refusal, "at least 1,000 simulations"),
        ({"a": -np.arange(1_000)}, Refusal, "no capital to allocate"),
        ({"a": [0.1] * 1_000, "b": [0.2] * 1_000, "c": [-0.3] * 1_000}, Refusal, "no capital to allocate"),
    ],
)
def test_what_cannot_be_allocated(method, losses, error, message):
    with pytest.raises(error, match=message):
        method(losses, 0.99)
