"""A base rate and a table of relativities, applied to policies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.portfolio._columns import Floats, amounts, require
from keelmark.portfolio._factors import Factor


@dataclass(frozen=True)
class Tariff:
    base_rate: float
    relativities: pd.DataFrame  # factor, level, lower (a band's edge), relativity; each factor's levels in order
    offsets: tuple[str, ...] = ()  # columns of further relativities

    def rate(self, policies: pd.DataFrame, *, unknown_as_base: bool = False) -> Floats:
        """Each policy's expected losses for a unit of exposure. A level that the table lacks is an error by default."""
        rate = np.full(len(policies), self.base_rate)
        for name, table in self.relativities.groupby("factor", sort=False):
            codes = Factor(str(name), tuple(table["level"]), tuple(table["lower"].dropna())).codes(policies)
            if not unknown_as_base:
                require(policies, codes >= 0, f"the rating plan has no relativity for this {name}")
            rate *= np.append(table["relativity"].to_numpy(), 1.0)[codes]
        for name in self.offsets:
            rate *= amounts(policies, name, positive=True)
        return rate
