"""A layer, the terms on which it settles, and its risk premium in closed form."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import UsageError
from keelmark.layers._curve import Piece
from keelmark.severity import GeneralisedPareto


@dataclass(frozen=True, kw_only=True)
class Layer:
    """`limit` in excess of `excess`, on each loss."""

    excess: float
    limit: float = math.inf

    def __post_init__(self) -> None:
        if not (0 <= self.excess < math.inf and self.limit > 0):
            raise UsageError(f"The layer {self.name} needs an excess of zero or more and a positive limit.")

    @property
    def name(self) -> str:
        return f"{'unlimited' if self.limit == math.inf else f'{self.limit:,.15g}'} xs {self.excess:,.15g}"


@dataclass(frozen=True, kw_only=True)
class Settlement:
    """Every loss is taken to be paid at once, `years` after it occurs (formula 5.3)."""

    years: float = 0.0
    index_rate: float = 0.0
    """The yearly growth of the index by which the clause moves a layer's bottom and top."""
    discount_rate: float = 0.0
    index_from: float = 0.0
    """The years after the loss at which the index has its base; negative for a base before it."""
    discount_to: float = 0.0
    """The years after the loss to which payments are discounted; negative for a premium paid before it."""

    def __post_init__(self) -> None:
        rates_hold = -1 < self.index_rate < 1 and -1 < self.discount_rate < 1
        if not (rates_hold and 0 <= self.years < math.inf and math.isfinite(self.index_from + self.discount_to)):
            raise UsageError("A settlement needs years of zero or more, and its rates as fractions such as 0.04.")

    @property
    def discount(self) -> float:
        return math.pow(1 + self.discount_rate, self.discount_to - self.years)

    def bounds(self, layer: Layer) -> tuple[float, float]:
        """The layer's bottom and top after indexation."""
        index = math.pow(1 + self.index_rate, self.years - self.index_from)
        return index * layer.excess, index * (layer.excess + layer.limit)


AT_ONCE = Settlement()


def layer_premium(
    layer: Layer, severity: GeneralisedPareto, *, threshold: float, frequency: float, settlement: Settlement = AT_ONCE
) -> float:
    """The expected cost of `frequency` losses that exceed `threshold` by `severity` (formulas 5.1 and 5.3).

    >>> round(layer_premium(Layer(excess=3, limit=4), GeneralisedPareto(0.5, 1), threshold=1, frequency=10), 6)
    5.0
    """
    if not 0 <= frequency < math.inf:
        raise UsageError(f"A frequency is zero or more, not {frequency}.")
    require_above(layer, settlement, threshold)
    bottom, top = settlement.bounds(layer)
    piece = Piece(threshold, np.array([severity.xi]), np.array([severity.beta]))
    cost = piece.integral(np.array([bottom]), np.array([top])).item()
    return frequency * settlement.discount * cost if frequency else 0.0


def require_above(layer: Layer, settlement: Settlement, threshold: float) -> None:
    bottom = settlement.bounds(layer)[0]
    if not bottom >= threshold:
        raise UsageError(
            f"The layer {layer.name} starts at {bottom:,.6g}, below the threshold of {threshold:,.15g} from which "
            "losses are modelled. Lower the threshold."
        )
