"""When a reserve is expected to emerge: its cash flows, and their present value."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark._caveat import Caveat, caveats_in
from keelmark.calendar import last_day_of
from keelmark.errors import UsageError
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import first_month
from keelmark.reserving._display import Displayed
from keelmark.reserving._occurrence import Occurrence
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._reserves import Reserves, common_fields

_NEGLIGIBLE = 1e-9  # of all payments: the far end of a tail is paid with the year before


def emerged(result: Reserves, ages: ArrayLike) -> Floats:
    """How much of each origin's reserve has come by these ages. The last axis is the origin.

    The chain ladder's part follows the pattern. What a method holds beyond that follows the pattern's gross
    movement, which is the same unless it falls somewhere, and is due at once where no movement is left.
    """
    development = result._development
    months = np.asarray(ages, dtype=np.float64)
    start = development.start
    links = np.arange(len(development.pattern))
    reached = np.maximum(development.position(months.ravel()).reshape(months.shape), start)
    gross = np.append(0.0, np.abs(np.nan_to_num(np.diff(development.pattern))).cumsum())
    gross_now = np.interp(start, links, gross)
    now = development.developed(start)
    level = np.nan_to_num(quotient(development.latest, now))
    chain, whole = (np.nan_to_num(level * (shares - now)) for shares in (development.developed(reached), 1.0))
    share = quotient(np.interp(reached, links, gross) - gross_now, gross[-1] - gross_now, 1.0)
    return np.asarray(chain + (result.reserve - whole) * share * (months > development.layout.latest_age))


def rebased(result: Reserves, development: Projection) -> Reserves:
    """The same ultimates, against the latest amounts and the pattern of another measure."""
    reserve = np.where(result.unprojected, 0.0, result.latest - development.latest + result.reserve)
    return Reserves(**common_fields(development, reserve, result.notes))


def timing_caveats(paid: Reserves) -> list[Caveat]:
    """Where the paid pattern only times the payments, it need not reach every origin."""
    assumed = [caveat for caveat in caveats_in(paid.notes) if caveat.name == "assumed_factor"]
    return [Caveat(f"The cash flows rest on an assumption. {each.problem}", "assumed_timing") for each in assumed]


@dataclass(frozen=True, eq=False, repr=False)
class CashFlows(Displayed):
    """The expected payments of a reserve, by origin and future year."""

    origins: tuple[str, ...]
    """The origins' labels, one for each row of the arrays."""
    year_ends: tuple[date, ...]
    """The last day of each future year, counted from the valuation: one for each column."""
    payments: Floats
    """The undiscounted payments, in an array of origins by years."""
    present_values: Floats
    """The same payments, discounted to the valuation date."""

    def to_frame(self) -> pd.DataFrame:
        """A row per future year, with `payment` and `present_value` added up over the origins."""
        columns: dict[str, Any] = {"year": np.arange(1, len(self.year_ends) + 1), "year_end": self.year_ends}
        return pd.DataFrame(columns).assign(
            payment=self.payments.sum(axis=0), present_value=self.present_values.sum(axis=0)
        )

    def _remarks(self) -> tuple[str, ...]:
        return (f"Total {self.payments.sum():,.2f}; discounted {self.present_values.sum():,.2f}.",)


def cash_flows(result: Reserves, *, discount_rate: ArrayLike = 0.0, paid: Reserves | None = None) -> CashFlows:
    """Spread a reserve over the future years by its development pattern, and discount the payments.

    Each payment is made in the middle of a step of the triangle.

    Args:
        result: The `Reserves` that any method returned.
        discount_rate: A yearly rate as a fraction, or a list of spot rates for terms of 1, 2, 3 ... years, interpolated
            between them and level beyond. The default, 0, does not discount.
        paid: A result on the paid triangle. Give it if `result` is on incurred: the ultimate less paid then follows its
            pattern. By default `result` is taken to be on paid.

    Returns:
        A `CashFlows`, by origin and future year.

    Raises:
        UsageError: If a rate is not between -1 and 1, or `paid` has other origins.

    Source:
        Standard.

    Example:
        >>> from keelmark.reserving import Triangle, cash_flows, chain_ladder
        >>> paid = Triangle([[100, 150], [200, None]], origins=[2023, 2024], ages=[12, 24])
        >>> flows = cash_flows(chain_ladder(paid), discount_rate=0.21)
        >>> flows.present_values.sum(axis=0).round(2).tolist()  # 100 in half a year: 100 / 1.1
        [90.91]
    """
    return cash_flows_of(result, discount_rate, paid, Occurrence(), np.ones(len(result.origins)))


def cash_flows_of(
    result: Reserves, discount_rate: ArrayLike, paid: Reserves | None, occurrence: Occurrence, occurred: Floats
) -> CashFlows:
    """`result` holds the share `occurred` of each origin's losses."""
    rates = np.atleast_1d(np.asarray(discount_rate, dtype=np.float64))
    if rates.ndim != 1 or len(rates) == 0 or not np.all(np.abs(rates) < 1):
        raise UsageError(f"discount_rate is a fraction, such as 0.03, or a list of them; not {discount_rate!r}.")
    if paid is not None:
        if paid.origins != result.origins:
            raise UsageError("The paid result has other origins.")
        result = rebased(result, replace(paid._development, stop_ages=None))
    development = result._development
    layout = development.layout
    step = layout.step
    today = layout.ages_at(layout.valuation)
    years = int(np.ceil(max(development.tail_ages[-1] - today.min(), 1) / 12))
    months = np.arange(step, 12 * years + 1, step)
    ages = np.add.outer(months, today)
    paid_by = emerged(result, ages)
    for row in np.flatnonzero(occurred < 1).tolist():
        paid_by[:, row] = result.reserve[row] * _share_paid(development, occurrence, row, occurred[row], ages[:, row])
    flows = np.diff(paid_by, axis=0, prepend=0.0)

    to_come = np.abs(flows).sum(axis=1)[::-1].cumsum()[::-1]
    years = max(int(np.ceil(np.count_nonzero(to_come > _NEGLIGIBLE * to_come[0]) * step / 12)), 1)
    steps = years * 12 // step
    flows[steps - 1] += flows[steps:].sum(axis=0)
    terms = (months[:steps, None] - step / 2) / 12
    discounts = (1 + np.interp(terms, np.arange(1, len(rates) + 1), rates)) ** -terms
    payments, values = (
        part.reshape(years, 12 // step, -1).sum(axis=1).T for part in (flows[:steps], flows[:steps] * discounts)
    )
    last = first_month(layout.triangle) + layout.valuation - 1
    return CashFlows(
        result.origins, tuple(last_day_of(last + 12 * year) for year in range(1, years + 1)), payments, values
    )


def _share_paid(development: Projection, occurrence: Occurrence, row: int, occurred: float, ages: Floats) -> Floats:
    """Of a part-run origin's reserve. Its losses are older than the whole period's will be, and so are paid sooner."""
    months = development.layout.triangle.origin_months
    like = occurrence._as_old_as(occurrence._ages(development.layout)[row], ages, months)
    later = development.developed(development.position(like)) / occurrence.share_by(like, origin_months=months)
    now = development.developed(development.start)[row] / occurred
    shares = quotient(np.nan_to_num(later - now), np.nan_to_num(max(1 - now, 0.0)), 1.0)
    return np.append(np.maximum.accumulate(np.clip(shares[:-1], 0.0, 1.0)), 1.0)
