"""The size of one loss: the families, their fit to losses recorded above a threshold, and the choice."""

from keelmark.severity._base import Severity
from keelmark.severity._exponential import Exponential
from keelmark.severity._families import FAMILIES, make_severity
from keelmark.severity._fit import SeverityFit, fit_severity
from keelmark.severity._gpd import GeneralisedPareto
from keelmark.severity._lognormal import Lognormal
from keelmark.severity._selection import Selection, select_fit
from keelmark.severity._weibull import Weibull

__all__ = [
    "FAMILIES",
    "Exponential",
    "GeneralisedPareto",
    "Lognormal",
    "Selection",
    "Severity",
    "SeverityFit",
    "Weibull",
    "fit_severity",
    "make_severity",
    "select_fit",
]
