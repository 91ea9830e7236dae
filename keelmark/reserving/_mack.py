"""Mack's standard error of the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._development import Development, develop, name_link, name_origins
from keelmark.reserving._notes import projection_notes
from keelmark.reserving._reserves import UncertainReserves, checked_levels
from keelmark.reserving._triangle import Triangle


@dataclass(frozen=True, eq=False, kw_only=True)
class Mack(UncertainReserves):
    """`factors` and `sigmas` are by link. One that has no estimate and no use is NaN."""

    factors: NDArray[np.float64]
    sigmas: NDArray[np.float64]

    def quantiles(
        self, levels: ArrayLike, *, fitted_to: Literal["reserve", "ultimate"] = "reserve"
    ) -> NDArray[np.float64]:
        """Quantiles of the total reserve, from a lognormal with Mack's mean and standard error.

        A lognormal `fitted_to` the ultimate is less skewed, and lets the reserve be negative.
        """
        fractions = checked_levels(levels)
        if fitted_to not in ("reserve", "ultimate"):
            raise UsageError(f'fitted_to is "reserve" or "ultimate", not {fitted_to!r}.')
        if self.total_std_error == 0:
            return np.full(fractions.shape, self.reserve.sum())
        shift = self.latest.sum() if fitted_to == "ultimate" else 0.0
        mean = self.reserve.sum() + shift
        if mean <= 0:
            raise Refusal(f"The total {fitted_to} is {mean:,.6g}: a lognormal range needs it above zero.")
        log_variance = np.log1p((self.total_std_error / mean) ** 2)
        scores = np.vectorize(NormalDist().inv_cdf, otypes=[float])(fractions)
        return np.asarray(mean * np.exp(scores * np.sqrt(log_variance) - log_variance / 2) - shift)


def mack(triangle: Triangle) -> Mack:
    """The chain ladder with the standard error of Mack (1993), where Var C[k + 1] = sigma[k]**2 C[k].

    Each link carries the mean square error of a projected amount C forward as

        mse <- f**2 mse + sigma**2 (C + C**2 / S),

    where S is the volume behind the factor f. The same step on the sum of the projected amounts gives the
    total, with the covariance that comes from sharing factors.
    """
    development = develop(triangle)
    _require_no_negatives(development)
    variances = _variances(development)

    projected = development.latest.copy()
    square_errors = np.zeros(len(projected) + 1)
    for link in range(development.first_needed, len(variances)):
        factor, moving = development.factors[link], development.to_come(link)
        amounts = np.append(projected * moving, projected[moving].sum())
        square_errors *= factor**2
        square_errors += variances[link] * amounts * (1 + amounts / development.volumes[link])
        projected[moving] *= factor

    return Mack(
        origins=triangle.origins,
        latest=development.latest,
        reserve=development.reserve(),
        notes=(*projection_notes(development), *_variance_notes(development)),
        std_error=np.sqrt(square_errors[:-1]),
        total_std_error=float(np.sqrt(square_errors[-1])),
        factors=development.factors,
        sigmas=np.sqrt(variances),
    )


def _require_no_negatives(development: Development) -> None:
    triangle, first = development.triangle, development.first_needed
    for row, offset in np.argwhere(triangle.values[:, first:-1] < 0):
        raise Refusal(
            f"Origin {triangle.origins[row]} is negative at age {triangle.ages[first + offset]}, and Mack's "
            "variance is proportional to the cumulative amount. Correct the cell, or use the bootstrap."
        )


def _has_ratio(development: Development) -> NDArray[np.bool_]:
    return np.asarray(development.paired & (development.triangle.values[:, :-1] != 0))


def _variances(development: Development) -> NDArray[np.float64]:
    """sigma**2 by link: sum C (ratio - f)**2 / (n - 1), or Mack's rule once only one ratio is left."""
    values, has_ratio = development.triangle.values, _has_ratio(development)
    before, after = values[:, :-1], values[:, 1:]
    counts = has_ratio.sum(axis=0)
    squares = np.divide(
        (after - development.factors * before) ** 2, before, out=np.zeros(before.shape), where=has_ratio
    )
    estimable = (counts > 1) & ~(has_ratio & (before < 0)).any(axis=0)
    variances = np.divide(squares.sum(axis=0), counts - 1, out=np.full(len(counts), np.nan), where=estimable)

    for link in range(2, len(variances)):
        earlier, previous = variances[link - 2 : link]
        if counts[link:].max() == 1 and not np.isnan(earlier + previous):
            variances[link] = min(previous**2 / earlier, earlier, previous) if earlier > 0 else 0.0

    for link in range(development.first_needed, len(variances)):
        if np.isnan(variances[link]):
            raise Refusal(
                f"The variance {name_link(development.triangle, link)} cannot be estimated from one link "
                "ratio. Mack's rule fills only the last links, and needs variances for the two before them."
            )
    return np.asarray(variances)


def _variance_notes(development: Development) -> Iterator[str]:
    triangle, first = development.triangle, development.first_needed
    has_ratio = _has_ratio(development)
    from_zero = (development.paired & ~has_ratio & (triangle.values[:, 1:] != 0))[:, first:].any(axis=1)
    if from_zero.any():
        yield (
            f"Growth from zero in {name_origins(triangle, from_zero)} counts in the factors but has no link "
            "ratio to count in the variance, so the standard error may be too low."
        )
    extrapolated = np.count_nonzero(has_ratio[:, first:].sum(axis=0) == 1)
    if extrapolated > 1:
        yield f"The last {extrapolated} links have one ratio each, so their variances are extrapolated."
