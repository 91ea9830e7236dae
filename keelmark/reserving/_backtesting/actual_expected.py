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
    """For the origins that the earlier valuation had."""

    since: date
    origins: tuple[str, ...]
    expected: Floats
    actual: Floats
    ultimate_before: Floats
    ultimate_now: Floats

    def to_frame(self) -> pd.DataFrame:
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
    """What `before` expected of the time up to `now`, beside what happened and the change in the ultimates.

    `before` may be last quarter's result, or the same method on `triangle.as_of(date)`.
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
    return ActualAgainstExpected(since, before.origins, expected, actual, before.ultimate, ultimate)
