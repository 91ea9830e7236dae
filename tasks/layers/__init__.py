"""[layers.NAME]: a tower of excess-of-loss layers, priced for each client of a market by credibility."""

from keelmark._imports import import_now
from tasks.analysis import Analysis, Step
from tasks.job import Job
from tasks.layers.settings import LayersSettings
from tasks.layers.tables import TABLES


def _price(job: Job[LayersSettings]) -> None:
    import_now("tasks.layers.step").price(job)  # it needs pandas


ANALYSIS = Analysis(
    "layers",
    LayersSettings,
    steps=(Step("price", _price, frozenset({"seed"})),),
    tables=TABLES,
    slow_imports=("keelmark.layers",),
)
