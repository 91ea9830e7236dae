"""[delinquency.NAME]: trips and fates, claim rates, and the reserve for delinquent mortgages."""

from tasks.analyses.delinquency.distribution import reserve_risk
from tasks.analyses.delinquency.fates import find_fates
from tasks.analyses.delinquency.figures import FIGURES
from tasks.analyses.delinquency.reserve import set_reserve
from tasks.analyses.delinquency.settings import DelinquencySettings, ReserveSettings
from tasks.analyses.delinquency.tables import TABLES
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis(
    "delinquency",
    DelinquencySettings,
    steps=(
        Step("fates", find_fates, ignores=frozenset({*ReserveSettings.model_fields, "seed"})),
        Step("reserve", set_reserve),
    ),
    tables=TABLES,
    risk=reserve_risk,
    figures=FIGURES,
)
