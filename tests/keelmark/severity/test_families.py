import math

import numpy as np
import pytest
from scipy import integrate, stats

from keelmark import UsageError
from keelmark.severity import (
    FAMILIES,
    Burr,
    Capped,
    Champernowne,
    Exponential,
    Gamma,
    GeneralisedBeta,
    GeneralisedPareto,
    Lognormal,
    LogStable,
    Pareto,
    SinglePareto,
    Spliced,
    Weibull,
    make_severity,
)

PEERS = [
    (Exponential(7), stats.expon(scale=7)),
    (Lognormal(-1, 1.3), stats.lognorm(1.3, scale=math.exp(-1))),
    (Weibull(0.4, 5), stats.weibull_min(0.4, scale=5)),
    (Weibull(2.5, 5), stats.weibull_min(2.5, scale=5)),
    *((GeneralisedPareto(xi, 3), stats.genpareto(xi, scale=3)) for xi in (-0.3, 0, 0.2, 0.8, 1, 1.6)),
    (Gamma(0.3, 400), stats.gamma(0.3, scale=400)),
    (Gamma(6, 200), stats.gamma(6, scale=200)),
    (Burr(4, 2.5, 1.3), stats.burr12(2.5, 1.3, scale=4)),
    (Burr(4, 0.8, 0.9), stats.burr12(0.8, 0.9, scale=4)),
    (Pareto(2.5, 3), stats.lomax(2.5, scale=3)),
    (SinglePareto(1.5, 2), stats.pareto(1.5, scale=2)),
    (GeneralisedBeta(4, 2.5, 1, 1.3), stats.burr12(2.5, 1.3, scale=4)),
    (Champernowne(2.5, 4, 0), stats.burr12(2.5, 1, scale=4)),
    (Champernowne(1, 4, 9), stats.lomax(1, scale=4)),
    (LogStable(2, 0.3, 1, -1), stats.lognorm(2**0.5, scale=math.exp(-1))),
]
against_scipy = pytest.mark.parametrize(("severity", "peer"), PEERS, ids=[str(ours) for ours, _ in PEERS])
WITHOUT_PEER = [
    GeneralisedBeta(3, 1.7, 0.4, 2.2),
    GeneralisedBeta(3, 40, 0.05, 0.08),
    Champernowne(2.6, 5, 3),
    Champernowne(0.7, 5, 0.2),
    LogStable(1.5, -1, 0.8, 1),
    LogStable(1.92, 1, 0.97, 1),
    Spliced(Lognormal(1, 1), splice=8, tail_share=0.1, xi=0.4, beta=6),
    Spliced(Gamma(2, 9), splice=8, tail_share=0.3, xi=-0.2, beta=6),
    Capped(GeneralisedPareto(1.4, 2), 30),
    Capped(Spliced(Weibull(0.7, 3), splice=8, tail_share=0.1, xi=1.1, beta=6), 500),
]
against_itself = pytest.mark.parametrize("severity", WITHOUT_PEER, ids=str)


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
        exists = peer.isf(1e-60) ** order < 1e59
        assert severity.moment(order) == pytest.approx(peer.moment(order) if exists else math.inf, rel=1e-10)


@against_scipy
def test_limited_mean_is_the_integral_of_the_survival_function(severity, peer):
    for limit in (0, 0.2, 6, 50):
        area, _ = integrate.quad(peer.sf, 0, min(limit, peer.support()[1]), points=[min(2, limit)])
        assert severity.limited_mean(limit) == pytest.approx(area, rel=1e-7)
    assert severity.limited_mean(math.inf) == pytest.approx(severity.mean())


def area(function, low, high, severity):
    points = [point for point in (*severity.breakpoints(), 3) if low < point < high]
    return integrate.quad(function, low, high, points=points or None, epsabs=0, epsrel=1e-10, limit=200)[0]


@against_itself
def test_density_survival_and_limited_mean_are_integrals_of_each_other(severity):
    for low, high in ((0.5, 4), (4, 25)):
        mass = area(lambda x: math.exp(severity.log_density(x)), low, high, severity)
        assert severity.survival(low) - severity.survival(high) == pytest.approx(mass, rel=1e-7)
        layer = np.diff(severity.limited_mean(np.array([low, high])))[0]
        assert layer == pytest.approx(area(severity.survival, low, high, severity), rel=1e-9)


@against_itself
def test_quantiles_undo_the_survival_function_at_both_ends(severity):
    levels = np.array([2.0**-64, 1e-12, 1e-4, 0.05, 0.1, 0.3, 0.5, 0.9])
    upper, lower = severity.tail_quantile(levels), severity.quantile(levels)
    end = severity.tail_quantile(0.0)
    inside = upper < end * (1 - 1e-6)
    np.testing.assert_allclose(severity.survival(upper[inside]), levels[inside], rtol=1e-7)
    inside = (lower > 0) & (lower < end)
    np.testing.assert_allclose(-np.expm1(severity.log_survival(lower[inside])), levels[inside], rtol=1e-7)
    assert (severity.quantile(0.0), severity.quantile(1.0), severity.survival(0.0)) == (0, end, 1)
    assert severity.survival(math.inf) == 0


