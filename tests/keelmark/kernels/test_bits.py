import numba
import numpy as np
import pytest
from scipy import stats

from keelmark.kernels.bits import DRAWS_PER_PATH, bits_at, next_bits, open_stream


@numba.njit
def grid(seed, paths, draws):
    bits = np.empty((paths, draws), np.uint64)
    for path in range(paths):
        stream = open_stream(seed, path)
        for draw in range(draws):
            bits[path, draw], stream = next_bits(stream)
    return bits


def test_the_generator_is_splitmix64():
    assert [bits_at(0, draw) for draw in range(3)] == [
        0xE220A8397B1DCDAF,
        0x6E789E6AA1B965F4,
        0x06C45D188009454F,
    ]


def test_each_path_starts_where_the_one_before_ends():
    assert bits_at(np.uint64(open_stream(5, 2)), DRAWS_PER_PATH + 3) == grid(5, 4, 4)[3, 3]


def test_paths_and_neighbouring_seeds_share_no_draws():
    bits = np.sort(np.concatenate([grid(seed, 300, 300).ravel() for seed in range(3)]))
    assert (bits[1:] != bits[:-1]).all()


@pytest.mark.parametrize("shift", [0, 29, 58])
def test_neighbouring_draws_paths_and_seeds_are_independent(shift):
    one, other = ((grid(seed, 700, 700) >> shift & 63).astype(int) for seed in (0, 1))
    for left, right in [(one[:, ::2], one[:, 1::2]), (one[::2], one[1::2]), (one, other)]:
        pairs = np.bincount((64 * left + right).ravel(), minlength=64 * 64)
        assert stats.chisquare(pairs).pvalue > 1e-3
