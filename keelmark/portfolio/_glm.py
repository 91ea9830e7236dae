"""One log-link GLM on rating cells. With factors alone, the cells' sums give the same fit as the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from keelmark.errors import Refusal
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._aliasing import inverse_of
from keelmark.portfolio._columns import Codes, Floats
from keelmark.portfolio._libraries import optional

POISSON = 1.0
GAMMA = 2.0


@dataclass(frozen=True)
class Glm:
    coefficients: Floats
    variances: Floats
    dispersion: float
    fitted: Floats  # by cell


def fit_glm(
    design: sparse.csr_array, terms: Sequence[str], cell: Codes, y: Floats, weight: Floats, power: float
) -> Glm:
    """Rows with mean mu and variance dispersion * mu**power / weight. The design's first column is the intercept."""
    glum = optional("glum", "A rating plan")
    if len(y) <= len(terms):
        raise Refusal(f"{len(y)} rows with claims are too few for {len(terms)} coefficients. Use fewer factors.")
    weights, totals = (np.bincount(cell, values, design.shape[0]) for values in (weight, weight * y))
    used = weights > 0
    unit = totals.sum() / weights.sum()
    model = glum.GeneralizedLinearRegressor(
        family=glum.TweedieDistribution(power),
        link="log",
        alpha=0,
        fit_intercept=False,
        gradient_tol=1e-9,
        max_iter=200,
    )
    with one_thread():
        with_claims = design[totals > 0]  # full rank on these is what makes the estimate exist
        inverse_of((with_claims.T @ with_claims).toarray(), terms, "the policies with claims")
        means = totals[used] / weights[used] / unit
        model.fit(sparse.csc_matrix(design[used]), means, sample_weight=weights[used])
        coefficients = np.array(model.coef_, dtype=np.float64)
        coefficients[0] += np.log(unit)
        fitted = np.exp(design @ coefficients)
        information = (design.T @ (design * (weights * fitted ** (2 - power))[:, None])).toarray()
        inverse = inverse_of(information, terms, "the policies")
        # glum judges by the whole book's gradient, which a thin level hardly moves: one scoring step settles those.
        step = inverse @ (design.T @ ((totals - weights * fitted) * fitted ** (1 - power)))
    if not np.abs(step).max() < 1e-2:
        raise Refusal(
            f"The fit did not settle at {terms[int(np.argmax(np.abs(step)))]}. Join thin levels, or set a cap."
        )
    coefficients += step
    fitted = np.exp(design @ coefficients)
    pearson = float((weight * (y - fitted[cell]) ** 2 / fitted[cell] ** power).sum() / (len(y) - len(terms)))
    dispersion = max(pearson, 1.0) if power == POISSON else pearson
    return Glm(coefficients, dispersion * np.diag(inverse), dispersion, fitted)