@against_itself
@pytest.mark.parametrize("order", [1, 2])
def test_moments_are_integrals_of_the_quantile_function(severity, order):
    def integrand(hazard):
        return severity.tail_quantile(math.exp(-hazard)) ** order * math.exp(-hazard)

    if severity.tail_quantile(1e-9) > 1e9 ** (1 / order) * 100:
        assert severity.moment(order) == math.inf
        return
    kinks = [-severity.log_survival(point * (1 - 1e-15)) for point in severity.breakpoints()]
    expected = integrate.quad(integrand, 0, 150, points=[*kinks, 1, 10], epsrel=1e-7)[0]
    assert severity.moment(order) == pytest.approx(expected, rel=1e-6)


def test_champernowne_has_its_published_form_and_median():
    x, a, median, c = np.array([0.01, 2, 5, 700]), 1.7, 5, 3
    published = ((x + c) ** a - c**a) / ((x + c) ** a + (median + c) ** a - 2 * c**a)
    np.testing.assert_allclose(Champernowne(a, median, c).survival(x), 1 - published, rtol=1e-11)
    assert Champernowne(a, median, c).quantile(0.5) == pytest.approx(median)


def test_generalised_beta_is_a_power_of_the_beta_prime():
    x = np.array([0.01, 2, 5, 700])
    np.testing.assert_allclose(
        GeneralisedBeta(3, 1.7, 0.4, 2.2).survival(x), stats.betaprime.sf((x / 3) ** 1.7, 0.4, 2.2)
    )


@pytest.mark.parametrize(("alpha", "beta"), [(1.1, 0.5), (1.43, 1), (1.7, -0.4), (1.98, 0), (1.5, -1)])
def test_log_stable_matches_the_inverted_characteristic_function(alpha, beta):
    def inverted(z, wave):
        def integrand(t):
            return math.exp(-(t**alpha)) * wave(t, beta * math.tan(math.pi * alpha / 2) * t**alpha - t * z)

        return integrate.quad(integrand, 0, 30, limit=500, epsabs=1e-12)[0] / math.pi

    severity = LogStable(alpha, beta, sigma=0.5, mu=2)
    for z in (-6, -1.3, 0, 0.01, 2.2, 9):
        x = math.exp(2 + 0.5 * z)
        density = inverted(z, lambda t, phase: math.cos(phase))
        assert math.exp(severity.log_density(x)) * x * 0.5 == pytest.approx(density, rel=1e-5, abs=1e-10)
        above = 0.5 + inverted(z, lambda t, phase: math.sin(phase) / t)
        assert severity.survival(x) == pytest.approx(above, rel=1e-5, abs=1e-10)


def test_log_stable_takes_its_parameters_as_scipy_does():
    above = stats.levy_stable.sf(math.log(25e6), 1.9165, 1, loc=17.9733, scale=0.9706)
    assert LogStable(1.9165, 1, 0.9706, 17.9733).survival(25e6) == pytest.approx(above, rel=1e-7)


def test_survival_is_still_known_after_it_underflows():
    assert Gamma(2, 1).log_survival(5000) == pytest.approx(math.log(5001) - 5000, rel=1e-13)
    assert GeneralisedBeta(1, 30, 1, 400).log_survival(1.2) == pytest.approx(-400 * math.log1p(1.2**30), rel=1e-12)


def test_a_cap_is_an_atom_and_makes_every_moment_finite():
    severity = Capped(Exponential(2), 3)
    assert (severity.survival(3 - 1e-12), severity.survival(3)) == pytest.approx((math.exp(-1.5), 0))
    assert severity.moment(2) == pytest.approx(8 * (1 - 2.5 * math.exp(-1.5)))
    assert WITHOUT_PEER[-1].breakpoints() == (8, 500)


def test_every_family_can_be_stated_again_and_put_in_another_unit():
    severities = [*(ours for ours, _ in PEERS), *WITHOUT_PEER]
    assert {severity.family for severity in severities} == set(FAMILIES)
    for severity in severities:
        assert make_severity(**severity.specification()) == severity
        assert severity.scaled(1e6).quantile(0.95) == pytest.approx(1e6 * severity.quantile(0.95))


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
        ("normal", {}, "Choose from exponential, lognormal, gamma, weibull, burr, pareto"),
        ("champernowne", {"a": 1, "M": 1, "c": -1}, "c must be zero or more"),
        ("log_stable", {"alpha": 0.9, "beta": 0, "sigma": 1, "mu": 0}, r"alpha from 1\.1 to 2"),
        ("exponential", {"scale": 1, "cap": 0}, "cap must be a positive amount"),
        ("exponential", {"scale": 1, "body": "gamma"}, "Only the spliced family has a body"),
        ("spliced", {"mu": 0, "sigma": 1, "splice": 3, "xi": 1, "beta": 1}, "tail_share is missing"),
        ("spliced", {"mu": 0, "sigma": 1, "splice": 3, "tail_share": 1, "xi": 1, "beta": 1}, "must be below 1"),
    ],
)
def test_wrong_parameters_are_named(family, parameters, message):
    with pytest.raises(UsageError, match=message):
        make_severity(family, **parameters)


def test_a_percentage_is_not_taken_for_a_probability():
    with pytest.raises(UsageError, match=r"from 0 to 1, not 99\.5"):
        Exponential(1).quantile(99.5)
