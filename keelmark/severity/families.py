"""The severity families by name."""

from collections.abc import Mapping
from types import MappingProxyType

from keelmark.severity.base import Severity
from keelmark.severity.exponential import Exponential
from keelmark.severity.gpd import GeneralisedPareto
from keelmark.severity.lognormal import Lognormal
from keelmark.severity.parametric import family_named
from keelmark.severity.weibull import Weibull

_CLASSES: tuple[type[Severity], ...] = (Exponential, Lognormal, Weibull, GeneralisedPareto)
FAMILIES: Mapping[str, type[Severity]] = MappingProxyType({cls.family: cls for cls in _CLASSES})


def make_severity(family: str, **parameters: float) -> Severity:
    """A severity with stated parameters.

    >>> round(make_severity("gpd", xi=0.5, beta=10).mean(), 9)
    20.0
    """
    return family_named(family, FAMILIES, "severity").stated(parameters)
