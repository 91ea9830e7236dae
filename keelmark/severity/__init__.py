"""The size of one loss: the families, their fit to incomplete and pooled losses, and the choice among them.

Start with `fit_severity`, which fits one family to losses recorded above a threshold, or `fit_pooled` for several
databases. `select_fit` chooses among fits, and `p_values`, `diagnostics` and `forecast_test` show how well one holds.
To state a severity instead, use `make_severity` or a class such as `Lognormal`; `FAMILIES` maps each family's name to
its class, and all have the methods of `Severity`.

In the formulas, f is the density, F the distribution function, S = 1 - F the survival function and H a threshold.
Amounts may be in any one unit of money.
"""

from keelmark.severity._families.base import Severity
from keelmark.severity._families.burr import Burr
from keelmark.severity._families.by_name import FAMILIES, make_severity
from keelmark.severity._families.capped import Capped
from keelmark.severity._families.champernowne import Champernowne
from keelmark.severity._families.exponential import Exponential
from keelmark.severity._families.gamma import Gamma
from keelmark.severity._families.generalised_beta import GeneralisedBeta
from keelmark.severity._families.gpd import GeneralisedPareto
from keelmark.severity._families.log_stable import LogStable
from keelmark.severity._families.lognormal import Lognormal
from keelmark.severity._families.pareto import Pareto, SinglePareto
from keelmark.severity._families.spliced import Spliced
from keelmark.severity._families.truncated import Truncated
from keelmark.severity._families.weibull import Weibull
from keelmark.severity._fitting.companions import naive_fit, trimmed_fit, without_reporting
from keelmark.severity._fitting.draws import ParameterDraws
from keelmark.severity._fitting.fit import SeverityFit, fit_pooled, fit_severity
from keelmark.severity._fitting.reporting import ReportingCurve
from keelmark.severity._fitting.sample import Source
from keelmark.severity._goodness_of_fit.as_recorded import share_of_cost_unrecorded
from keelmark.severity._goodness_of_fit.diagnostics import Diagnostics, diagnostics
from keelmark.severity._goodness_of_fit.forecast import Forecast, ForecastTest, forecast_test
from keelmark.severity._goodness_of_fit.p_values import PValues, p_values
from keelmark.severity._goodness_of_fit.recorded import recorded_part, refit_above
from keelmark.severity._goodness_of_fit.selection import Selection, select_fit
from keelmark.severity._goodness_of_fit.thresholds import higher_thresholds, share_above

__all__ = [
    "FAMILIES",
    "Burr",
    "Capped",
    "Champernowne",
    "Diagnostics",
    "Exponential",
    "Forecast",
    "ForecastTest",
    "Gamma",
    "GeneralisedBeta",
    "GeneralisedPareto",
    "LogStable",
    "Lognormal",
    "PValues",
    "ParameterDraws",
    "Pareto",
    "ReportingCurve",
    "Selection",
    "Severity",
    "SeverityFit",
    "SinglePareto",
    "Source",
    "Spliced",
    "Truncated",
    "Weibull",
    "diagnostics",
    "fit_pooled",
    "fit_severity",
    "forecast_test",
    "higher_thresholds",
    "make_severity",
    "naive_fit",
    "p_values",
    "recorded_part",
    "refit_above",
    "select_fit",
    "share_above",
    "share_of_cost_unrecorded",
    "trimmed_fit",
    "without_reporting",
]
