import numba
import numpy as np
import pytest
from scipy import stats

from keelmark.kernels.bits import open_stream
from keelmark.kernels.draws import exponential, gamma, normal, uniform

SIZE = 400_000


@numba.njit
def sample(draw, size, *parameters):
    values = np.empty(size)
    for path in range(size // 4):
        stream = open_stream(7, path)
        for step in range(4):
            values[4 * path + step], stream = draw(stream, *parameters)
    return values


def chi_square_p_value(values, law):
    tails = np.array([1e-4, 1e-3])
    edges = np.unique(law.ppf([*tails, *np.linspace(0.01, 0.99, 99), *(1 - tails)]))
    expected = len(values) * np.diff([0, *law.cdf(edges), 1])
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    possible = expected > 0
    return stats.chisquare(observed[possible], expected[possible]).pvalue


@pytest.mark.parametrize(
    ("draw", "parameters", "law"),
    [
        (uniform, (), stats.uniform()),
        (exponential, (), stats.expon()),
        (normal, (), stats.norm()),
        *[(gamma, (shape,), stats.gamma(shape)) for shape in (0.05, 0.7, 1.0, 4.5, 1e7)],
    ],
)
def test_draws_follow_their_distribution(draw, parameters, law):
    assert chi_square_p_value(sample(draw, SIZE, *parameters), law) > 1e-3


def test_the_normal_is_right_beyond_the_last_layer():
    size = 8_000_000
    tail = np.abs(sample(normal, size))
    tail = tail[tail > 3.7]
    assert stats.binomtest(len(tail), size, 2 * stats.norm.sf(3.7)).pvalue > 1e-3
    assert stats.kstest(tail, stats.truncnorm(3.7, np.inf).cdf).pvalue > 1e-3


def test_degenerate_parameters_end_the_draw():
    assert not sample(gamma, 8, 0.0).any()
    assert np.isnan(sample(gamma, 8, np.nan)).all()
