"""Rate changes that maximise expected profit under a floor on volume."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._choices import Frontier, total
from keelmark.portfolio._columns import Flags, Floats, amounts
from keelmark.portfolio._demand import Demand
from keelmark.portfolio._factors import Bands, groups_of
from keelmark.portfolio._response import Response

FRONTIER_POINTS = 25
MOST_CELLS = 2000
MOST_STEPS = 1000


@dataclass(frozen=True)
class RateChanges:
    """The chosen rate changes, and the trade between profit and volume, from `optimise_rates`.

    Volume is the expected number of offers accepted, and profit is that expected in one term.
    """

    changes: pd.DataFrame
    """A data frame with a row for each `cell`: its `offers`, its `change` as a fraction, `volume_before`,
    `volume_after`, `profit_before` and `profit_after`. `limited_by` is `"bound"` at `min_change` or `max_change`,
    `"price_range"` at the edge of the prices in the data, `"not_identified"`, or blank."""
    frontier: pd.DataFrame
    """A data frame of the whole book's `volume`, `premium` and `profit`, in rows whose `kind` is `"current"`,
    `"chosen"` or `"frontier"`. `volume_change` and `profit_change` are differences from the current rates, and each has
    a standard error that takes costs as known."""


@one_thread()
def optimise_rates(
    demand: Demand,
    cost: str | ArrayLike,
    *,
    by: Sequence[str] | None = None,
    volume_floor: float = 1.0,
    min_change: float = -0.1,
    max_change: float = 0.1,
    step: float = 0.005,
    expense_ratio: float = 0.0,
    bands: Bands | None = None,
) -> RateChanges:
    """Choose a rate change for each cell, to maximise expected profit under a floor on volume.

    Profit is the sum over the offers of `P(accept) * (price * (1 + change) * (1 - expense_ratio) - cost)`, where the
    price is that before any test. A cell with any offer whose price effect is not identified keeps its rate, and none
    goes beyond the 1st to 99th percentile of the price changes in the data. Competitors do not respond.

    Args:
        demand: A `Demand` from `fit_demand`. Its offers are the book that is repriced.
        cost: Each offer's expected cost if accepted, in the unit of the price: a column of the offers, or an array.
        by: A list of the offers' columns whose combinations of levels are the cells. The default is the demand model's
            groups.
        volume_floor: The least expected volume, as a share of that at today's rates. The default allows no fall, and 0
            sets no floor.
        min_change: The lowest change allowed, as a fraction above -1 and at most 0.
        max_change: The highest change allowed, as a fraction of 0 or more.
        step: The fraction of which every change is a multiple. The two limits may be at most 1,000 steps apart.
        expense_ratio: The expenses that vary with the price, as a fraction of it from 0 to under 1. By default there
            are none.
        bands: A mapping from a numeric column to the rising edges of its bands, such as `{"age": [25, 40, 60]}`. A band
            holds its lower edge. By default a number with over 12 distinct values is cut into up to six bands of about
            equal count.

    Returns:
        A `RateChanges`.

    Raises:
        UsageError: If an option is out of range, a column is missing, or an array of costs is not one finite number for
            each offer.
        DataError: If a column of costs has a blank, negative or infinite value.
        Refusal: If no cell has an identified price effect, there are over 2,000 cells, or no allowed change reaches the
            floor.

    Source:
        Yan, Masud and Wu (2008), "Staying Ahead of the Analytical Competitive Curve", for the chain from demand to rate
        changes.

    Example:
        With no floor, the price rises to 110, where half of 200 offers are accepted at a margin of 20.

        >>> from keelmark.portfolio import fit_demand
        >>> offers = pd.DataFrame({"test": [-0.1] * 100 + [0.1] * 100, "market": 100.0})
        >>> offers["price"] = 100 * (1 + offers["test"])
        >>> offers["sold"] = [1] * 80 + [0] * 20 + [1] * 50 + [0] * 50
        >>> demand = fit_demand(offers, accepted="sold", price="price", market_price="market", price_test="test")
        >>> best = optimise_rates(demand, [90] * 200, volume_floor=0).changes
        >>> best[["change", "volume_after", "profit_after"]].round(1).to_numpy().tolist()
        [[0.1, 100.0, 2000.0]]
    """
    if not (-1 < min_change <= 0 <= max_change and step > 0 and (max_change - min_change) / step <= MOST_STEPS):
        raise UsageError(f"min_change is from -1 to 0, max_change at least 0, and at most {MOST_STEPS} steps apart.")
    if not (volume_floor >= 0 and 0 <= expense_ratio < 1):
        raise UsageError("volume_floor is at least 0, and expense_ratio from 0 to under 1.")
    response = demand._response
    groups = demand.elasticities
    if not groups["identified"].any():
        raise Refusal("Rates are not optimised, because the data does not identify a price effect in any group.")
    costs = amounts(response.offers, cost) if isinstance(cost, str) else np.asarray(cost, dtype=np.float64)
    if costs.shape != response.price.shape or not np.isfinite(costs).all():
        raise UsageError("The cost must be a finite number for each offer.")
    cell, names = (response.group, list(groups["group_name"])) if by is None else groups_of(response.offers, by, bands)
    if len(names) > MOST_CELLS:
        raise Refusal(f"{len(names):,} cells are too many to give each a rate change. Use fewer columns in by.")
    reach = groups.iloc[response.group][["identified", "lowest_change", "highest_change"]].groupby(cell)
    is_free = reach["identified"].all().to_numpy()
    if not is_free.any():
        raise Refusal(
            "Every cell holds offers whose price effect is not identified. Put elasticity_by's columns in by."
        )

    grid = (step * np.arange(math.ceil(min_change / step - 1e-9), math.floor(max_change / step + 1e-9) + 1)).round(12)
    lowest = reach["lowest_change"].max().to_numpy()
    highest = reach["highest_change"].min().to_numpy()
    allowed = is_free[:, None] & (grid >= lowest[:, None]) & (grid <= highest[:, None]) | (grid == 0)
    book = _Book(response, costs, expense_ratio)
    volume = np.empty(allowed.shape)
    profit = np.empty(allowed.shape)
    for option, change in enumerate(grid):
        acceptance = response.acceptance(change)
        volume[:, option] = np.bincount(cell, acceptance)
        profit[:, option] = np.bincount(cell, acceptance * book.margin(change))

    today = np.full(len(names), int(np.flatnonzero(grid == 0)[0]))
    every = np.arange(len(names))
    frontier = Frontier.of(volume, np.where(allowed, profit, -np.inf))
    volumes = frontier.volumes
    chosen = frontier.best(volume_floor * total(volume, today), today)
    if chosen is None:
        most = math.floor(1e4 * volumes[-1] / total(volume, today)) / 1e4
        raise Refusal(f"No allowed change reaches a volume_floor of {volume_floor:g}. The most is {most:g}: lower it.")
    corners = np.unique(np.searchsorted(volumes, np.linspace(volumes[0], volumes[-1], FRONTIER_POINTS)))
    points = [("current", today), ("chosen", chosen), *(("frontier", frontier.choice(moves)) for moves in corners)]
    rows = book.outcomes(grid[choice][cell] for _, choice in points)
    changes = {
        "position": every + 1,
        "cell": names,
        "offers": np.bincount(cell),
        "change": grid[chosen],
        "limited_by": [_limit(allowed[at], chosen[at]) if is_free[at] else "not_identified" for at in every],
        "volume_before": volume[every, today],
        "volume_after": volume[every, chosen],
        "profit_before": profit[every, today],
        "profit_after": profit[every, chosen],
    }
    outcomes = pd.DataFrame(rows).assign(kind=[kind for kind, _ in points], position=np.arange(1, len(points) + 1))
    return RateChanges(pd.DataFrame(changes), outcomes)


def _limit(allowed: Flags, option: int) -> str | None:
    if option in (0, len(allowed) - 1):
        return "bound"
    return None if allowed[option - 1] and allowed[option + 1] else "price_range"


@dataclass(frozen=True)
class _Book:
    response: Response
    costs: Floats
    expense_ratio: float

    def margin(self, change: Floats | float) -> Floats:
        return self.response.price * (1 + change) * (1 - self.expense_ratio) - self.costs

    def outcomes(self, changes: Iterable[Floats]) -> list[dict[str, float]]:
        """The book under each set of changes, and its difference from the first, with errors by the delta method."""
        rows: list[dict[str, float]] = []
        first: dict[str, tuple[float, Floats]] = {}
        for change in changes:
            acceptance = self.response.acceptance(change)
            row = {"premium": float(acceptance @ (self.response.price * (1 + change)))}
            for name, values in (("volume", np.ones(len(change))), ("profit", self.margin(change))):
                row[name] = float(acceptance @ values)
                gradient = self.response.gradient(change, values)
                before, gradient_before = first.setdefault(name, (row[name], gradient))
                row[f"{name}_change"] = row[name] - before
                row[f"{name}_change_std_error"] = self.response.fit.error_of(gradient - gradient_before)
            rows.append(row)
        return rows
