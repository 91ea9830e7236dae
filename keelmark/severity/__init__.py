"""The size of one loss: the families, their fit to incomplete and pooled losses, and the choice among them."""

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
from keelmark.severity._families.weibull import Weibull
from keelmark.severity._fitting.companions import naive_fit, trimmed_fit, without_reporting
from keelmark.severity._fitting.draws import ParameterDraws
from keelmark.severity._fitting.fit import SeverityFit, fit_pooled, fit_severity
from keelmark.severity._fitting.reporting import ReportingCurve
from keelmark.severity._fitting.sample import Source
from keelmark.severity._goodness_of_fit.diagnostics import Diagnostics, diagnostics
from keelmark.severity._goodness_of_fit.forecast import Forecast, ForecastTest, forecast_test
from keelmark.severity._goodness_of_fit.p_values import PValues, p_values
from keelmark.severity._goodness_of_fit.selection import Selection, select_fit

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
    "Weibull",
    "diagnostics",
    "fit_pooled",
    "fit_severity",
    "forecast_test",
    "make_severity",
    "naive_fit",
    "p_values",
    "select_fit",
    "trimmed_fit",
    "without_reporting",
]
