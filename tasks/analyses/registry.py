"""The analyses that a close can run, in the order the report shows them."""

from expectations.tables import TABLES as QUALITY_TABLES
from tasks.analyses import capital, delinquency, layers, loss_models, portfolio, reserving, ruin, scenarios
from tasks.machinery.analysis import AnyAnalysis
from warehouse.tables import COMMON_TABLES

_JOINED: tuple[AnyAnalysis, ...] = (
    reserving.ANALYSIS,
    delinquency.ANALYSIS,
    loss_models.ANALYSIS,
    scenarios.ANALYSIS,
    ruin.ANALYSIS,
    capital.ANALYSIS,
    layers.ANALYSIS,
    portfolio.ANALYSIS,
)

ANALYSES = {analysis.section: analysis for analysis in _JOINED}
TABLES = tuple(
    dict.fromkeys([*COMMON_TABLES, *QUALITY_TABLES, *(table for analysis in _JOINED for table in analysis.tables)])
)


def analysis_of(name: str) -> AnyAnalysis:
    return ANALYSES[name.partition(".")[0]]
