"""[ruin.NAME]: the probability that a loss model exhausts a capital within each horizon."""

from tasks.analyses.ruin.figures import FIGURES
from tasks.analyses.ruin.settings import RuinSettings
from tasks.analyses.ruin.step import simulate
from tasks.analyses.ruin.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis("ruin", RuinSettings, steps=(Step("ruin", simulate),), tables=TABLES, figures=FIGURES)
