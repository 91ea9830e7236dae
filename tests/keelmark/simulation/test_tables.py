import math

import numpy as np
import pytest
from scipy import stats

from keelmark import Refusal
from keelmark.frequency import Binomial, NegativeBinomial, Poisson
from keelmark.severity import Capped, Exponential, GeneralisedPareto, Lognormal, Weibull
from keelmark.simulation._compiled.sampling import PADDING, look_up
from keelmark.simulation._count_table import tabulate_counts
from keelmark.simulation._quantile_table import LARGEST_LOSS, tabulate

DEPTHS = np.append((2 ** np.random.default_rng(0).uniform(0, 63, 3000)).astype(np.int64) | 1, [1, 2**63 - 1])


def drawn(severity, integers):
    """The losses that these 64 random bits give, through the kernel's own look-up, in the second of two tables."""
    table = tabulate([Exponential(1), severity])
    words, losses = np.append(integers, [0.0] * PADDING), np.empty(len(integers) + PADDING)
    total = look_up(table, 1, words, len(integers), losses, 0)
    assert total == pytest.approx(losses[: len(integers)].sum())
    return losses[: len(integers)]


@pytest.mark.parametrize(
    ("severity", "peer"),
    [
        (Exponential(3), stats.expon(scale=3)),
        (Lognormal(17.357, 1.7643), stats.lognorm(1.7643, scale=math.exp(17.357))),
        (Weibull(0.2656, 3e6), stats.weibull_min(0.2656, scale=3e6)),
        (GeneralisedPareto(0.809, 5.34e7), stats.genpareto(0.809, scale=5.34e7)),
        (GeneralisedPareto(-0.4, 1), stats.genpareto(-0.4)),
    ],
    ids=["exponential", "lognormal", "weibull", "gpd", "bounded gpd"],
)
def test_the_table_gives_exact_quantiles_at_every_depth(severity, peer):
    for sign, exact in [(1, peer.isf), (-1, peer.ppf)]:
        np.testing.assert_allclose(drawn(severity, sign * DEPTHS), exact(DEPTHS / 2.0**64), rtol=5e-9)


def test_every_family_is_drawn_at_its_exact_quantiles(any_severity):
    """Down to 1e-19, and densely in the body, where the atoms and kinks are."""
    integers = np.append(DEPTHS[:500], np.random.default_rng(1).integers(2**63, size=4000) | 1)
    for sign, quantile in [(1, any_severity.tail_quantile), (-1, any_severity.quantile)]:
        exact = np.minimum(quantile(integers / 2.0**64), LARGEST_LOSS)
        floor = 1e-14 * any_severity.tail_quantile(0.1)
        np.testing.assert_allclose(drawn(any_severity, sign * integers), exact, rtol=2e-8, atol=2 * floor)


@pytest.mark.parametrize("cap", [0.7, 3.3, 1000])
def test_an_atom_is_hit_exactly_and_with_its_own_probability(cap):
    capped, at_cap = Capped(Lognormal(0, 1), cap), stats.lognorm(1).sf(cap)
    edge = at_cap if at_cap < 0.5 else at_cap - 1
    inside, outside = drawn(capped, ((edge + abs(edge) * np.array([-1e-6, 1e-6])) * 2.0**64).astype(np.int64))
    assert inside == cap
    assert cap * (1 - 1e-5) < outside < cap


def test_a_severity_too_steep_for_one_cubic_a_cell_is_as_exact():
    exact = stats.lognorm(30).isf(DEPTHS / 2.0**64)
    large = exact > stats.lognorm(30).isf(0.1)
    np.testing.assert_allclose(drawn(Lognormal(0, 30), DEPTHS)[large], exact[large], rtol=2e-8)


def test_a_severity_the_table_cannot_hold_is_refused():
    with pytest.raises(Refusal, match="too large to add up"):
        tabulate([Lognormal(5e6, 1)])


@pytest.mark.parametrize(
    ("frequency", "peer"),
    [
        *((Poisson(rate), stats.poisson(rate)) for rate in (1e-4, 3, 200, 1e5)),
        (NegativeBinomial(20, 0.3), stats.nbinom(0.3, 0.3 / 20.3)),
        (Binomial(25_000, 0.000728), stats.binom(25_000, 0.000728)),
        (Binomial(3, 0.9), stats.binom(3, 0.9)),
    ],
)
def test_the_count_table_is_the_whole_distribution(frequency, peer):
    table = tabulate_counts([frequency])
    counts = table.shift[0] + np.arange(table.cumulative.size)
    np.testing.assert_allclose(table.cumulative, peer.cdf(counts), atol=1e-10, rtol=0)
    assert peer.cdf(counts[0] - 1) + peer.sf(counts[-1]) < 1e-13
