"""A logistic curve that may level off below 1: P = ceiling * expit(design @ coefficients)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, log_expit

from keelmark.errors import Refusal
from keelmark.portfolio._columns import Flags, Floats

# Too slight to move an estimate. A term that the data cannot fix gets a vast error instead of stopping the fit.
RIDGE = 1e-6
BLOCK = 16_384


@dataclass(frozen=True)
class Logit:
    coefficients: Floats
    ceiling: float
    covariance: Floats  # of the coefficients and, last, the ceiling
    log_likelihood: float

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def error_of(self, gradient: Floats) -> float:
        return float(np.sqrt(max(float(gradient @ self.covariance @ gradient), 0)))


def fit_logit(design: Floats, accepted: Flags, ceiling: float | None) -> Logit:
    """A `ceiling` of None is estimated. It is 1 unless a lower one fits clearly better."""
    best = _at_ceiling(design, accepted, ceiling or 1.0, np.zeros(design.shape[1]))
    if ceiling is not None:
        return best
    search = minimize_scalar(
        lambda height: -_at_ceiling(design, accepted, height, best.coefficients).log_likelihood,
        bounds=(accepted.mean(), 1),
        method="bounded",
        options={"xatol": 1e-5},
    )
    if -search.fun < best.log_likelihood + 1.353:  # a likelihood-ratio test at 5%, on the boundary
        return best
    lower = _at_ceiling(design, accepted, float(search.x), best.coefficients)
    curve = expit(design @ lower.coefficients)
    slopes = np.column_stack([design * (lower.ceiling * (1 - curve))[:, None], np.ones(len(curve))])
    information = products(slopes, curve / (lower.ceiling * (1 - lower.ceiling * curve)))
    covariance = np.asarray(np.linalg.inv(information), dtype=np.float64)
    return Logit(lower.coefficients, lower.ceiling, covariance, lower.log_likelihood)


def products(design: Floats, weights: Floats) -> Floats:
    """X'WX and the ridge, without a second copy of X."""
    total = RIDGE * np.eye(design.shape[1])
    for start in range(0, len(design), BLOCK):
        block = design[start : start + BLOCK] * np.sqrt(weights[start : start + BLOCK, None])
        total += block.T @ block
    return total


def _at_ceiling(design: Floats, accepted: Flags, ceiling: float, start: Floats) -> Logit:
    """Fisher scoring, with the step halved until it gains."""
    log_gap = np.log1p(-ceiling) if ceiling < 1 else -np.inf

    def evaluate(coefficients: Floats) -> tuple[float, Floats, Floats]:
        predictor = design @ coefficients
        log_curve = log_expit(predictor)
        log_no = np.logaddexp(log_gap, np.log(ceiling) + log_curve - predictor)
        value = np.where(accepted, np.log(ceiling) + log_curve, log_no).sum() - RIDGE / 2 * coefficients @ coefficients
        return float(value), np.exp(log_curve), np.exp(log_curve - predictor - log_no)

    coefficients = start
    value, curve, damping = evaluate(coefficients)
    for _ in range(500):
        score = design.T @ ((accepted - ceiling * curve) * damping) - RIDGE * coefficients
        information = products(design, ceiling * curve * (1 - curve) * damping)
        step = np.linalg.solve(information, score)
        if score @ step > 1e-9:
            for _ in range(40):
                tried = evaluate(coefficients + step)
                if tried[0] > value:
                    break
                step /= 2
            if tried[0] > value + 1e-10:
                coefficients = coefficients + step
                (value, curve, damping) = tried
                continue
        return Logit(coefficients, ceiling, np.pad(np.linalg.inv(information), (0, 1)), value)
    raise Refusal("The model of acceptance did not settle. Use fewer controls, or state the ceiling.")
