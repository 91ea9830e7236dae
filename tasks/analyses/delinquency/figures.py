"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.delinquency import tables
from tasks.machinery.figures import AT_LEVEL, Tracked

FIGURES = (
    Tracked(tables.RESERVES, label="'reserve'", value="reserve", where="status IS NULL", is_main=True, adds_up=True),
    Tracked(tables.QUANTILES, label=f"'quantile' || {AT_LEVEL}", value="reserve", error="std_error"),
)
