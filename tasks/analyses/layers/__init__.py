"""[layers.NAME]: a tower of excess-of-loss layers, priced for each client of a market by credibility."""

from tasks.analyses.layers.settings import LayersSettings
from tasks.analyses.layers.step import price
from tasks.analyses.layers.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis("layers", LayersSettings, steps=(Step("price", price, ignores=frozenset({"seed"})),), tables=TABLES)
