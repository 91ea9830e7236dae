"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.reserving import tables
from tasks.machinery.figures import AT_LEVEL, Tracked

FIGURES = (
    Tracked(
        tables.RESERVES,
        label="'reserve, ' || method",
        value="reserve",
        error="simulation_error",
        where="origin IS NULL",
        is_main=True,
        adds_up=True,
    ),
    # Results that have no summary, as those of the first release, give what is unpaid beside its present value.
    Tracked(
        tables.DISCOUNTED_RESERVES, label="'unpaid'", value="unpaid", where="origin IS NULL", is_main=True, adds_up=True
    ),
    Tracked(tables.RESERVE_SUMMARY, label="'unpaid'", value="unpaid", is_main=True, adds_up=True, by_origin=True),
    Tracked(tables.RESERVE_SUMMARY, label="'IBNR'", value="ibnr", is_main=True, adds_up=True, by_origin=True),
    Tracked(
        tables.RESERVE_QUANTILES,
        label=f"'quantile' || {AT_LEVEL} || ', ' || method",
        value="reserve",
        error="std_error",
    ),
)
