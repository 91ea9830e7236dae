"""External losses scaled to a target firm: regressions of their size and their number on the firms' features."""

from keelmark.scaling._coefficients import Coefficients
from keelmark.scaling._counts import CountRegression, PredictedCount, regress_counts
from keelmark.scaling._losses import LossRegression, ScaleFactors, regress_losses

__all__ = [
    "Coefficients",
    "CountRegression",
    "LossRegression",
    "PredictedCount",
    "ScaleFactors",
    "regress_counts",
    "regress_losses",
]
