import math

import numpy as np
import pytest
from scipy import stats

from keelmark import Refusal
from keelmark.frequency import Poisson
from keelmark.severity import Exponential, GeneralisedPareto, Lognormal, Weibull
from keelmark.simulation._count_table import tabulate_counts
from keelmark.simulation._quantile_table import loss_from_bits, tabulate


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
    spread = (2 ** np.random.default_rng(0).uniform(0, 63, 5000)).astype(np.int64) | 1
    integers = np.append(spread, [1, 2**62 + 1, 2**63 - 1])
    table = tabulate(severity)
    for sign, exact in [(1, peer.isf), (-1, peer.ppf)]:
        drawn = [loss_from_bits(table, bits) for bits in (sign * integers).view(np.uint64)]
        np.testing.assert_allclose(drawn, exact(integers / 2.0**64), rtol=5e-9)


@pytest.mark.parametrize(
    ("severity", "message"), [(Lognormal(5e6, 1), "too large to add up"), (Lognormal(0, 40), "too skewed")]
)
def test_a_severity_the_table_cannot_hold_is_refused(severity, message):
    with pytest.raises(Refusal, match=message):
        tabulate(severity)


@pytest.mark.parametrize("rate", [1e-4, 3, 200, 1e5])
def test_the_count_table_is_the_whole_distribution(rate):
    table = tabulate_counts(Poisson(rate))
    counts = table.smallest + np.arange(table.cumulative.size)
    np.testing.assert_allclose(table.cumulative, stats.poisson.cdf(counts, rate), atol=1e-10, rtol=0)
    assert stats.poisson.cdf(counts[0] - 1, rate) + stats.poisson.sf(counts[-1], rate) < 2.0**-53
