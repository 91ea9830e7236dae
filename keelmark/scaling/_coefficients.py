"""Estimated coefficients, and their robust covariance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

from keelmark.errors import Refusal, UsageError
from keelmark.severity._numbers import Floats

Rows = NDArray[np.intp] | slice
FEWEST_FIRMS = 3


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A regression's estimated coefficients, with their robust errors."""

    terms: tuple[str, ...]
    """The names of the terms: "constant", and then the regressors in the order given."""
    values: Floats
    """The estimates, as an array in the order of `terms`."""
    moves: Floats
    """Independent changes in the values of one standard error each: a row for each term, and a column a change."""
    freedom: Floats
    """The degrees of freedom of each one's t statistic."""

    @property
    def estimates(self) -> dict[str, float]:
        """The estimates by term."""
        return self._named(self.values)

    @property
    def covariance(self) -> Floats:
        """The estimates' covariance matrix, in the order of `terms`."""
        return np.asarray(self.moves @ self.moves.T)

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors by term."""
        return self._named(self._errors)

    @property
    def p_values(self) -> dict[str, float]:
        """The two-sided p-value of each coefficient being zero, by term, from Student's t."""
        return self._named(2 * stdtr(self.freedom, -np.abs(self.values) / np.maximum(self._errors, 1e-150)))

    def interval(self, term: str, level: float = 0.95) -> tuple[float, float]:
        """The lower and upper ends of a two-sided confidence interval for one coefficient, from Student's t.

        Args:
            term: One of the names in `terms`.
            level: The confidence level, as a fraction between 0 and 1.

        Raises:
            UsageError: If there is no such term, or the level is out of range.
        """
        if term not in self.terms:
            raise UsageError(f"There is no term {term!r}. Choose from {', '.join(self.terms)}.")
        if not 0 < level < 1:
            raise UsageError(f"The level is a fraction between 0 and 1, such as 0.95, not {level}.")
        reach = self._named(stdtrit(self.freedom, (1 + level) / 2))[term] * self.std_errors[term]
        return self.estimates[term] - reach, self.estimates[term] + reach

    @property
    def _errors(self) -> Floats:
        return np.asarray(np.linalg.norm(self.moves, axis=1))

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.terms, values.tolist(), strict=True))


def rows_by_firm(firms: ArrayLike | None, rows: int) -> list[NDArray[np.intp]] | None:
    if firms is None:
        return None
    names = np.asarray(firms).astype(str)
    if names.shape != (rows,):
        raise UsageError(f"There are {rows:,} rows but {names.size:,} firms. Give one a row.")
    _, index, sizes = np.unique(names, return_inverse=True, return_counts=True)
    if len(sizes) < FEWEST_FIRMS:
        raise Refusal(f"Scaling compares firms, and there are only {len(sizes)}. It needs {FEWEST_FIRMS} or more.")
    return np.split(np.argsort(index, kind="stable"), np.cumsum(sizes)[:-1])


def robust_moves(
    scores: Floats, information: Callable[[Rows], Floats], firms: list[NDArray[np.intp]] | None
) -> tuple[Floats, Floats]:
    """A square root of the estimates' covariance, and the degrees of freedom of each estimate.

    Without firms this is White's sandwich with the n / (n - k) correction (HC1). With them it is the jackknife
    over firms, each left out by one Newton step: the plain clustered sandwich is too small when a few large firms
    have most of the rows, as they do in a loss database. Its degrees of freedom are Satterthwaite's, from each firm's
    part in the variance, so that they are few where few firms decide a coefficient.
    """
    rows, terms = scores.shape
    whole = information(slice(None))
    if firms is None:
        shifts = np.linalg.solve(whole, scores.T).T
        weight = rows / (rows - terms)
        freedom = np.full(terms, float(rows - terms))
    else:
        each = np.array([information(own) for own in firms])
        others = np.linalg.pinv(whole - each, rcond=1e-10, hermitian=True)
        shifts = np.einsum("fij,fj->fi", others, np.array([scores[own].sum(axis=0) for own in firms]))
        inverse = np.linalg.pinv(whole, hermitian=True)
        parts = np.einsum("ij,fjk,ik->fi", inverse, each, inverse)
        effective_firms = parts.sum(axis=0) ** 2 / (parts**2).sum(axis=0)
        weight = 1 - 1 / len(firms)
        freedom = np.maximum(effective_firms - 1, 1.0)
    return np.transpose(np.linalg.qr(shifts, mode="r")) * np.sqrt(weight), freedom


def weighted_information(matrix: Floats, weights: Floats) -> Callable[[Rows], Floats]:
    return lambda rows: matrix[rows].T @ (matrix[rows] * weights[rows, None])
