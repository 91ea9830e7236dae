"""Fits the constants of the calibrated method, by maximum likelihood on the tuning companies."""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from benchmarks.datasets.schedule_p import Squares
from keelmark import Refusal
from keelmark.reserving._pattern.projection import develop
from keelmark.reserving._ranges.calibrated import MATURITY_POWERS, Basis, Calibration, centre_and_scale
from keelmark.reserving._ranges.evidence import Evidence, gather_evidence, recent_variances
from keelmark.reserving._ranges.skewed import unstretch

# (size, origins skipped, weight). The smaller squares add other sizes and valuation years, and overlap the full one.
SHAPES = ((10, 0, 1.0), (8, 0, 0.3), (8, 2, 0.3), (5, 0, 0.15), (5, 5, 0.15))
MEASURES: dict[Basis, tuple[str, ...]] = {"paid": ("paid",), "incurred": ("incurred", "case incurred")}
# Left free, shrink would learn the redundancy of posted bulk reserves and cut true IBNR with it.
BOUNDS = Calibration((0, 1), (0, 2), (0.1, 3), (0, 2), (0.1, 1.2), (-0.9, 0.9))
# Sparse triangles have outliers of their own, which must not set the tails for all.
SPARSE_WEIGHT = 0.3


def fit(decades: list[Squares], basis: Basis) -> Calibration:
    rows = []
    for squares, measure in product(decades, MEASURES[basis]):
        for size, skip, weight in SHAPES:
            for square in squares.triangles(measure, squares.tunes, size, skip):
                triangle = square.as_of(square.origins[-1])
                try:
                    evidence = gather_evidence(recent_variances(develop(triangle).checked()), MATURITY_POWERS[basis])
                except Refusal:
                    continue
                if evidence.variance[-1] > 0 and evidence.size[-1] > 0:
                    outcome = square.latest.sum() - triangle.latest.sum()
                    share = 1 if np.nanmin(triangle.values) > 0 else SPARSE_WEIGHT
                    rows.append([outcome, weight * share, *(part[-1] for part in evidence)])
    outcomes, weights, *totals = np.transpose(rows)

    def surprise(constants: np.ndarray) -> float:
        trial = Calibration(*constants)
        reserve, kept, scale = centre_and_scale(Evidence(*totals), trial)
        scores = unstretch((outcomes - kept * reserve) / scale, trial.tail_weight, trial.skew)
        slopes = np.cosh(trial.tail_weight * scores) + trial.skew * np.sinh(trial.tail_weight * scores)
        return float(np.average(scores**2 / 2 + np.log(scale * slopes), weights=weights))

    best = minimize(surprise, Calibration(0.5, 1, 1, 0.5, 0.5, 0), bounds=BOUNDS, method="L-BFGS-B")
    return Calibration(*best.x.round(2).tolist())
