"""Means, errors and a ranking from the sums in each bin, however those were added up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

FALSE_ALARM = 0.01  # the chance that any of the variables that are noise is called predictive


@dataclass(frozen=True)
class BinSums:
    """Over the rows whose target y and exposure w are known, with r = y - centre * w. One entry a bin."""

    centre: float
    count: NDArray[np.float64]
    w: NDArray[np.float64]
    r: NDArray[np.float64]
    ww: NDArray[np.float64]
    rw: NDArray[np.float64]
    rr: NDArray[np.float64]

    def means(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Sum of y over sum of w, and its standard error as a ratio estimator. NaN where there is none."""
        exposure = np.where(self.w > 0, self.w, np.nan)
        shift = self.r / exposure
        squares = np.maximum(self.rr - 2 * shift * self.rw + shift**2 * self.ww, 0)
        squares[squares < 1e-13 * self.rr] = 0  # what rounding leaves of rows that are all alike
        spare = np.where(self.count > 1, self.count - 1, np.nan)
        mean = self.centre + shift
        mean[np.abs(mean) < 1e-13 * abs(self.centre)] = 0
        return mean, np.sqrt(squares * self.count / spare) / exposure


def rank_predictors(profiles: Mapping[str, BinSums]) -> list[dict[str, Any]]:
    """Those whose profile is not flat, by its spread; then the rest, by the evidence."""
    rows = [{"variable": name, **_evidence(sums)} for name, sums in profiles.items()]
    for row in rows:
        row["predictive"] = row["p_value"] < FALSE_ALARM / len(rows)
    rows.sort(key=lambda row: (0, -row["spread"]) if row["predictive"] else (1, row["p_value"]))
    return [{"rank": rank, **row} for rank, row in enumerate(rows, 1)]


def _evidence(sums: BinSums) -> dict[str, Any]:
    used = sums.w > 0
    w = sums.w[used]
    r = sums.r[used]
    rr = sums.rr[used]
    if len(w) < 2 or not rr.any():
        return {"spread": 0.0, "chi_square": 0.0, "degrees_of_freedom": 0, "p_value": 1.0}
    # A bin's own variance guards against one huge loss in it; the pooled one, against its having had no loss yet.
    variance = np.maximum(rr, rr.sum() / w.sum() * w)
    level = (r * w / variance).sum() / (w**2 / variance).sum()
    chi_square = float(((r - level * w) ** 2 / variance).sum())
    between = (r**2 / w).sum() - r.sum() ** 2 / w.sum() - (rr / w * (1 - w / w.sum())).sum()
    return {
        "spread": float(np.sqrt(max(between, 0) / w.sum())),
        "chi_square": chi_square,
        "degrees_of_freedom": len(w) - 1,
        "p_value": float(chdtrc(len(w) - 1, chi_square)),
    }
