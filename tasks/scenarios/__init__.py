"""[scenarios.NAME]: exposure, occurrence and severity as a Bayesian network, and the annual loss they give."""

from tasks.analysis import Analysis, Step
from tasks.scenarios.settings import ScenarioSettings
from tasks.scenarios.step import evaluate, risk
from tasks.scenarios.tables import TABLES

ANALYSIS = Analysis(
    "scenarios",
    ScenarioSettings,
    steps=(Step("evaluate", evaluate, ignores=frozenset({"seed"})),),
    tables=TABLES,
    risk=risk,
)
