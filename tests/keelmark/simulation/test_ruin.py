import math

import numpy as np
import pytest
from scipy import integrate

from keelmark import Refusal, UsageError
from keelmark.frequency import Poisson
from keelmark.severity import Exponential, GeneralisedPareto, Lognormal, make_severity
from keelmark.simulation import ruin


def small_insurer(severity=None, **changes):
    settings = {"initial_capital": 20, "loading": 0.1, "horizons": [1, 20], "simulations": 50_000} | changes
    return ruin(Poisson(10), severity or Exponential(2), **settings)


@pytest.mark.parametrize(
    ("severity", "hidden", "expected"),
    [
        (Lognormal(18.566, 1.123), 0, [0.0057, 0.0069]),
        (Lognormal(17.357, 1.7643), 0.4275, [0.1049, 0.1322]),
        (make_severity("weibull", beta=0.0187, tau=0.2656), 0.8212, [0.1081, 0.1311]),
        (GeneralisedPareto(0.809, 5.34e7), 0.3277, [0.1605, 0.2043]),
    ],
    ids=["naive lognormal", "lognormal", "weibull", "gpd"],
)
def test_the_catastrophe_models_of_chernobai_et_al(severity, hidden, expected):
    """The expected values are an independent simulation, of 400,000 paths, of the paper's Table 4."""
    frequency = Poisson(30.875 / (1 - hidden))
    result = ruin(frequency, severity, initial_capital=1e10, loading=0.3, horizons=[5, 10], simulations=400_000)
    assert (np.abs(result.probability - expected) < 3 * math.sqrt(2) * result.std_error).all()


def exponential_ruin(capital, loading, expected_losses):
    """Ruin in finite time for losses of mean 1: the classical integral, with premium accruing at rate 1."""
    rate, time = 1 / (1 + loading), expected_losses * (1 + loading)
    root = math.sqrt(rate)

    def integrand(angle):
        gap = 1 + rate - 2 * root * math.cos(angle)
        phase = capital * root * math.sin(angle)
        decay = math.exp(-gap * time + capital * (root * math.cos(angle) - 1))
        return rate * decay * (math.cos(phase) - math.cos(phase + 2 * angle)) / gap

    return rate * math.exp(-(1 - rate) * capital) - integrate.quad(integrand, 0, math.pi)[0] / math.pi


@pytest.mark.parametrize("capital", [0, 6, 20])
def test_exponential_losses_match_the_closed_form_at_each_horizon(capital):
    horizons = [15, 0.3, 6.4, 2, 7]
    result = small_insurer(initial_capital=capital, horizons=horizons, simulations=400_000)
    exact = np.array([exponential_ruin(capital / 2, 0.1, 10 * years) for years in horizons])
    assert (np.abs(result.probability - exact) < 4 * result.std_error).all()
    assert result.std_error == pytest.approx(np.sqrt(exact * (1 - exact) / 400_000), rel=0.1)
    assert result.horizons.tolist() == horizons
    assert result.premium == pytest.approx(1.1 * 10 * 2)


def test_a_long_horizon_reaches_the_probability_of_ultimate_ruin():
    result = small_insurer(loading=0.25, horizons=[200], simulations=100_000)
    ultimate = math.exp(-0.25 * 20 / (1.25 * 2)) / 1.25
    assert result.probability[0] == pytest.approx(ultimate, abs=4 * result.std_error[0])


def test_the_same_bits_for_any_number_of_threads():
    one, two, five = (small_insurer(threads=n).probability.tobytes() for n in (1, 2, 5))
    assert one == two == five


def test_a_horizon_does_not_depend_on_the_others_asked_for():
    assert small_insurer(horizons=[3]).probability[0] == small_insurer(horizons=[3, 50]).probability[0]


def test_seeing_no_ruin_is_not_reported_as_certainty():
    result = small_insurer(initial_capital=1e6, simulations=1000)
    assert result.probability.tolist() == [0, 0]
    assert result.std_error == pytest.approx(1 / 1000, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"severity": GeneralisedPareto(1, 1)}, Refusal, "infinite mean"),
        ({"horizons": [1e12]}, Refusal, "Each simulation would draw"),
        ({"horizons": []}, UsageError, "horizons"),
        ({"horizons": [5, 0]}, UsageError, "horizons"),
        ({"initial_capital": -1}, UsageError, "initial_capital"),
        ({"loading": math.nan}, UsageError, "loading"),
    ],
)
def test_an_unanswerable_request_is_refused(changes, error, message):
    with pytest.raises(error, match=message):
        small_insurer(**changes)
