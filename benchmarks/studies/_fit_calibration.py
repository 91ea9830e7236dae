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
    return fit_to(sample_of(decades, basis, tuning_only=True))


def log_density(errors: np.ndarray, scale: np.ndarray, tail_weight: float, skew: float) -> np.ndarray:
    """Of Johnson's SU, up to a constant."""
    scores = unstretch(errors / scale, tail_weight, skew)
    slopes = np.cosh(tail_weight * scores) + skew * np.sinh(tail_weight * scores)
    return -(scores**2) / 2 - np.log(scale * slopes)


def sample_of(decades: list[Squares], basis: Basis, *, tuning_only: bool) -> np.ndarray:
    """A row per triangle: its company, first year, outcome and weight, and then its evidence."""
    rows = []
    for squares, measure in product(decades, MEASURES[basis]):
        chosen = squares.tunes | (not tuning_only)
        for size, skip, weight in SHAPES:
            triangles = squares.triangles(measure, chosen, size, skip)
            for company, square in zip(squares.companies[chosen], triangles, strict=True):
                triangle = square.as_of(square.origins[-1])
                try:
                    evidence = gather_evidence(recent_variances(develop(triangle).checked()), MATURITY_POWERS[basis])
                except Refusal:
                    continue
                if evidence.variance[-1] > 0 and evidence.size[-1] > 0:
                    outcome = square.latest.sum() - triangle.latest.sum()
                    share = 1 if np.nanmin(triangle.values) > 0 else SPARSE_WEIGHT
                    totals = (part[-1] for part in evidence)
                    rows.append([company, squares.first_year, outcome, weight * share, *totals])
    return np.array(rows)


def fit_to(sample: np.ndarray) -> Calibration:
    _, _, outcomes, weights, *totals = sample.T

    def surprise(constants: np.ndarray) -> float:
        trial = Calibration(*constants)
        reserve, kept, scale = centre_and_scale(Evidence(*totals), trial)
        densities = log_density(outcomes - kept * reserve, scale, trial.tail_weight, trial.skew)
        return -float(np.average(densities, weights=weights))

    best = minimize(surprise, Calibration(0.5, 1, 1, 0.5, 0.5, 0), bounds=BOUNDS, method="L-BFGS-B")
    return Calibration(*best.x.round(2).tolist())
