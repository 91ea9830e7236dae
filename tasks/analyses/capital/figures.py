"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.capital import tables
from tasks.machinery.figures import Tracked

FIGURES = (
    # Capital has one level, so a change of level moves the figure and does not make another.
    Tracked(
        tables.RISK_MEASURES,
        label="measure || ', total'",
        value="value",
        error="std_error",
        segment="NULL",
        where="risk = 'total' AND measure <> 'mean'",
        is_main=True,
    ),
    Tracked(
        tables.RISK_MEASURES,
        label="measure || ', ' || risk",
        value="value",
        error="std_error",
        segment="NULL",
        where="risk <> 'total' OR measure = 'mean'",
    ),
    Tracked(
        tables.CAPITAL_REQUIREMENTS,
        label="'solvency ratio'",
        value="solvency_ratio",
        error="solvency_ratio_std_error",
        segment="NULL",
        where="measure = 'var' AND NOT net_of_mean",
        is_main=True,
        is_amount=False,
    ),
    Tracked(
        tables.ALLOCATIONS, label="method || ', ' || risk", value="capital", error="capital_std_error", segment="NULL"
    ),
)
