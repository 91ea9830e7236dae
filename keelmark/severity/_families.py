"""The severity families by name."""

from collections.abc import Mapping
from types import MappingProxyType

from keelmark.severity._base import Severity
from keelmark.severity._exponential import Exponential
from keelmark.severity._gpd import GeneralisedPareto
from keelmark.severity._lognormal import Lognormal
from keelmark.severity._parametric import family_named
from keelmark.severity._weibull import Weibull

_CLASSES: tuple[type[Severity], ...] = (Exponential, Lognormal, Weibull, GeneralisedPareto)
FAMILIES: Mapping[str, type[Severity]] = MappingProxyType({cls.family: cls for cls in _CLASSES})


def make_severity(family: str, **parameters: float) -> Severity:
    """A severity with stated parameters.

    >>> round(make_severity("gpd", xi=0.5, beta=10).mean(), 9)
    20.0
    """
    return family_named(family, FAMILIES, "severity").stated(parameters)
