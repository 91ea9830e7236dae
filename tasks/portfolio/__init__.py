"""[portfolio.NAME]: exploration, a rating plan and score, and the response to price."""

from tasks.analysis import Analysis, Step
from tasks.portfolio.settings import PortfolioSettings
from tasks.portfolio.steps import explore, price, rate
from tasks.portfolio.tables import TABLES

ANALYSIS = Analysis(
    "portfolio",
    PortfolioSettings,
    steps=(
        Step("explore", explore, ignores=frozenset({"seed", "rating", "score", "demand", "optimise"})),
        Step("rate", rate, ignores=frozenset({"demand", "optimise"})),
        Step("price", price),
    ),
    tables=TABLES,
)
