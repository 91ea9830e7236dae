"""Everything that the methods may be told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._methods.berquist_sherman import Interpolation
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import name_origins


@dataclass(frozen=True)
class Weights:
    """The methods' weights in the selected ultimate: for the `newest` few origins, for `origins`, or else for all."""

    methods: Mapping[str, float]
    newest: int | None = None
    origins: Sequence[str | int] = ()

    def __post_init__(self) -> None:
        if "selected" in self.methods:
            raise UsageError("The selected ultimate cannot be weighted into itself.")


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    factors: Factors = field(default_factory=Factors)
    exposure: str | None = None
    """The book's exposure to use. Default: premium, or else exposure."""
    expected: ByOrigin | None = None
    trend: float = 0.0
    decay: float = 1.0
    iterations: int = 2
    severity_trend: float | None = None
    """For case adequacy. Default: that of paid per closed claim."""
    interpolation: Interpolation = "linear"
    points: int = 5
    significance: float = 0.05
    weights: Sequence[Weights] = ()
    """A later rule replaces an earlier one for its origins."""
    simulations: int = 10_000
    seed: int = 0

    def _fixed_by_origin(self, whole: Triangle) -> Self:
        """For a triangle with fewer origins, each of which keeps its prior."""
        expected = self.expected
        if expected is not None:
            ratios = by_origin("expected", expected, whole.origins)
            if isinstance(expected, int | float | np.number):
                ratios *= (1 + self.trend) ** (np.arange(1 - len(ratios), 1) * whole.origin_months / 12)
            expected = dict(zip(whole.origins, ratios, strict=True))
        return replace(self, expected=expected)


def weights_by_method(rules: Sequence[Weights], origins: tuple[str, ...]) -> dict[str, Floats]:
    weights = {method: np.zeros(len(origins)) for rule in rules for method in rule.methods}
    for rule in rules:
        chosen = by_origin("origins", dict.fromkeys(rule.origins, 1.0), origins) == 1
        if rule.newest:
            chosen[-rule.newest :] = True
        for method, by_row in weights.items():
            by_row[chosen if rule.origins or rule.newest else slice(None)] = rule.methods.get(method, 0.0)
    if (bare := sum(weights.values(), np.zeros(len(origins))) == 0).any():
        raise Refusal(f"No weights are given for {name_origins(origins, bare)}. Begin with a rule for all origins.")
    return {method: by_row for method, by_row in weights.items() if by_row.any()}
