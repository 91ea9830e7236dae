"""Actual against expected movement since an earlier valuation."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._display import Displayed, with_total
from keelmark.reserving._emergence import emerged
from keelmark.reserving._reserves import Reserves


@dataclass(frozen=True, eq=False, repr=False)
class ActualAgainstExpected(Displayed):
    """The movement since an earlier valuation beside what was expected, for the origins that it had."""

    since: date
    """The date of the earlier valuation's latest diagonal."""
    origins: tuple[str, ...]
    """The earlier valuation's origins, in the order of every array."""
    expected: Floats
    """The part of each earlier reserve that should have emerged by now."""
    actual: Floats
    """The change in each origin's latest amount."""
    ultimate_before: Floats
    """Each origin's ultimate at the earlier valuation."""
    ultimate_now: Floats
    """Each origin's ultimate at the later valuation."""

    def to_frame(self) -> pd.DataFrame:
        """A row per origin, then the total with origin None. `difference` is actual less expected."""
        return with_total(
            self.origins,
            expected=self.expected,
            actual=self.actual,
            difference=self.actual - self.expected,
            ultimate_before=self.ultimate_before,
            ultimate_now=self.ultimate_now,
            ultimate_change=self.ultimate_now - self.ultimate_before,
        )

    def _title(self) -> str:
        return f"Actual against expected since {self.since}"


def actual_against_expected(before: Reserves, now: Reserves) -> ActualAgainstExpected:
    """Set the development that an earlier reserve expected beside what happened, and the change in the ultimates.

    Args:
        before: The earlier `Reserves`: last quarter's result, say, or the same method on `triangle.as_of(date)`.
        now: The later `Reserves`, on the same measure.

    Returns:
        An `ActualAgainstExpected`, for the origins that `before` has a reserve for.

    Raises:
        UsageError: If `now` lacks an origin that `before` has.
        Refusal: If `now` has no later diagonal than `before`.

    Source:
        Standard.
    """
    if missing := [origin for origin in before.origins if origin not in now.origins]:
        raise UsageError(f"The later result lacks origin {missing[0]}. Give the earlier result first.")
    rows = [now.origins.index(origin) for origin in before.origins]
    earlier = before._development.layout
    later = now._development.layout
    since = earlier.triangle.valuation_dates[-1]
    if since >= later.triangle.valuation_dates[-1]:
        raise Refusal(f"There is no diagonal after {since} to compare with.")
    expected = emerged(before, np.where(earlier.begun, later.latest_age[rows], 0))
    actual = np.where(earlier.begun, now.latest[rows] - before.latest, 0.0)
    ultimate = np.where(earlier.begun, now.ultimate[rows], 0.0)
    known = ~before.unprojected & ~now.unprojected[rows]
    origins = tuple(np.array(before.origins)[known].tolist())
    return ActualAgainstExpected(
        since, origins, expected[known], actual[known], before.ultimate[known], ultimate[known]
    )
