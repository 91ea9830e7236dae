"""From what level does one severity serve every client? (Section 5.3.)"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from keelmark.errors import UsageError
from keelmark.kernels.blas import one_thread
from keelmark.layers._curve import Floats
from keelmark.layers._market import Market

FEWEST_LOSSES = 3
_MOST_PAIRS_FOR_EXACT = 250_000


@dataclass(frozen=True, eq=False)
class SeverityTest:
    """The leave-one-out Kolmogorov-Smirnov tests of one severity above a level, from `compare_severities`."""

    level: float
    """The revalued amount above which the losses are compared."""
    significance: float
    """The p-value below which a test fails, as a fraction."""
    clients: pd.DataFrame
    """A data frame with a row for each client tested: `client`, the counts `losses` and `other_losses`, the
    Kolmogorov-Smirnov `distance` and its `p_value`."""

    @property
    def tested(self) -> int:
        """The number of clients tested."""
        return len(self.clients)

    @property
    def failing(self) -> int:
        """The number of clients whose p-value is below the significance."""
        return int((self.clients["p_value"] < self.significance).sum())

    @property
    def p_value(self) -> float:
        """The chance of so many failures, or more, among independent tests of one severity."""
        return float(stats.binom.sf(self.failing - 1, self.tested, self.significance))

    @property
    def rejected(self) -> bool:
        """Whether too many clients fail, or any one fails even after Bonferroni's correction."""
        alone = (self.clients["p_value"] * self.tested < self.significance).any()
        return bool(alone or self.p_value < self.significance)


@one_thread()
def compare_severities(market: Market, levels: Sequence[float], *, significance: float = 0.05) -> list[SeverityTest]:
    """Test whether one severity serves every client above each level.

    Each client's losses above the level are compared with those of all the others, by the two-sample Kolmogorov-Smirnov
    test. Only periods reported from that level or lower count. A client needs three losses to be tested, and so do the
    others.

    Args:
        market: The `Market` whose clients are compared.
        levels: A list of revalued amounts, none below the market's threshold.
        significance: The p-value below which a test fails, as a fraction between 0 and 1.

    Returns:
        A list with a `SeverityTest` for each distinct level, in rising order.

    Raises:
        UsageError: If a level is infinite or below the threshold, or the significance is not between 0 and 1.

    Source:
        Parodi and Bonche (2008), section 5.3.
    """
    if not 0 < significance < 1:
        raise UsageError(f"The significance is a fraction such as 0.05, not {significance}.")
    if not all(market.threshold <= level < math.inf for level in levels):
        raise UsageError(f"A level to test must be at least the threshold, {market.threshold:,.15g}.")
    return [SeverityTest(float(level), significance, _tests(market._losses, level)) for level in sorted(set(levels))]


def _tests(losses: pd.DataFrame, level: float) -> pd.DataFrame:
    above = losses[(losses["amount"] > level) & (losses["threshold"] <= level)]
    amounts = above["amount"].to_numpy(float)
    rows = [
        (client, len(own), len(amounts) - len(own), *_two_sample(amounts[own], np.delete(amounts, own)))
        for client, own in above.groupby("client").indices.items()
        if min(len(own), len(amounts) - len(own)) >= FEWEST_LOSSES
    ]
    return pd.DataFrame(rows, columns=["client", "losses", "other_losses", "distance", "p_value"])


def _two_sample(own: Floats, others: Floats) -> tuple[float, float]:
    method = "exact" if own.size * others.size <= _MOST_PAIRS_FOR_EXACT else "asymp"
    with warnings.catch_warnings():  # where the exact p-value rounds to above 1, SciPy says so and approximates it
        warnings.filterwarnings("ignore", "ks_2samp: Exact calculation unsuccessful")
        result = stats.ks_2samp(own, others, method=method)
    return float(result.statistic), float(result.pvalue)
