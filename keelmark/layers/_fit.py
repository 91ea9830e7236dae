"""A fitted GPD, and the points over which its uncertainty is carried to a premium."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from keelmark.errors import Refusal
from keelmark.layers._curve import Floats, Piece
from keelmark.severity import fit_severity

POINTS = 1024


@cache
def normal_points() -> Floats:
    """Fixed Sobol points for four standard normals, made to have exactly their mean and covariance."""
    points = ndtri(qmc.Sobol(4, scramble=False).random(POINTS) + 0.5 / POINTS)
    return np.asarray(points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / POINTS)).T)


@dataclass(frozen=True, eq=False)
class Fit:
    """A GPD for the losses above `start`. Its errors are those of xi and ln sigma."""

    start: float
    xi: float
    sigma: float
    thresholds: Floats
    """Of each loss that it was fitted to."""

    @classmethod
    def of(cls, amounts: Floats, thresholds: Floats, start: float) -> "Fit":
        thresholds = np.maximum(thresholds, start)
        # The share hidden by higher thresholds matters to the frequency, whose standard error shows it.
        fit = fit_severity(amounts - start, "gpd", threshold=thresholds - start, largest_hidden_share=1.0)
        if not fit.ok or fit.severity is None:
            raise Refusal(fit.status)
        return cls(start, fit.severity.parameters["xi"], fit.severity.parameters["beta"], thresholds)

    @property
    def covariance(self) -> Floats:
        """Formula 5.2, with each loss informing on the GPD above its own threshold. It holds for xi above -0.5."""
        one_loss = np.linalg.inv((1 + self.xi) * np.array([[1 + self.xi, -1.0], [-1.0, 2.0]]))
        slopes = self.slopes(self.thresholds)
        return np.asarray(np.linalg.inv(np.einsum("nia,ij,njb->ab", slopes, one_loss, slopes)), dtype=float)

    def sigma_above(self, amount: float) -> float:
        return self.sigma + self.xi * (amount - self.start)

    def slopes(self, amounts: Floats) -> Floats:
        """For each amount, the derivatives of the same curve's xi and ln sigma above it."""
        sigmas = self.sigma + self.xi * (amounts - self.start)
        slopes = np.zeros((len(amounts), 2, 2))
        slopes[:, 0, 0] = 1
        slopes[:, 1, 0] = (amounts - self.start) / sigmas
        slopes[:, 1, 1] = self.sigma / sigmas
        return slopes

    def errors(self) -> Floats:
        """A row for each point."""
        return normal_points()[:, :2] @ square_root(self.covariance)

    def piece(self, errors: Floats | None = None) -> Piece:
        """As estimated, or moved by each row of errors."""
        xi, log_sigma = np.zeros((2, 1)) if errors is None else errors.T
        return Piece(self.start, self.xi + xi, self.sigma * np.exp(log_sigma))


def square_root(covariance: Floats) -> Floats:
    """Symmetric, and with no spread in a direction whose variance is negative."""
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(np.maximum(variances, 0)) @ directions.T)
