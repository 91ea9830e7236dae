"""How much of an origin's losses has occurred by the valuation. The rest is unexpired, and is no reserve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import UsageError
from keelmark.reserving._arguments import require_choice, require_whole
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.by_origin import by_origin
from keelmark.reserving._pattern.layout import Layout

OriginBasis = Literal["accident", "underwriting", "report"]
_STEP = 0.25  # months, of the grid on which the mean age of the losses is worked out


@dataclass(frozen=True, kw_only=True)
class Occurrence:
    """When an origin's losses occur, so that a part-run origin is reserved only for those that have.

    Args:
        basis: On "accident" periods, the default, and on "report" periods, losses fall evenly through the period. On
            "underwriting" periods the policies are written evenly through it, and each earns evenly over its term: the
            parallelogram method.
        policy_months: That term, in months. The default is 12.
        shares: The share that has occurred, above 0 and at most 1, in a mapping by origin: for any origin where you
            know better. By default `basis` gives every share.
        last_month: How much of the valuation's month has gone: 0.5 for a valuation in the middle of it. The default is
            all of it.

    Example:
        >>> from keelmark.reserving import Occurrence
        >>> Occurrence().share_by([3, 12], origin_months=12).tolist()
        [0.25, 1.0]
        >>> Occurrence(basis="underwriting").share_by([6, 12, 18, 24], origin_months=12).tolist()
        [0.125, 0.5, 0.875, 1.0]
    """

    basis: OriginBasis = "accident"
    policy_months: int = 12
    shares: Mapping[str | int, float] = field(default_factory=dict)
    last_month: float = 1.0

    def __post_init__(self) -> None:
        require_choice("basis", self.basis, get_args(OriginBasis))
        require_whole("policy_months", self.policy_months, least=1)
        if not all(0 < share <= 1 for share in (*self.shares.values(), self.last_month)):
            raise UsageError("A share that has occurred is a fraction above 0 and at most 1.")

    def share_by(self, ages: ArrayLike, *, origin_months: int) -> Floats:
        """The share of an origin's losses that has occurred at these ages, without `shares` or `last_month`.

        Args:
            ages: A number or an array, in months from the origin's start.
            origin_months: The length of the origin period, in months.

        Returns:
            Fractions from 0 to 1, in the shape of `ages`.
        """
        months = np.asarray(ages, dtype=np.float64)
        if self.basis != "underwriting":
            return np.asarray(np.clip(months / origin_months, 0.0, 1.0))

        def triangle(since: int) -> Floats:
            return np.asarray(np.maximum(months - since, 0.0) ** 2 / 2)

        term = self.policy_months
        earned = triangle(0) - triangle(origin_months) - triangle(term) + triangle(origin_months + term)
        return np.where(months >= origin_months + term, 1.0, earned / (origin_months * term))

    def _at_valuation(self, layout: Layout) -> Floats:
        """By origin. One that has not begun has no reserve to take a share of, and counts as whole."""
        by_calendar = self.share_by(self._ages(layout), origin_months=layout.triangle.origin_months)
        stated = by_origin("the shares that have occurred", self.shares, layout.triangle)
        return np.where(layout.begun, np.where(np.isnan(stated), by_calendar, stated), 1.0)

    def _ages(self, layout: Layout) -> Floats:
        return np.asarray(layout.ages_at(layout.valuation) - (1 - self.last_month))

    def _as_old_as(self, now: float, later: Floats, origin_months: int) -> Floats:
        """The ages at which all an origin's losses are, on average, as old as those up to `now` will be `later`."""
        grid = np.arange(0.0, later.max() + origin_months + self.policy_months + 1, _STEP)
        occurred = self.share_by(grid, origin_months=origin_months)
        moments = np.append(0.0, (np.diff(occurred) * (grid[1:] - _STEP / 2)).cumsum())
        mean_dates = quotient(moments, occurred)
        return np.asarray(np.interp(later - np.interp(now, grid, mean_dates), grid - mean_dates, grid))
