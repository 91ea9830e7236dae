"""The size of one loss: the families, their fit to incomplete and pooled losses, and the choice among them."""

from keelmark.severity._base import Severity
from keelmark.severity._burr import Burr
from keelmark.severity._capped import Capped
from keelmark.severity._champernowne import Champernowne
from keelmark.severity._companions import naive_fit, trimmed_fit, without_reporting
from keelmark.severity._diagnostics import Diagnostics, diagnostics
from keelmark.severity._draws import ParameterDraws
from keelmark.severity._exponential import Exponential
from keelmark.severity._families import FAMILIES, make_severity
from keelmark.severity._fit import SeverityFit, fit_pooled, fit_severity
from keelmark.severity._forecast import Forecast, ForecastTest, forecast_test
from keelmark.severity._gamma import Gamma
from keelmark.severity._generalised_beta import GeneralisedBeta
from keelmark.severity._gpd import GeneralisedPareto
from keelmark.severity._log_stable import LogStable
from keelmark.severity._lognormal import Lognormal
from keelmark.severity._p_values import PValues, p_values
from keelmark.severity._pareto import Pareto, SinglePareto
from keelmark.severity._reporting import ReportingCurve
from keelmark.severity._sample import Source
from keelmark.severity._selection import Selection, select_fit
from keelmark.severity._spliced import Spliced
from keelmark.severity._weibull import Weibull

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
