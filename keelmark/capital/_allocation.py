"""What the allocation methods share: their inputs and their result."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.capital._ranking import Ranking, rank_scenarios
from keelmark.capital._scenarios import Floats, checked_column
from keelmark.errors import DataError, Refusal

# Totals closer than this, relative to their size, differ only by the order in which they were added.
ROUNDING = 1e-12

ShareRule = Callable[[Floats], tuple[float, float]]
"""From one risk's losses, in the caller's order, to its share and that share's standard error."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """The VaR of the total, split between `risks`. A risk that offsets the others has a negative share."""

    risks: tuple[str, ...]
    capital: Floats
    share: Floats
    share_std_error: Floats

    def __post_init__(self) -> None:
        for values in (self.capital, self.share, self.share_std_error):
            values.flags.writeable = False

    def to_frame(self) -> pd.DataFrame:
        """A row per risk."""
        figures = {"capital": self.capital, "share": self.share, "share_std_error": self.share_std_error}
        return pd.DataFrame({"risk": self.risks, **figures})


def allocate(
    losses: Mapping[str, ArrayLike],
    level: float,
    probabilities: ArrayLike | None,
    make_rule: Callable[[Ranking], ShareRule],
) -> Allocation:
    """Split the VaR of the total one risk at a time, so that the table is never copied whole."""
    columns = {risk: checked_column(values, f'The losses of "{risk}"') for risk, values in losses.items()}
    if not columns:
        raise DataError("There are no risks to allocate capital to.")
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f'"{risk}" has {len(column):,}' for risk, column in columns.items())
        raise DataError(f"Every risk needs the same scenarios, but {lengths}.")

    ranking = rank_scenarios(_total(columns.values()), level, probabilities)
    if ranking.var <= 0:
        raise Refusal(
            f"The total's value at risk at {level} is {ranking.var:,.6g}, so there is no capital to allocate."
        )
    share, std_error = np.array(list(map(make_rule(ranking), columns.values()))).T
    return Allocation(tuple(columns), share * ranking.var, share, std_error)


def _total(columns: Collection[Floats]) -> Floats:
    # Gains and losses that cancel must give zero: a residue of rounding would claim the first layer.
    total = sum(columns)
    return np.where(np.abs(total) <= ROUNDING * sum(map(np.abs, columns)), 0.0, total)
