"""[loss_models.NAME]: a frequency and a severity, fitted or stated, and the annual losses they give."""

from tasks.analysis import Analysis, Step
from tasks.loss_models import annual, fit
from tasks.loss_models.annual_settings import AnnualSettings
from tasks.loss_models.settings import LossModelSettings

ANALYSIS = Analysis(
    "loss_models",
    LossModelSettings,
    steps=(
        Step("fit", fit.fit, ignores=frozenset({*AnnualSettings.model_fields, "seed"})),
        Step("simulate", annual.simulate),
    ),
    tables=(*fit.TABLES, *annual.TABLES),
    risk=annual.risk,
)
