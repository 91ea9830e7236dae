"""[loss_models.NAME]: a frequency and a severity, fitted or stated, and the annual losses they give."""

from tasks.analyses.loss_models.annual import tables as annual_tables
from tasks.analyses.loss_models.annual.settings import AnnualSettings
from tasks.analyses.loss_models.annual.step import risk, simulate
from tasks.analyses.loss_models.figures import FIGURES
from tasks.analyses.loss_models.fit import fit_models
from tasks.analyses.loss_models.frequency import tables as frequency_tables
from tasks.analyses.loss_models.scaling import tables as scaling_tables
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity import tables as severity_tables
from tasks.analyses.loss_models.severity.comparison import compare
from tasks.analyses.loss_models.tails import tables as tail_tables
from tasks.machinery.analysis import Analysis, Step

ANALYSIS = Analysis(
    "loss_models",
    LossModelSettings,
    steps=(
        Step("fit", fit_models, ignores=frozenset(AnnualSettings.model_fields)),
        Step("compare", compare, ignores=frozenset(AnnualSettings.model_fields) - {"levels"}),
        Step("simulate", simulate),
    ),
    tables=(
        *severity_tables.TABLES,
        *frequency_tables.TABLES,
        *scaling_tables.TABLES,
        *annual_tables.TABLES,
        *tail_tables.TABLES,
    ),
    risk=risk,
    figures=FIGURES,
)
