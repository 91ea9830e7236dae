import numpy as np
import pytest

from keelmark.capital._sorting import places_in_order, sort_rows

SHAPE = (2, 70_000)
SAMPLES = {
    "either sign": lambda random: random.normal(size=SHAPE),
    "every magnitude": lambda random: random.normal(size=SHAPE) * 10 ** random.uniform(-320, 300, SHAPE),
    "atoms": lambda random: random.choice([-3, -0.0, 0, 1e-3, 7], SHAPE),
    "short runs of like leading digits": lambda random: random.choice([-1, 1], SHAPE) + 1e-4 * random.random(SHAPE),
    "long runs": lambda random: random.choice([-1, 1], SHAPE) + 1e-9 * random.random(SHAPE),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_rows_are_sorted_as_numpy_sorts_them(kind):
    table = SAMPLES[kind](np.random.default_rng(0))
    expected = np.sort(table)
    sort_rows(table, np.empty(SHAPE[1]))
    assert np.array_equal(table, expected)


def test_places_put_each_row_in_order():
    table = np.random.default_rng(0).permutation(np.prod(SHAPE)).reshape(SHAPE) - 50_000.0
    assert np.array_equal(places_in_order(table.copy(), np.empty(SHAPE[1])), np.argsort(table))
