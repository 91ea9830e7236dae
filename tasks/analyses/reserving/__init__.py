"""[reserving.NAME]: triangles, then reserves by each method, then back-tests."""

from tasks.analyses.reserving.backtests import run_backtests
from tasks.analyses.reserving.figures import FIGURES
from tasks.analyses.reserving.reserve import reserve
from tasks.analyses.reserving.risk import reserve_risk
from tasks.analyses.reserving.settings import ReservingSettings, TriangleSettings
from tasks.analyses.reserving.tables import TABLES
from tasks.analyses.reserving.triangles import build_triangles
from tasks.machinery.analysis import Analysis, Step

_AFTER_TRIANGLES = frozenset(ReservingSettings.model_fields.keys() - TriangleSettings.model_fields.keys())

ANALYSIS = Analysis(
    "reserving",
    ReservingSettings,
    steps=(
        Step(
            "triangles",
            build_triangles,
            ignores=_AFTER_TRIANGLES | {"seed"},
            derived=("expected_magnitude", "policy_months", "stated_shares"),
        ),
        Step("reserve", reserve, ignores=frozenset({"backtest", "experiment", "risk_method"})),
        Step("backtest", run_backtests),
    ),
    tables=TABLES,
    risk=reserve_risk,
    figures=FIGURES,
)
