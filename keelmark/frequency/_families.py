"""The frequency families by name."""

from collections.abc import Mapping
from types import MappingProxyType

from keelmark.frequency._base import Frequency
from keelmark.frequency._binomial import Binomial
from keelmark.frequency._negative_binomial import NegativeBinomial
from keelmark.frequency._poisson import Poisson, SeasonalPoisson
from keelmark.severity._parametric import family_named

FAMILIES: Mapping[str, type[Frequency]] = MappingProxyType(
    {kind.family: kind for kind in (Poisson, NegativeBinomial, Binomial, SeasonalPoisson)}
)


def make_frequency(family: str, **parameters: float) -> Frequency:
    """A frequency with stated parameters.

    >>> make_frequency("poisson", rate=12)
    Poisson(rate=12.0)
    """
    return family_named(family, FAMILIES, "frequency").stated(parameters)
