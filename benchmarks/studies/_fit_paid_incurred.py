"""Fits the constants of paid_incurred, by maximum likelihood on real outcomes."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from benchmarks.datasets.schedule_p import Squares
from benchmarks.studies._fit_calibration import SHAPES, log_density
from keelmark import Refusal
from keelmark.reserving._paid_incurred.blend import Constants, blend, scales
from keelmark.reserving._paid_incurred.evidence import PairEvidence, Side, gather
from keelmark.reserving._paid_incurred.pair import pair_of

START = Constants(
    doubt=10, paid_noise=0.3, random=0.5, systemic=0.5, disagreement=0.5, short_history=0.5, tail_weight=0.5, skew=0.3
)


@dataclass(frozen=True)
class Sample:
    """A row per triangle whose paid cells are all above zero."""

    evidence: np.ndarray  # triangle, field, origin; a small triangle is filled out with origins that have no business
    outcomes: np.ndarray
    weights: np.ndarray
    companies: np.ndarray
    first_years: np.ndarray


def sample_of(decades: list[Squares]) -> Sample:
    evidence = []
    rows = []
    for squares in decades:
        everyone = np.ones(len(squares.companies), dtype=bool)
        for size, skip, weight in SHAPES:
            both = (squares.triangles(measure, everyone, size, skip) for measure in ("paid", "case incurred"))
            for number, (paid, incurred) in enumerate(zip(*both, strict=True)):
                known = paid.as_of(paid.origins[-1])
                if np.nanmin(known.values) <= 0:
                    continue
                try:
                    pair = pair_of(known, incurred.as_of(paid.origins[-1]), None, "paid")
                except Refusal:
                    continue
                found = gather(pair, squares.premium[number, skip : skip + size])
                evidence.append(np.pad([*found.paid, *found.incurred, *found[2:]], ((0, 0), (0, 10 - size))))
                outcome = paid.latest.sum() - known.latest.sum()
                rows.append((outcome, weight, squares.companies[number], squares.first_year))
    return Sample(np.array(evidence), *np.transpose(rows))


def fit(sample: Sample, chosen: np.ndarray) -> Constants:
    fields = np.ascontiguousarray(sample.evidence[chosen].swapaxes(0, 1))
    count = len(Side._fields)
    evidence = PairEvidence(Side(*fields[:count]), Side(*fields[count : 2 * count]), *fields[2 * count :])
    varies = scales(evidence, blend(evidence, START), START)[:, -1] > 0

    def surprise(free: np.ndarray) -> float:
        trial = _constants(free)
        estimate = blend(evidence, trial)
        errors = (sample.outcomes[chosen] - estimate.payments.sum(axis=1))[varies]
        scale = scales(evidence, estimate, trial)[varies, -1]
        densities = log_density(errors, scale, trial.tail_weight, trial.skew)
        return -float(np.average(densities, weights=sample.weights[chosen][varies]))

    start = [*np.log(START[:-1]), np.arctanh(START.skew)]
    best = minimize(surprise, start, method="L-BFGS-B", options={"ftol": 1e-9})
    return Constants(*(float(f"{value:.2g}") for value in _constants(best.x)))


def _constants(free: np.ndarray) -> Constants:
    return Constants(*np.exp(free[:-1]), np.tanh(free[-1]))
