"""What a fitted demand model expects of each offer when its price changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from keelmark.portfolio._columns import Codes, Floats
from keelmark.portfolio._logit import Logit


@dataclass(frozen=True)
class Response:
    offers: pd.DataFrame
    price: Floats  # before any test
    group: Codes
    slopes: slice  # the groups' price slopes among the coefficients
    design: Floats  # at that price
    predictor: Floats
    fit: Logit

    def acceptance(self, change: Floats | float) -> Floats:
        slope = self.fit.coefficients[self.slopes][self.group]
        return np.asarray(self.fit.ceiling * expit(self.predictor + slope * np.log1p(change)))

    def gradient(self, change: Floats, values: Floats) -> Floats:
        """Of the sum of acceptance times `values`, by the coefficients and the ceiling."""
        curve = self.acceptance(change) / self.fit.ceiling
        steepness = values * self.fit.ceiling * curve * (1 - curve)
        gradient = np.append(steepness @ self.design, values @ curve)
        gradient[self.slopes] += np.bincount(self.group, steepness * np.log1p(change))
        return gradient

    def elasticity(self, number: int) -> tuple[float, float]:
        """The change in the logarithm of a group's volume for one in that of its prices, and its standard error."""
        within = self.group == number
        at = self.slopes.start + number
        slope = self.fit.coefficients[at]
        curve = expit(self.predictor[within])
        steepness = curve * (1 - curve) / curve.sum()
        elasticity = float(slope * steepness.sum())
        gradient = np.append((steepness * (slope * (1 - 2 * curve) - elasticity)) @ self.design[within], 0)
        gradient[at] += steepness.sum()
        return elasticity, self.fit.error_of(gradient)
