import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from benchmarks.yardsticks.plain_fits import awkward_losses, highest_log_likelihood
from keelmark import DataError, UsageError
from keelmark.severity import FAMILIES, fit_severity

DATASETS = {
    "noaa": ("noaa_disasters.csv", "cpi_adjusted_cost_musd", 1_000),
    "danish": ("danish_fire.csv", "Total", 1),
    "pipeline": ("pipeline_incidents.csv", "TOTAL_COST_IN84", 50_000),
}


def fit_real(folder, dataset, family):
    file, column, threshold = DATASETS[dataset]
    amounts = pd.read_csv(folder / file)[column]
    return fit_severity(amounts[amounts >= threshold], family, threshold=threshold)


def recorded(peer, size, thresholds, seed=1):
    """Draws from `peer` that reach a threshold picked at random for each."""
    random = np.random.default_rng(seed)
    amounts, floors = peer.rvs(size, random_state=random), random.choice(thresholds, size)
    return amounts[amounts >= floors], floors[amounts >= floors]


@pytest.mark.parametrize(
    ("dataset", "family", "log_likelihood", "parameters", "hidden", "ks"),
    [
        ("noaa", "lognormal", -3730.082, {"mu": 5.5813, "sigma": 1.9932}, 0.7471, 1.5557),
        ("noaa", "gpd", -3727.144, {"xi": 0.7860, "beta": 955.45}, 0.5341, 1.3756),
        ("noaa", "burr", -3706.384, {"scale": 1184.95, "tau": 19.43, "alpha": 0.0502}, 0.0018, 0.5376),
        ("danish", "burr", -3332.549, {"scale": 0.9150, "tau": 4.588, "alpha": 0.3116}, 0.2487, 0.7404),
        ("danish", "lognormal", -3342.620, {"mu": -4.6238, "sigma": 2.1844}, 0.9829, 1.6405),
        ("danish", "gpd", -3339.011, {"xi": 0.6113, "beta": 0.3206}, 0.8254, 1.3092),
        ("pipeline", "lognormal", -21462.351, {"mu": 7.3415, "sigma": 2.7303}, 0.8987, 1.4054),
        ("pipeline", "gpd", -21453.035, {"xi": 0.9478, "beta": 42_851}, 0.5442, 0.9829),
    ],
)
def test_real_data_gives_the_reference_fit(reference_data, dataset, family, log_likelihood, parameters, hidden, ks):
    fit = fit_real(reference_data, dataset, family)
    assert fit.status == "ok"
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)
    assert fit.aic == pytest.approx(2 * len(parameters) - 2 * log_likelihood, abs=1e-3)
    digits = 3e-4 if family == "burr" else 1e-5  # its tau is given to four figures
    assert fit.severity.parameters == pytest.approx(parameters, rel=digits, abs=5e-5)
    assert (fit.share_below_threshold, fit.ks) == pytest.approx((hidden, ks), abs=5e-5)


@pytest.mark.parametrize("dataset", DATASETS)
def test_the_gamma_fails_on_real_data(reference_data, dataset):
    assert fit_real(reference_data, dataset, "gamma").status.startswith("boundary: the shape runs to zero")


def test_weibull_on_the_danish_losses_hides_nearly_everything(reference_data):
    fit = fit_real(reference_data, "danish", "weibull")
    assert fit.status.startswith("implausible hidden share")
    assert fit.share_below_threshold > 0.999
    assert fit.losses_at_threshold == 11


