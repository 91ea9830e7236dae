"""The headline figures, which are followed from one close to the next."""

from tasks.analyses.loss_models.annual import tables
from tasks.machinery.figures import AT_LEVEL, Tracked

FIGURES = (
    Tracked(tables.ANNUAL_LOSSES, label=f"'annual ' || measure || {AT_LEVEL}", value="value", error="std_error"),
)
