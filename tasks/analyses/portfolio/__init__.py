"""[portfolio.NAME]: exploration, a rating plan and score, and the response to price."""

from tasks.analyses.portfolio.settings import PortfolioSettings
from tasks.analyses.portfolio.steps import explore_data, price, rate
from tasks.analyses.portfolio.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis(
    "portfolio",
    PortfolioSettings,
    steps=(
        Step("explore", explore_data, ignores=frozenset({"seed", "rating", "score", "demand", "optimise"})),
        Step("rate", rate, ignores=frozenset({"demand", "optimise"})),
        Step("price", price),
    ),
    tables=TABLES,
    extras=("glum", "sklearn.ensemble"),
)
