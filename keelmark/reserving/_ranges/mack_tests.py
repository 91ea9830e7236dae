"""Mack's (1994) two tests of the chain ladder's assumptions."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from keelmark.errors import Refusal
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._display import Displayed
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.projection import Projection, develop


@dataclass(frozen=True, eq=False, repr=False)
class AssumptionTest(Displayed):
    """The outcome of one of Mack's tests of the chain ladder's assumptions."""

    test: str
    """Which test it is: "factor_correlation" or "calendar_effect"."""
    statistic: float
    """The test statistic on this triangle."""
    expected: float
    """The statistic's mean if the assumption holds."""
    std_error: float
    """The statistic's standard error if the assumption holds."""
    level: float
    """The size of test that Mack uses: 0.5 for correlation, and 0.05 for calendar effects."""

    @property
    def p_value(self) -> float:
        """The two-sided p-value, by the normal approximation."""
        return 2 * NormalDist().cdf(-abs(self.statistic - self.expected) / self.std_error)

    @property
    def rejected(self) -> bool:
        """Whether the p-value is below `level`."""
        return self.p_value < self.level

    def to_frame(self) -> pd.DataFrame:
        """One row with the fields, the p-value and the verdict."""
        return pd.DataFrame([{**vars(self), "p_value": self.p_value, "rejected": self.rejected}])


def factor_correlation_test(triangle: Triangle, factors: Factors | None = None) -> AssumptionTest:
    """Test whether an origin's successive link ratios are uncorrelated, as the chain ladder assumes.

    The statistic is Spearman's correlation of neighbouring columns, averaged with weights of `pairs - 1`. Mack rejects
    outside the central 50%, so half of all sound triangles fail: read the p-value.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`. The link ratios that it leaves out are not tested. By default all are.

    Returns:
        An `AssumptionTest`, whose statistic is from -1 to 1.

    Raises:
        Refusal: If no two neighbouring ages have link ratios that vary over the same origins.

    Source:
        Mack (1994).
    """
    return factor_correlation_of(develop(triangle, factors))


def factor_correlation_of(development: Projection) -> AssumptionTest:
    ratios = _ratios(development)
    both = ~np.isnan(ratios[:, :-1] + ratios[:, 1:])
    first, second = (_centred_ranks(np.where(both, part, np.nan)) for part in (ratios[:, :-1], ratios[:, 1:]))
    spreads = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    weights = np.where(spreads > 0, both.sum(axis=0) - 1, 0)
    if not weights.any():
        raise Refusal("The correlation test needs two neighbouring ages whose link ratios vary over the same origins.")
    correlation = np.average(quotient((first * second).sum(axis=0), spreads), weights=weights)
    return AssumptionTest("factor_correlation", float(correlation), 0.0, float(weights.sum() ** -0.5), 0.5)


def calendar_effect_test(triangle: Triangle, factors: Factors | None = None) -> AssumptionTest:
    """Test whether the origins are independent, or whole diagonals of link ratios run high or low.

    The statistic adds up, over the diagonals, the smaller of the counts of ratios above and below their column's
    median. A calendar effect makes it small. Mack rejects outside the central 95%.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`. The link ratios that it leaves out are not tested. By default all are.

    Returns:
        An `AssumptionTest`.

    Raises:
        Refusal: If no diagonal has two link ratios that differ from their ages' medians.

    Source:
        Mack (1994).
    """
    return calendar_effect_of(develop(triangle, factors))


def calendar_effect_of(development: Projection) -> AssumptionTest:
    layout = development.layout
    ratios = _ratios(development)
    ordered = np.sort(ratios, axis=0)
    counts = np.count_nonzero(~np.isnan(ratios), axis=0)
    medians = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]), axis=0).mean(axis=0)
    diagonals = layout.triangle.valuations[:, layout.columns[1:]].ravel()
    high, low = (np.bincount(diagonals, side.ravel()).astype(int) for side in (ratios > medians, ratios < medians))
    mean = variance = 0.0
    for n in (high + low)[high + low > 1].tolist():
        central = math.comb(n - 1, (n - 1) // 2) * n / 2**n
        expected = n / 2 - central
        mean = mean + expected
        variance = variance + n * (n - 1) / 4 - central * (n - 1) + expected - expected**2
    if variance == 0:
        raise Refusal("The calendar test needs a diagonal with two link ratios that differ from their ages' medians.")
    return AssumptionTest("calendar_effect", float(np.minimum(high, low).sum()), mean, math.sqrt(variance), 0.05)


def _ratios(development: Projection) -> Floats:
    """Rounded, so that ties are ties in any unit."""
    return quotient(development.links.movement, development.links.before, np.nan).round(12)


def _centred_ranks(columns: Floats) -> Floats:
    """Twice the mid-rank less its mean; zero where there is no value."""
    return np.asarray(np.nansum(np.sign(columns[:, None] - columns[None]), axis=1))
