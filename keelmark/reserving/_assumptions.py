"""Everything that the methods may be told."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from keelmark._wording import some_of
from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arguments import require_whole
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle, row_of
from keelmark.reserving._methods.berquist_sherman import Interpolation
from keelmark.reserving._methods.expected_loss import stated_ratios
from keelmark.reserving._occurrence import Occurrence
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import begun_origins, name_origins


@dataclass(frozen=True)
class Weights:
    """A rule that weights the methods in the selected ultimate.

    It holds for the `newest` few origins and for `origins`, or for all origins if neither is given.
    """

    methods: Mapping[str, float]
    """Weights by the method's name, which are scaled to add up to 1. A method that is left out gets none."""
    newest: int | None = None
    """How many of the newest origins the rule is for."""
    origins: Sequence[str | int] = ()
    """The origins that the rule is for, by label, such as `[1990, 1991]`."""

    def __post_init__(self) -> None:
        if "selected" in self.methods:
            raise UsageError("The selected ultimate cannot be weighted into itself.")
        if self.newest is not None:
            require_whole("newest", self.newest, least=1)


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The actuary's choices for a `Valuation`. Each method reads those that it needs."""

    factors: Factors = field(default_factory=Factors)
    """How link ratios become development factors. Default: volume-weighted over all origins, with no tail."""
    exposure: str | None = None
    """The name of the book's exposure to use. Default: premium, or else exposure."""
    expected: ByOrigin | None = None
    """The expected loss ratio or loss cost, as in `bornhuetter_ferguson`. Default: the chain ladder's mean."""
    trend: float = 0.0
    """The yearly growth of the loss ratio or loss cost from origin to origin, as a fraction. Default: none."""
    decay: float = 1.0
    """In Cape Cod, an origin n years away counts `decay**n`. Default: 1, so that all count alike."""
    iterations: int = 2
    """How many times Benktander applies Bornhuetter-Ferguson. Default: 2."""
    severity_trend: float | None = None
    """The yearly trend for `berquist_sherman_case`, as a fraction. Default: that of paid per closed claim."""
    interpolation: Interpolation = "linear"
    """For `berquist_sherman_settlement`: "linear", the default, or "exponential"."""
    points: int = 5
    """How many of each origin's last projections `retrospective` fits a line through. Default: 5."""
    significance: float = 0.05
    """The p-value below which `retrospective` counts a slope as significant. Default: 0.05."""
    weights: Sequence[Weights] = ()
    """The rules for the method "selected". A later rule replaces an earlier one for its origins."""
    simulations: int = 10_000
    """The number of bootstrap replicates. Default: 10,000."""
    seed: int = 0
    """The bootstrap's random seed. Default: 0."""
    occurrence: Occurrence | None = None
    """With it, a part-run origin is reserved for the losses that have occurred. Default: for its whole period."""

    def _fixed_by_origin(self, whole: Triangle) -> Self:
        """For a triangle with fewer origins, each of which keeps its prior."""
        if self.expected is None:
            return self
        ratios = stated_ratios(whole, self.expected, self.trend)
        return replace(self, expected=dict(zip(whole.origins, ratios, strict=True)))


def weights_by_method(rules: Sequence[Weights], triangle: Triangle) -> dict[str, Floats]:
    origins = triangle.origins
    weights = {method: np.zeros(len(origins)) for rule in rules for method in rule.methods}
    for rule in rules:
        chosen = by_origin("weights", dict.fromkeys(rule.origins, 1.0), triangle) == 1
        if rule.newest:
            chosen[max(begun_origins(triangle).sum() - rule.newest, 0) :] = True
        for method, by_row in weights.items():
            by_row[chosen if rule.origins or rule.newest else slice(None)] = rule.methods.get(method, 0.0)
    bare = sum(weights.values(), np.zeros(len(origins))) == 0
    if bare.any():
        raise Refusal(f"No weights are given for {name_origins(origins, bare)}. Begin with a rule for all origins.")
    return {method: by_row for method, by_row in weights.items() if by_row.any()}


def idle_weight_notes(rules: Sequence[Weights], triangle: Triangle) -> Iterator[str]:
    if idle := [origin for rule in rules for origin in rule.origins if row_of(triangle, origin) is None]:
        yield f"The weights name {some_of(idle)}, which the triangle does not have."
