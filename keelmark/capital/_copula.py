"""Joining simulated risks by a Gaussian or t copula."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._reordering import rank_by, shuffle
from keelmark.capital._scenarios import Floats, checked_columns
from keelmark.capital._scores import scores
from keelmark.errors import UsageError
from keelmark.kernels.seeds import derive_seed

_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Copula:
    """A Gaussian or Student's t copula, which makes separately simulated risks dependent.

    Give it to `aggregate`, or call `join` for the reordered losses themselves.

    Raises:
        UsageError: If the degrees of freedom are below 1 or infinite, or the correlations are not a symmetric, positive
            semi-definite matrix of the right size with 1 on its diagonal.
    """

    members: Sequence[str | Sequence[str]]
    """What is joined. A member is the name of a risk, or a list of risks that already have a joint distribution and
    keep it. These are ranked by their sum."""
    correlation: ArrayLike
    """A matrix with a row and a column for each of `members`, or one number for every pair. It is the copula's
    parameter, not the linear correlation of the losses."""
    degrees_of_freedom: float | None = None
    """Those of Student's t, 1 or more. The default, None, gives the Gaussian copula."""

    def __post_init__(self) -> None:
        if self.degrees_of_freedom is not None and not 1 <= self.degrees_of_freedom < math.inf:
            raise UsageError(f"degrees_of_freedom must be 1 or more, not {self.degrees_of_freedom}.")
        names = [" + ".join(group) for group in self._groups]
        object.__setattr__(self, "correlation", _checked_correlation(self.correlation, names))

    def join(self, losses: Mapping[str, ArrayLike], *, seed: int = 0) -> dict[str, Floats]:
        """Reorder the losses to take the ranks of a sample from the copula. No risk's own figures change.

        Args:
            losses: A mapping from each risk's name to an array of equally likely simulations, all of one length.
            seed: The integer that fixes the copula's sample.

        Returns:
            A dictionary of new arrays with the same losses, by risk.

        Raises:
            UsageError: If `members` does not name each risk once.
            DataError: If the losses are not finite numbers, or the arrays differ in length.
        """
        columns = self._columns(losses, overwrite=False)
        self._shuffle(columns, seed)
        self._reorder(columns, seed)
        return columns

    @property
    def _groups(self) -> list[list[str]]:
        return [[member] if isinstance(member, str) else list(member) for member in self.members]

    def _columns(self, losses: Mapping[str, ArrayLike], *, overwrite: bool) -> dict[str, Floats]:
        """Arrays that may be reordered. One that two risks share is copied even with `overwrite`."""
        columns: dict[str, Floats] = {}
        for risk, column in checked_columns(losses).items():
            is_shared = any(np.shares_memory(column, other) for other in columns.values())
            columns[risk] = column if overwrite and column.flags.writeable and not is_shared else column.copy()
        if sorted(risk for group in self._groups for risk in group) != sorted(columns):
            raise UsageError(f"The copula's members must name each risk once: {', '.join(columns)}.")
        return columns

    def _shuffle(self, columns: Mapping[str, Floats], seed: int) -> None:
        """In place, so that the order in which the losses came, such as sorted, decides no batch and breaks no tie."""
        shuffle(self._losses_of(columns), derive_seed(seed, "shuffle"))

    def _reorder(self, columns: Mapping[str, Floats], seed: int, batches: int = 1) -> None:
        """In place, and within each batch of scenarios i with the same i % `batches`."""
        members = self._losses_of(columns)
        loadings = _loadings(np.asarray(self.correlation))
        freedom = float(self.degrees_of_freedom or math.inf)
        key = derive_seed(seed, "copula")
        rank_by(members, scores(loadings, freedom, key, len(members[0][0])), batches)

    def _losses_of(self, columns: Mapping[str, Floats]) -> list[list[Floats]]:
        return [[columns[risk] for risk in group] for group in self._groups]


def _loadings(correlation: Floats) -> Floats:
    """The Cholesky factor, which here may be singular, as for two risks with a correlation of 1."""
    rest = correlation.copy()
    factor = np.zeros_like(correlation)
    for place in range(len(rest)):
        if rest[place, place] > _SLACK:
            factor[place:, place] = rest[place:, place] / math.sqrt(rest[place, place])
            rest -= np.outer(factor[:, place], factor[:, place])
    return factor


def _checked_correlation(given: ArrayLike, names: Sequence[str]) -> Floats:
    size = len(names)
    try:
        matrix = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size) == 1, 1.0, matrix)
    if matrix.shape != (size, size):
        raise UsageError(f"The correlation matrix needs {size} rows of {size} numbers, for: {', '.join(names)}.")
    faults = {
        "a correlation lies between -1 and 1": ~(np.abs(matrix) <= 1),
        "that of a risk with itself is 1": np.diag(np.abs(np.diag(matrix) - 1) > _SLACK),
        "the matrix must be symmetric and the reverse entry differs": np.abs(matrix - matrix.T) > _SLACK,
    }
    for rule, is_broken in faults.items():
        if is_broken.any():
            row, column = np.argwhere(is_broken)[0]
            raise UsageError(
                f"The correlation of {names[row]} with {names[column]} is {matrix[row, column]:g}, but {rule}."
            )
    smallest = _smallest_eigenvalue(matrix, range(size))
    if smallest < -_SLACK:
        guilty = list(range(size))
        for place in range(size):
            fewer = [other for other in guilty if other != place]
            if _smallest_eigenvalue(matrix, fewer) < -_SLACK:
                guilty = fewer
        raise UsageError(
            f"The correlations among {', '.join(names[place] for place in guilty)} contradict one another: the matrix "
            f"is not positive semi-definite (its smallest eigenvalue is {smallest:.3g}). Revise them, or multiply "
            f"every correlation between two risks by {math.floor(1000 / (1 - smallest)) / 1000:g}."
        )
    matrix.flags.writeable = False
    return matrix


def _smallest_eigenvalue(matrix: Floats, places: Iterable[int]) -> float:
    chosen = list(places)
    return float(np.linalg.eigvalsh(matrix[np.ix_(chosen, chosen)]).min(initial=1.0))
