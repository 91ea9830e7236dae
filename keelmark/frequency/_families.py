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
    """Build a frequency from its family's name and stated parameters.

    Args:
        family: One of "poisson", "negative_binomial", "binomial" and "seasonal_poisson".
        **parameters: A number for each field of the family's class, such as `rate` in losses a year.

    Returns:
        A `Frequency` of that family.

    Raises:
        UsageError: If the family is unknown, or a parameter is missing, unknown or out of range.

    Source:
        Standard.

    Example:
        >>> make_frequency("poisson", rate=12)
        Poisson(rate=12.0)
        >>> make_frequency("negative_binomial", rate=12, shape=4).variance()  # 12 + 12^2 / 4
        48.0
    """
    return family_named(family, FAMILIES, "frequency").stated(parameters)
