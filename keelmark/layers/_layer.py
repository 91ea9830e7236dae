"""A layer, the terms on which it settles, and its risk premium in closed form."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import UsageError
from keelmark.layers._curve import Piece
from keelmark.severity import GeneralisedPareto


@dataclass(frozen=True, kw_only=True)
class Layer:
    """An excess-of-loss layer: `limit` in excess of `excess`, on each loss.

    Raises:
        UsageError: If the excess is negative or infinite, or the limit is not above zero.
    """

    excess: float
    """The amount of each loss above which the layer pays, before indexation."""
    limit: float = math.inf
    """The layer's width, in the same unit. By default it is unlimited."""

    def __post_init__(self) -> None:
        if not (0 <= self.excess < math.inf and self.limit > 0):
            raise UsageError(f"The layer {self.name} needs an excess of zero or more and a positive limit.")

    @property
    def name(self) -> str:
        """The layer as it is quoted, such as "3,000 xs 2,000" or "unlimited xs 5,000"."""
        return f"{'unlimited' if self.limit == math.inf else f'{self.limit:,.15g}'} xs {self.excess:,.15g}"


@dataclass(frozen=True, kw_only=True)
class Settlement:
    """The index clause and discounting of a layer.

    Every loss is taken to be paid at once, `years` after it occurs. The defaults neither index nor discount.

    Raises:
        UsageError: If `years` is negative, a time is not finite, or a rate is not between -1 and 1.

    Source:
        Parodi and Bonche (2008), formula 5.3.
    """

    years: float = 0.0
    """The mean time from a loss to its payment, in years."""
    index_rate: float = 0.0
    """The yearly growth, as a fraction, of the index by which the clause moves a layer's bottom and top."""
    discount_rate: float = 0.0
    """The yearly rate at which payments are discounted, as a fraction such as 0.04."""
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
        """The discount factor on a payment: `(1 + discount_rate) ** (discount_to - years)`."""
        return math.pow(1 + self.discount_rate, self.discount_to - self.years)

    def bounds(self, layer: Layer) -> tuple[float, float]:
        """Apply the index clause, which multiplies both ends of a layer by `(1 + index_rate) ** (years - index_from)`.

        Args:
            layer: A `Layer`, before indexation.

        Returns:
            Its bottom and top after indexation. The top of an unlimited layer is infinite.
        """
        index = math.pow(1 + self.index_rate, self.years - self.index_from)
        return index * layer.excess, index * (layer.excess + layer.limit)


AT_ONCE = Settlement()


def layer_premium(
    layer: Layer, severity: GeneralisedPareto, *, threshold: float, frequency: float, settlement: Settlement = AT_ONCE
) -> float:
    """Compute a layer's risk premium in closed form, from a frequency and a generalised Pareto severity.

    It is the frequency, times the discount factor, times the integral of a loss's survival function from the layer's
    indexed bottom to its top.

    Args:
        layer: The `Layer` to price.
        severity: A `keelmark.severity.GeneralisedPareto` for the amount by which a loss exceeds `threshold`.
        threshold: The amount above which losses are modelled, in the layer's unit.
        frequency: The expected number of losses above `threshold`, for the period and exposure to price.
        settlement: The index clause and discounting, as a `Settlement`. By default there is neither.

    Returns:
        The expected cost, with no loading. It is infinite for an unlimited layer whose severity has xi of 1 or more.

    Raises:
        UsageError: If the frequency is negative or not finite, or the indexed layer starts below the threshold.

    Source:
        Parodi and Bonche (2008), formulas 5.1 and 5.3.

    Example:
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
