import numpy as np
import pytest
from scipy import stats

from keelmark import DataError, Refusal, UsageError
from keelmark.capital import Estimate, mean, simulations_needed, tail_value_at_risk, value_at_risk

LOSSES, CHANCES = [199, 0, 100, 99], [0.2 * 0.05, 0.8 * 0.95, 0.8 * 0.05, 0.2 * 0.95]


@pytest.mark.parametrize(
    ("level", "var", "tvar"),
    [(0.5, 0, 49.6), (0.95, 99, 119.8), (0.98, 100, 149.5), (0.99, 100, 199), (0.990001, 199, 199)],
)
def test_an_exact_table_worked_by_hand(level, var, tvar):
    assert value_at_risk(LOSSES, level, probabilities=CHANCES) == Estimate(var, 0)
    assert tail_value_at_risk(LOSSES, level, probabilities=CHANCES) == Estimate(pytest.approx(tvar), 0)
    assert mean(LOSSES, probabilities=CHANCES) == Estimate(pytest.approx(24.8), 0)


@pytest.mark.parametrize("probabilities", [None, np.full(2_000, 1 / 2_000)])
def test_rounding_never_moves_the_var_to_the_next_scenario(probabilities):
    losses = np.arange(2_000, 0, -1)
    for rank in range(10, 1_991, 15):
        assert value_at_risk(losses, rank / 2_000, probabilities=probabilities).value == rank


def test_an_impossible_scenario_is_never_the_var():
    assert value_at_risk([-5, 1, 2, 9], 1e-6, probabilities=[0, 0.5, 0.5, 0]).value == 1
    assert value_at_risk([-5, 1, 2, 9], 1e-12, probabilities=[0, 0.5, 0.5, 0]).value == 1


@pytest.mark.parametrize(
    ("measure", "exact"),
    [
        (mean, -2),
        (lambda losses: value_at_risk(losses, 0.99), np.log(100) - 3),
        (lambda losses: tail_value_at_risk(losses, 0.99), np.log(100) - 2),
    ],
)
def test_stated_errors_match_the_spread_around_the_closed_form(measure, exact):
    estimates = [measure(sample - 3) for sample in np.random.default_rng(0).exponential(size=(500, 10_000))]
    real = np.sqrt(np.mean([(estimate.value - exact) ** 2 for estimate in estimates]))
    assert np.mean([estimate.std_error for estimate in estimates]) == pytest.approx(real, rel=0.1)


def test_the_var_error_sees_atoms():
    losses = np.repeat([0.0, 100.0], [9_900, 100])
    assert value_at_risk(losses, 0.9) == Estimate(0, 0)
    jumps = stats.binom(10_000, 0.01).sf(100)
    assert value_at_risk(losses, 0.99).std_error == pytest.approx(100 * np.sqrt(jumps * (1 - jumps)))


@pytest.mark.parametrize("measure", [value_at_risk, tail_value_at_risk])
def test_too_few_simulations_are_refused(measure):
    with pytest.raises(Refusal, match="at least 2,000 simulations"):
        measure(np.arange(1_999), 0.995)


@pytest.mark.parametrize(
    ("losses", "level", "probabilities", "error", "message"),
    [
        ([1, 2], 99.5, [0.5, 0.5], UsageError, "fraction"),
        ([1, 2], np.nan, [0.5, 0.5], UsageError, "fraction"),
        ([1, np.nan], 0.9, [0.5, 0.5], DataError, "nan at index 1"),
        (["a", 1], 0.9, [0.5, 0.5], DataError, "numbers"),
        ([], 0.9, None, DataError, "one number per scenario"),
        ([[1, 2]], 0.9, None, DataError, "one number per scenario"),
        ([1, 2], 0.9, [1], DataError, "1 probabilities for 2"),
        ([1, 2], 0.9, [0.2, 0.05], DataError, "add up to 0.25"),
        ([1, 2], 0.9, [1.5, -0.5], DataError, "negative"),
    ],
)
def test_bad_input(losses, level, probabilities, error, message):
    with pytest.raises(error, match=message):
        value_at_risk(losses, level, probabilities=probabilities)


def test_a_level_in_percent_is_refused_however_little_is_computed():
    with pytest.raises(UsageError, match="fraction"):
        simulations_needed(99.5)
    with pytest.raises(UsageError, match="fraction"):
        tail_value_at_risk([1, 2], 99.5, exact_mean=np.inf)
