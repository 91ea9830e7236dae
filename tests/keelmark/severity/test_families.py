import math

import numpy as np
import pytest
from scipy import integrate, stats

import keelmark.severity
from keelmark import UsageError
from keelmark.severity import Exponential, GeneralisedPareto, Lognormal, Weibull, make_severity

PEERS = [
    (Exponential(7), stats.expon(scale=7)),
    (Lognormal(-1, 1.3), stats.lognorm(1.3, scale=math.exp(-1))),
    (Weibull(0.4, 5), stats.weibull_min(0.4, scale=5)),
    (Weibull(2.5, 5), stats.weibull_min(2.5, scale=5)),
    *((GeneralisedPareto(xi, 3), stats.genpareto(xi, scale=3)) for xi in (-0.3, 0, 0.2, 0.8, 1, 1.6)),
]
against_scipy = pytest.mark.parametrize(("severity", "peer"), PEERS, ids=[str(ours) for ours, _ in PEERS])


def test_public_names():
    assert keelmark.severity.__all__ == [
        "FAMILIES",
        "Exponential",
        "GeneralisedPareto",
        "Lognormal",
        "Selection",
        "Severity",
        "SeverityFit",
        "Weibull",
        "fit_severity",
        "make_severity",
        "select_fit",
    ]


@against_scipy
def test_density_and_survival_match_scipy(severity, peer):
    amounts = np.array([-1, 1e-6, 0.5, 3, 9.9, 40, 1e5])
    np.testing.assert_allclose(severity.log_density(amounts), peer.logpdf(amounts), rtol=1e-11)
    np.testing.assert_allclose(severity.log_survival(amounts), peer.logsf(amounts), rtol=1e-11)
    np.testing.assert_allclose(severity.survival(amounts), peer.sf(amounts), rtol=1e-11)


@against_scipy
def test_quantiles_match_scipy_at_both_ends(severity, peer):
    levels = np.array([0, 1e-30, 1e-12, 0.01, 0.5, 0.995, 1])
    np.testing.assert_allclose(severity.quantile(levels), peer.ppf(levels), rtol=1e-11)
    np.testing.assert_allclose(severity.tail_quantile(levels), peer.isf(levels), rtol=1e-11)


@against_scipy
def test_moments_match_scipy_or_are_infinite(severity, peer):
    for order in (1, 2):
        exists = order * severity.parameters.get("xi", 0) < 1
        assert severity.moment(order) == pytest.approx(peer.moment(order) if exists else math.inf, rel=1e-10)


@against_scipy
def test_limited_mean_is_the_integral_of_the_survival_function(severity, peer):
    for limit in (0, 0.2, 6, 50):
        area, _ = integrate.quad(peer.sf, 0, min(limit, peer.support()[1]))
        assert severity.limited_mean(limit) == pytest.approx(area, rel=1e-7)
    assert severity.limited_mean(math.inf) == pytest.approx(peer.mean())


def test_a_number_gives_a_plain_float():
    assert type(Exponential(2).survival(1)) is float


def test_weibull_can_be_stated_with_beta_and_tau():
    severity = make_severity("weibull", beta=0.0187, tau=0.2656)
    assert severity.survival(25e6) == pytest.approx(math.exp(-0.0187 * 25e6**0.2656))
    assert list(severity.parameters) == ["shape", "scale"]


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("lognormal", {"mean": 1, "sigma": 1}, "takes mu and sigma, but was given mean, sigma"),
        ("weibull", {"shape": 1, "tau": 1}, r"shape and scale \(or beta and tau\)"),
        ("weibull", {"beta": 1e-9, "tau": 1e-3}, "no usable scale"),
        ("gpd", {"xi": 0.5, "beta": 0}, "beta must be positive"),
        ("gpd", {"xi": math.nan, "beta": 1}, "xi must be a finite number"),
        ("exponential", {"scale": "3"}, "scale must be a finite number"),
        ("normal", {}, "Choose from exponential, lognormal, weibull, gpd"),
    ],
)
def test_wrong_parameters_are_named(family, parameters, message):
    with pytest.raises(UsageError, match=message):
        make_severity(family, **parameters)


def test_a_percentage_is_not_taken_for_a_probability():
    with pytest.raises(UsageError, match=r"from 0 to 1, not 99\.5"):
        Exponential(1).quantile(99.5)
