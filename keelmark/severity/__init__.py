"""The size of one loss: the families, their fit to losses recorded above a threshold, and the choice."""

from keelmark.severity.base import Severity
from keelmark.severity.exponential import Exponential
from keelmark.severity.families import FAMILIES, make_severity
from keelmark.severity.fit import SeverityFit, fit_severity
from keelmark.severity.gpd import GeneralisedPareto
from keelmark.severity.lognormal import Lognormal
from keelmark.severity.selection import Selection, select_fit
from keelmark.severity.weibull import Weibull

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
