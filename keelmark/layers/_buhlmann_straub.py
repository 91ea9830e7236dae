"""The classical credibility of yearly burning costs, for comparison."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import DataError, Refusal
from keelmark.layers._curve import Floats
from keelmark.layers._market import Market


@dataclass(frozen=True, eq=False)
class BuhlmannStraub:
    """Credibility premiums and their structural parameters, from `buhlmann_straub`.

    Arrays have an entry for each client. One with no exposure has no mean, and takes the collective's.
    """

    means: Floats
    """Each client's losses over its exposure, or NaN where it has no exposure."""
    credibility: Floats
    """The weight on each client's own mean, from 0 to 1."""
    premiums: Floats
    """Each client's credibility premium, per unit of exposure."""
    collective: float
    """The clients' mean, weighted by credibility; by exposure if `between_variance` is zero."""
    within_variance: float
    """The expected process variance, for one unit of exposure."""
    between_variance: float
    """The variance of the clients' true means. A negative estimate is set to zero."""


def buhlmann_straub(losses: ArrayLike, exposures: ArrayLike) -> BuhlmannStraub:
    """Weigh each client's burning cost against the collective's, by Bühlmann-Straub credibility.

    A client with exposure w has the credibility `w / (w + within_variance / between_variance)`. The collective mean is
    weighted by credibility, so that the premiums times the exposures add up to the losses.

    Args:
        losses: An array of total losses, not loss ratios, with a row for each client and a column for each period.
        exposures: An array of the same shape, with zero for a period that was not observed.

    Returns:
        A `BuhlmannStraub`, whose premiums are per unit of exposure.

    Raises:
        DataError: If the shapes differ, a value is not finite, an exposure is negative, or a period has losses but no
            exposure.
        Refusal: If fewer than two clients have exposure, or none has it in two periods.

    Source:
        Bühlmann and Straub (1970).

    Example:
        >>> buhlmann_straub([[3, 5, 7], [6, 12, 9]], np.ones((2, 3))).premiums.round(3).tolist()
        [5.542, 8.458]
    """
    totals = np.asarray(losses, dtype=float)
    weights = np.asarray(exposures, dtype=float)
    if totals.ndim != 2 or totals.shape != weights.shape or not (np.isfinite(totals + weights) & (weights >= 0)).all():
        raise DataError("Give finite losses and exposures of zero or more, each a row a client and a column a period.")
    if totals[weights == 0].any():
        raise DataError("A period with no exposure has losses. Add the exposure.")
    sizes = weights.sum(axis=1)
    seen = sizes > 0
    freedom = np.count_nonzero(weights) - seen.sum()
    if seen.sum() < 2 or not freedom:
        raise Refusal("Bühlmann-Straub needs two clients, one of them with two periods, that report the whole layer.")
    means = totals.sum(axis=1) / np.where(seen, sizes, 1)
    overall = totals.sum() / sizes.sum()
    within = np.sum((totals - weights * means[:, None]) ** 2 / np.where(weights > 0, weights, 1)) / freedom
    excess = sizes @ (means - overall) ** 2 - (seen.sum() - 1) * within
    between = max(excess / (sizes.sum() - sizes @ sizes / sizes.sum()), 0.0)
    factors = sizes / np.where(seen, sizes + within / between, 1) if between else np.zeros_like(sizes)
    collective = factors @ means / factors.sum() if between else overall
    premiums = collective + factors * (means - collective)
    return BuhlmannStraub(np.where(seen, means, np.nan), factors, premiums, *map(float, (collective, within, between)))


def of_burning_costs(market: Market, bottom: float, top: float, discount: float) -> BuhlmannStraub:
    """Of the revalued losses to a layer, over the developed exposure whose threshold is no higher than its bottom."""
    cells = market._cells
    losses = market._losses
    paid = np.bincount(losses["cell"], np.clip(losses["amount"], bottom, top) - bottom, cells.index.max() + 1)
    place = pd.Index(market.clients).get_indexer(pd.Index(cells["client"])), pd.factorize(cells["period"])[0]
    totals, weights = np.zeros((2, len(market.clients), place[1].max() + 1))
    is_whole = cells["threshold"].to_numpy() <= bottom
    np.add.at(totals, place, np.where(is_whole, discount * paid[cells.index], 0.0))
    np.add.at(weights, place, np.where(is_whole, cells["developed"], 0.0))
    return buhlmann_straub(totals, weights)
