"""[delinquency.NAME]: trips and fates, claim rates, and the reserve for delinquent mortgages."""

from tasks.analysis import Analysis, Step
from tasks.delinquency.distribution import reserve_risk
from tasks.delinquency.fates import find_fates
from tasks.delinquency.reserve import set_reserve
from tasks.delinquency.settings import DelinquencySettings, ReserveSettings
from tasks.delinquency.tables import TABLES

ANALYSIS = Analysis(
    "delinquency",
    DelinquencySettings,
    steps=(
        Step("fates", find_fates, ignores=frozenset({*ReserveSettings.model_fields, "seed"})),
        Step("reserve", set_reserve),
    ),
    tables=TABLES,
    risk=reserve_risk,
    slow_imports=("keelmark.delinquency",),
)
