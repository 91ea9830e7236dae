"""[ruin.NAME]: the probability that a loss model exhausts a capital within each horizon."""

from tasks.analysis import Analysis, Step
from tasks.ruin.settings import RuinSettings
from tasks.ruin.step import simulate
from tasks.ruin.tables import TABLES

ANALYSIS = Analysis("ruin", RuinSettings, steps=(Step("ruin", simulate),), tables=TABLES)
