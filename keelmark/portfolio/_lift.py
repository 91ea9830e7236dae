"""How well a score sorts policies by loss ratio."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.portfolio._columns import Codes, Floats


@dataclass(frozen=True)
class Lift:
    """How well a score sorts policies by loss ratio, from `lift`."""

    bands: pd.DataFrame
    """A data frame with a row for each `band`, the best (lowest) scores first: its `rows`, `premium` and `losses`, its
    mean score weighted by premium as `predicted`, and its `loss_ratio` with a `std_error`."""
    gini: float
    """The Gini index of losses against premium, from -1 to 1. It is positive where high scores have high loss ratios.
    """
    gini_std_error: float
    """The standard error of `gini`."""

    @property
    def is_shown(self) -> bool:
        """Whether the Gini index is more than two standard errors above zero."""
        return self.gini > 2 * self.gini_std_error


def lift(
    score: ArrayLike, losses: ArrayLike, premium: ArrayLike, *, bands: int = 10, policy: ArrayLike | None = None
) -> Lift:
    """Measure a score's lift: the loss ratio in bands of equal premium, and the Gini index.

    The index is twice the area between the diagonal and the curve of cumulative losses against cumulative premium, as
    shares and in the order of the score.

    Args:
        score: An array with each row's score. A higher score predicts a higher loss ratio.
        losses: An array with each row's losses.
        premium: An array with each row's premium, above zero and in the unit of the losses.
        bands: The number of bands. Equal scores stay in one band, so there may be fewer.
        policy: An array that names each row's policy. The errors treat the rows of one policy as a single observation.
            By default each row is a policy.

    Returns:
        A `Lift`.

    Raises:
        UsageError: If the score, losses and premium are not finite and of one length, or a premium or `bands` is not
            above zero.
        Refusal: If there are no losses.

    Source:
        Standard.

    Example:
        >>> lift([1, 2], losses=[0, 10], premium=[5, 5], bands=2).gini
        0.5
    """
    scores, cost, charged = (np.asarray(values, dtype=np.float64) for values in (score, losses, premium))
    if not (scores.shape == cost.shape == charged.shape and np.isfinite([scores, cost, charged]).all()):
        raise UsageError("The score, losses and premium must be finite, and of one length.")
    if bands < 1 or not (charged > 0).all():
        raise UsageError("Every premium, and the number of bands, must be above zero.")
    if not cost.sum() > 0:
        raise Refusal("There are no losses to judge the score by.")
    unit = np.arange(len(cost)) if policy is None else pd.factorize(np.asarray(policy), use_na_sentinel=False)[0]
    order = np.unique(scores, return_inverse=True)[1]
    premium_rank = _mid_ranks(order, charged)
    loss_rank = _mid_ranks(order, cost)
    gini = float((cost * (2 * premium_rank - 1)).sum() / cost.sum()) if order.any() else 0.0
    influence = cost / cost.sum() * (2 * premium_rank - 1 - gini) + charged / charged.sum() * (1 - 2 * loss_rank - gini)

    band = np.unique(np.floor(premium_rank * bands), return_inverse=True)[1]
    rows = []
    for number in range(band.max() + 1):
        within = band == number
        total = charged[within].sum()
        ratio = cost[within].sum() / charged[within].sum()
        rows.append(
            {
                "band": number + 1,
                "rows": int(within.sum()),
                "premium": total,
                "losses": cost[within].sum(),
                "predicted": (scores * charged)[within].sum() / total,
                "loss_ratio": ratio,
                "std_error": _error(unit[within], (cost - ratio * charged)[within] / total),
            }
        )
    return Lift(pd.DataFrame(rows), gini, _error(unit, influence) if order.any() else 0.0)


def _mid_ranks(order: Codes, amounts: Floats) -> Floats:
    """The share of the amounts with a lower score, and half of those with the same."""
    shares = np.bincount(order, amounts) / amounts.sum()
    return np.asarray((np.cumsum(shares) - shares / 2)[order])


def _error(unit: Codes, influence: Floats) -> float:
    return float(np.sqrt((np.bincount(unit, influence) ** 2).sum()))
