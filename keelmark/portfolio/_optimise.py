"""Rate changes that maximise expected profit under a floor on volume."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.portfolio._choices import Frontier, total
from keelmark.portfolio._columns import Flags, Floats, amounts
from keelmark.portfolio._demand import Demand
from keelmark.portfolio._factors import Bands, groups_of
from keelmark.portfolio._libraries import one_thread
from keelmark.portfolio._response import Response

FRONTIER_POINTS = 25
MOST_CELLS = 2000
MOST_STEPS = 1000


@dataclass(frozen=True)
class RateChanges:
    changes: pd.DataFrame  # a row a cell: its change, what limits it, and its volume and profit before and after
    frontier: pd.DataFrame  # `kind` is "current", "chosen" or "frontier"; volume, premium, profit, and their changes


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
    """One change, a multiple of `step`, for each cell of `by` (default: the demand model's groups).

    `cost` is each offer's expected cost if accepted, and `volume_floor` a share of the volume at today's rates. A cell
    with any offer whose price effect is not identified keeps its rate, and none goes beyond the prices in the data.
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
    with one_thread():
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
