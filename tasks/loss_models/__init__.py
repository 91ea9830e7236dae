"""[loss_models.NAME]: a frequency and a severity, fitted or stated, and the annual losses they give."""

from tasks.analysis import Analysis, Step
from tasks.loss_models import annual, comparison, fit
from tasks.loss_models.annual_settings import AnnualSettings
from tasks.loss_models.settings import LossModelSettings
from tasks.loss_models.severity_tables import MODEL_COMPARISONS

ANALYSIS = Analysis(
    "loss_models",
    LossModelSettings,
    steps=(
        Step("fit", fit.fit, ignores=frozenset(AnnualSettings.model_fields)),
        Step("compare", comparison.compare, ignores=frozenset(AnnualSettings.model_fields) - {"levels"}),
        Step("simulate", annual.simulate),
    ),
    tables=(*fit.TABLES, MODEL_COMPARISONS, *annual.TABLES),
    risk=annual.risk,
)
