"""External losses scaled to a target firm: regressions of their size and their number on the firms' features.

Start with `regress_losses`. Its result's `scale_to` gives the factors that a `keelmark.severity.Source` takes as
`scale`. `regress_counts` does the same for the number of losses, and its result's `predict` gives the target's
frequency. Give a size, such as staff or premium, as its logarithm, both in the regressors and in the target.
"""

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
