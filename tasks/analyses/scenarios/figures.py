"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.scenarios import tables
from tasks.machinery.figures import AT_LEVEL, Tracked

FIGURES = (
    Tracked(
        tables.SCENARIO_LOSSES,
        label=f"'annual ' || measure || {AT_LEVEL}",
        value="value",
        segment="NULL",
        where="case_name = 'base' AND measure IN ('mean', 'var', 'tvar')",
    ),
)
