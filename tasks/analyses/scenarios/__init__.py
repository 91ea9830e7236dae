"""[scenarios.NAME]: exposure, occurrence and severity as a Bayesian network, and the annual loss they give."""

from tasks.analyses.scenarios.figures import FIGURES
from tasks.analyses.scenarios.settings import ScenarioSettings
from tasks.analyses.scenarios.step import evaluate, risk
from tasks.analyses.scenarios.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis(
    "scenarios",
    ScenarioSettings,
    steps=(Step("evaluate", evaluate, ignores=frozenset({"seed"})),),
    tables=TABLES,
    risk=risk,
    figures=FIGURES,
)
