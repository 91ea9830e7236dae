"""A base rate and a table of relativities, applied to policies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.portfolio._columns import Floats, amounts, require
from keelmark.portfolio._factors import Factor


@dataclass(frozen=True)
class Tariff:
    """A base rate and a table of relativities, which multiply to give a policy's rate."""

    base_rate: float
    """The expected losses for a unit of exposure, with every factor at its base level and every offset at 1."""
    relativities: pd.DataFrame
    """A data frame with each factor's levels in order: `factor`, `level` as text, `lower` and `relativity`. `lower` is
    a band's lower edge, and NaN for the first band and for a level that is no band."""
    offsets: tuple[str, ...] = ()
    """The policies' columns of further relativities. By default there are none."""

    def rate(self, policies: pd.DataFrame, *, unknown_as_base: bool = False) -> Floats:
        """Compute each policy's expected losses for a unit of exposure.

        Args:
            policies: A data frame with a column for each factor and each offset.
            unknown_as_base: Whether a level that the table lacks has a relativity of 1. By default it is an error.

        Returns:
            An array with a rate for each row. Multiply it by the exposure for the risk premium.

        Raises:
            UsageError: If a column is missing, or should hold numbers and does not.
            DataError: If a level has no relativity, or an offset is blank or not above zero.
        """
        rate = np.full(len(policies), self.base_rate)
        for name, table in self.relativities.groupby("factor", sort=False):
            codes = Factor(str(name), tuple(table["level"]), tuple(table["lower"].dropna())).codes(policies)
            if not unknown_as_base:
                require(policies, codes >= 0, f"the rating plan has no relativity for this {name}")
            rate *= np.append(table["relativity"].to_numpy(), 1.0)[codes]
        for name in self.offsets:
            rate *= amounts(policies, name, positive=True)
        return rate
