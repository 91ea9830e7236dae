import pytest
from scipy import stats

from keelmark import frequency
from keelmark.severity import FAMILIES, make_severity

STATED = {
    "exponential": {"scale": 3},
    "lognormal": {"mu": 17.357, "sigma": 1.7643},
    "gamma": {"shape": 0.3, "scale": 10},
    "weibull": {"shape": 0.2656, "scale": 3e6},
    "burr": {"scale": 1184.95, "tau": 19.43, "alpha": 0.0502},
    "pareto": {"alpha": 2.5, "scale": 10},
    "single_pareto": {"alpha": 1.5, "minimum": 2},
    "gpd": {"xi": 0.809, "beta": 5.34e7},
    "generalised_beta": {"scale": 5, "a": 2, "p": 0.7, "q": 1.6},
    "champernowne": {"a": 2.2, "M": 4, "c": 1},
    "log_stable": {"alpha": 1.8, "beta": 0.3, "sigma": 0.7, "mu": 2},
    "spliced": {"mu": 0, "sigma": 1, "splice": 2, "tail_share": 0.31, "xi": 0.3, "beta": 9},
}
STATED_COUNTS = {
    "poisson": ({"rate": 6}, stats.poisson(6)),
    "seasonal_poisson": ({"rate": 6, "amplitude": 0.9, "peak": 0.7}, stats.poisson(6)),
    "negative_binomial": ({"rate": 6, "shape": 1.5}, stats.nbinom(1.5, 1.5 / 7.5)),
    "binomial": ({"trials": 8, "probability": 0.75}, stats.binom(8, 0.75)),
}


@pytest.fixture(params=frequency.FAMILIES)
def any_frequency(request):
    """Every family there is, and scipy's distribution of its count."""
    parameters, peer = STATED_COUNTS[request.param]
    return frequency.make_frequency(request.param, **parameters), peer


@pytest.fixture(params=[*FAMILIES, "capped", "capped low"])
def any_severity(request):
    """Every family there is, so that a new one fails here until it is given parameters, and atoms on either side."""
    if request.param in FAMILIES:
        return make_severity(request.param, **STATED[request.param])
    return make_severity("lognormal", mu=0, sigma=1, cap=3.3 if request.param == "capped" else 0.7)
