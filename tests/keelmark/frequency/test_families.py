import math

import numpy as np
import pytest
from scipy import integrate, stats

from keelmark import UsageError
from keelmark.frequency import Binomial, NegativeBinomial, Poisson, SeasonalPoisson, make_frequency

PEERS = [
    (Poisson(3.5), stats.poisson(3.5)),
    (SeasonalPoisson(3.5, 0.4, 0.6), stats.poisson(3.5)),
    (NegativeBinomial(6, 1.5), stats.nbinom(1.5, 1.5 / 7.5)),
    (NegativeBinomial(3.5, 1e13), stats.poisson(3.5)),
    (Binomial(12, 0.5), stats.binom(12, 0.5)),
    (Binomial(4, 1), stats.binom(4, 1)),
    (Binomial(25_000, 0.000728), stats.binom(25_000, 0.000728)),
]
COUNTS = np.arange(250)


@pytest.mark.parametrize(("frequency", "peer"), PEERS)
def test_families_match_scipy(frequency, peer):
    assert (frequency.mean(), frequency.variance()) == pytest.approx(peer.stats())
    np.testing.assert_allclose(frequency.log_probability(COUNTS), peer.logpmf(COUNTS), atol=1e-8)
    points = np.array([1, -1, 0, 0.3 - 0.8j, np.exp(0.01j)])
    series = np.polynomial.polynomial.polyval(points, peer.pmf(COUNTS))
    np.testing.assert_allclose(frequency.generating_function(points), series, atol=1e-11)
    assert make_frequency(frequency.family, **frequency.parameters) == frequency


@pytest.mark.parametrize(("frequency", "peer"), PEERS)
def test_scaling_down_is_thinning_and_scaling_up_undoes_it(frequency, peer):
    kept = stats.binom.pmf(COUNTS[:, None], COUNTS, 0.25) @ peer.pmf(COUNTS)
    np.testing.assert_allclose(np.exp(frequency.scaled(0.25).log_probability(COUNTS)), kept, atol=1e-10)
    assert frequency.scaled(0.25).scaled(4) == frequency


def test_a_binomial_gains_trials_only_when_it_has_too_few():
    assert Binomial(10, 0.5).scaled(2) == Binomial(10, 1)
    assert Binomial(10, 0.5).scaled(2.5) == Binomial(13, 12.5 / 13)


def test_the_seasonal_intensity_is_that_of_chernobai_et_al():
    a, b, c = 30.875, 1.684, 0.3396
    frequency, times = SeasonalPoisson(a, math.tau * b / a, c + 0.25), [0, 0.2, 0.75, 1, 5.4]
    areas = [integrate.quad(lambda t: a + b * math.tau * math.sin(math.tau * (t - c)), 0, end)[0] for end in times]
    np.testing.assert_allclose(frequency.integrated_intensity(times), areas, atol=1e-9)
    assert NegativeBinomial(6, 2).integrated_intensity([0.5, 2]).tolist() == [3, 12]


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("poisson", {"mean": 3}, "takes rate, but was given mean"),
        ("poisson", {"rate": -1}, "rate must be positive"),
        ("poison", {"rate": 1}, "poisson"),
        ("binomial", {"trials": 2.5, "probability": 0.1}, "whole number"),
        ("binomial", {"trials": 2, "probability": 10}, "fraction up to 1"),
        ("seasonal_poisson", {"rate": 2, "amplitude": 1.2, "peak": 0}, "amplitude is a fraction"),
    ],
)
def test_wrong_parameters_are_named(family, parameters, message):
    with pytest.raises(UsageError, match=message):
        make_frequency(family, **parameters)
