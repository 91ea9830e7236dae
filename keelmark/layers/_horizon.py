"""The excess beyond which the market's own losses no longer tell what a layer costs."""

import math

import numpy as np

from keelmark.layers._curve import Floats, SeverityCurve
from keelmark.layers._fit import Fit

_DEEPEST = 40.0  # in minus the logarithm of the survival
_STEPS = 40


def pricing_horizon(fit: Fit) -> float:
    """The lowest excess at which the cost of a thin layer has a standard deviation equal to itself (section 4.1)."""
    estimated = SeverityCurve(fit.piece())
    drawn = SeverityCurve(fit.piece(fit.errors()))

    def amounts(depths: Floats) -> Floats:
        return np.asarray(fit.start + fit.sigma * (np.expm1(fit.xi * depths) / fit.xi if fit.xi else depths))

    low = 0.0
    high = min(_DEEPEST, 600 / max(fit.xi, 1))
    for _ in range(4):
        depths = np.linspace(low, high, _STEPS + 1)
        beyond = drawn.survival(amounts(depths)).std(axis=0) >= estimated.survival(amounts(depths))[0]
        if not beyond.any():
            return math.inf
        low = depths[beyond.argmax() - 1]
        high = depths[beyond.argmax()]
    return float(amounts(np.array([high]))[0])