@pytest.mark.parametrize(
    ("family", "peer", "truth"),
    [
        ("exponential", lambda scale: stats.expon(scale=scale), [4.0]),
        ("lognormal", lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)), [0.5, 1.5]),
        ("weibull", lambda shape, scale: stats.weibull_min(shape, scale=scale), [0.6, 3.0]),
        ("gpd", lambda xi, beta: stats.genpareto(xi, scale=beta), [0.6, 2.0]),
        ("gpd", lambda xi, beta: stats.genpareto(xi, scale=beta), [-0.2, 6.0]),
    ],
)
def test_thresholds_by_row_agree_with_a_plain_optimiser(family, peer, truth):
    amounts, thresholds = recorded(peer(*truth), 1500, [0, 1, 4])

    def cost(point):
        model = peer(*point)
        return -np.sum(model.logpdf(amounts) - model.logsf(thresholds))

    plain = optimize.minimize(cost, truth, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    steps = np.diag(1e-4 * np.abs(plain.x))
    hessian = [
        [
            sum(i * j * cost(plain.x + i * a + j * b) for i in (-1, 1) for j in (-1, 1)) / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]

    fit = fit_severity(amounts, family, threshold=thresholds)
    assert fit.log_likelihood == pytest.approx(-plain.fun, abs=1e-7)
    assert list(fit.severity.parameters.values()) == pytest.approx(plain.x, rel=1e-5)
    assert list(fit.std_errors.values()) == pytest.approx(np.diag(np.linalg.inv(hessian)) ** 0.5, rel=1e-3)
    weights = 1 / peer(*plain.x).sf(thresholds)
    assert fit.share_below_threshold == pytest.approx(1 - amounts.size / weights.sum(), rel=1e-5)


def test_a_boundary_gives_the_height_of_the_family_it_leads_to():
    amounts = 1e6 * HEAVIER_THAN_PARETO
    pareto = stats.pareto(1 / np.log(HEAVIER_THAN_PARETO).mean(), scale=1e6)
    fit = fit_severity(amounts, "gpd", threshold=1e6)
    assert fit.log_likelihood == pytest.approx(pareto.logpdf(amounts).sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("family", "seed"), [("generalised_beta", 5), ("burr", 5), ("champernowne", 7), ("weibull", 6), ("gamma", 1)]
)
def test_a_global_search_finds_nothing_higher_on_awkward_losses(family, seed):
    """A small run of benchmarks/studies/severity_maxima.py."""
    losses = awkward_losses(seed)
    assert losses.fit(family).log_likelihood > highest_log_likelihood(family, losses) - 0.01


def test_a_peak_too_flat_to_measure_is_named_by_what_it_hides():
    for unit in (1, 3, 1e6):
        assert awkward_losses(3).fit("spliced", unit).status.startswith("implausible hidden share")


def test_a_minimum_taken_from_the_losses_counts_as_a_parameter():
    for threshold, parameters in [(1, 1), (0, 2)]:
        fit = fit_severity(HEAVIER_THAN_PARETO, "single_pareto", threshold=threshold)
        assert fit.aic + 2 * fit.log_likelihood == pytest.approx(2 * parameters)


def test_gpd_finds_the_higher_of_two_peaks():
    amounts = np.concatenate([np.linspace(1, 2, 4) * 1e-6, stats.expon.ppf(np.linspace(0.05, 0.95, 12))])
    near, far = (stats.genpareto.fit(amounts, xi, floc=0, scale=beta) for xi, beta in [(0.1, 1), (10, 1e-5)])
    heights = [stats.genpareto.logpdf(amounts, *peak).sum() for peak in (near, far)]
    assert heights[1] > heights[0] + 1
    assert fit_severity(amounts, "gpd").log_likelihood == pytest.approx(heights[1], abs=1e-3)


@pytest.mark.parametrize(("family", "unit"), list(zip(FAMILIES, [1e-9, 1e12] * 6, strict=True)))
def test_a_change_of_unit_only_rescales_the_fit(family, unit):
    peer = stats.gamma(2) if family == "gamma" else stats.burr12(2, 0.8, scale=3)
    amounts, thresholds = recorded(peer, 600, [1.0])
    fit = fit_severity(amounts, family, threshold=thresholds)
    rescaled = fit_severity(amounts * unit, family, threshold=thresholds * unit)
    assert (fit.status, rescaled.status) == ("ok", "ok")
    assert rescaled.severity.quantile(0.99) / unit == pytest.approx(fit.severity.quantile(0.99), rel=1e-7)
    assert rescaled.log_likelihood == pytest.approx(fit.log_likelihood - amounts.size * math.log(unit))
    assert rescaled.std_error_of(lambda s: s.survival(unit)) == pytest.approx(
        fit.std_error_of(lambda s: s.survival(1.0)), rel=1e-4
    )


def test_distances_match_scipy_and_survive_a_loss_at_the_threshold():
    excesses = np.append(np.random.default_rng(2).gamma(1.3, size=80), 0.0)
    z = stats.expon(scale=excesses.mean()).cdf(excesses)
    above, below = (stats.kstest(z, "uniform", alternative=side).statistic for side in ("greater", "less"))
    inside = np.sort(z)[1:]
    plain_ad = -80 - sum((2 * i + 1) * math.log(inside[i] * (1 - inside[79 - i])) for i in range(80)) / 80

    fit = fit_severity(2 + excesses, "exponential", threshold=2)
    assert (fit.losses, fit.losses_at_threshold) == (81, 1)
    assert fit.ks == pytest.approx(9 * max(above, below))
    assert fit.kuiper == pytest.approx(9 * (above + below))
    assert fit.cvm == pytest.approx(stats.cramervonmises(z, "uniform").statistic)
    assert fit.ad == pytest.approx(plain_ad)


LEVELS = (np.arange(200) + 0.5) / 200
HEAVIER_THAN_PARETO = np.exp(stats.weibull_min(0.7).ppf(LEVELS))


@pytest.mark.parametrize(
    ("amounts", "family", "status"),
    [
        (HEAVIER_THAN_PARETO, "lognormal", "boundary: sigma grows"),
        (HEAVIER_THAN_PARETO, "weibull", "boundary: the shape runs to zero"),
        (HEAVIER_THAN_PARETO, "gpd", "boundary: beta runs to zero"),
        (1 + LEVELS, "gpd", "boundary: xi is -0.5 or less"),
        ([5.0] * 20, "lognormal", "boundary: every loss has the same amount"),
        ([2, 3, 4], "gpd", "too few losses: 3"),
        ([1.0] * 30 + [2.0], "exponential", "too few losses: 1"),
        ([], "weibull", "too few losses: 0"),
    ],
)
def test_a_fit_without_a_maximum_says_why_and_gives_no_figures(amounts, family, status):
    fit = fit_severity(amounts, family, threshold=1)
    assert fit.status.startswith(status)
    assert (fit.severity, fit.aic, fit.ks, fit.std_errors) == (None, None, None, {})


@pytest.mark.parametrize(
    ("amounts", "threshold", "error", "message"),
    [
        ([3, 1, 4], 2, DataError, r"below the threshold: 1 of 3, the first being loss 2 \(1\)"),
        ([3, None], 0, DataError, "missing"),
        ([3, 0], 0, DataError, "zero or negative"),
        ([3, "n/a"], 0, DataError, "must be numbers"),
        ([3, 4], [1, math.nan], DataError, "threshold must be a number"),
        ([3, 4], -1, UsageError, "zero or more"),
        ([3, 4], [1, 1, 1], UsageError, "2 losses but 3 thresholds"),
    ],
)
def test_malformed_losses_are_refused(amounts, threshold, error, message):
    with pytest.raises(error, match=message):
        fit_severity(amounts, "lognormal", threshold=threshold)


def test_a_percentage_is_not_taken_for_the_largest_hidden_share():
    with pytest.raises(UsageError, match="fraction"):
        fit_severity(HEAVIER_THAN_PARETO, "gpd", largest_hidden_share=99)
