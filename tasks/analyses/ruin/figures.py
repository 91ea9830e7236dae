"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.ruin import tables
from tasks.machinery.figures import Tracked

FIGURES = (
    Tracked(
        tables.RUIN,
        label="'ruin within ' || horizon || ' years from ' || initial_capital",
        value="probability",
        error="std_error",
        segment="NULL",
        is_amount=False,
    ),
)
