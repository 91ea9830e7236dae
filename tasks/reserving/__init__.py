"""[reserving.NAME]: triangles, then reserves by each method, then back-tests."""

from tasks.analysis import Analysis, Step
from tasks.reserving.hindsight import look_back
from tasks.reserving.reserve import reserve
from tasks.reserving.risk import reserve_risk
from tasks.reserving.settings import ReservingSettings, TriangleSettings
from tasks.reserving.tables import TABLES
from tasks.reserving.triangles import build_triangles

_AFTER_TRIANGLES = frozenset(ReservingSettings.model_fields.keys() - TriangleSettings.model_fields.keys())

ANALYSIS = Analysis(
    "reserving",
    ReservingSettings,
    steps=(
        Step("triangles", build_triangles, ignores=_AFTER_TRIANGLES | {"seed"}, derived=("expected_magnitude",)),
        Step("reserve", reserve, ignores=frozenset({"backtest", "experiment", "risk_method"})),
        Step("backtest", look_back),
    ),
    tables=TABLES,
    risk=reserve_risk,
)
