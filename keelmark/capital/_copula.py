"""Joining simulated risks by a Gaussian or t copula."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark._imports import import_now
from keelmark.capital._scenarios import Floats, checked_columns
from keelmark.errors import UsageError
from keelmark.kernels.seeds import derive_seed

_SLACK = 1e-9
_YEARS_PER_CHUNK = 2**16


@dataclass(frozen=True, eq=False)
class Copula:
    """Gaussian, or Student's t if `degrees_of_freedom` is given. `correlation` has a row for each of `members`.

    A member is the name of a risk, or a list of risks that already have a joint distribution and keep it. These
    are ranked by their sum.
    """

    members: Sequence[str | Sequence[str]]
    correlation: ArrayLike
    degrees_of_freedom: float | None = None

    def __post_init__(self) -> None:
        if self.degrees_of_freedom is not None and not 1 <= self.degrees_of_freedom < math.inf:
            raise UsageError(f"degrees_of_freedom must be 1 or more, not {self.degrees_of_freedom}.")
        names = [" + ".join(group) for group in self._groups]
        object.__setattr__(self, "correlation", _checked_correlation(self.correlation, names))

    def join(self, losses: Mapping[str, ArrayLike], *, seed: int = 0) -> dict[str, Floats]:
        """The same losses, reordered to take the ranks of a sample from the copula. No risk's own figures change."""
        columns = {risk: column.copy() for risk, column in checked_columns(losses).items()}
        self._reorder(columns, seed)
        return columns

    @property
    def _groups(self) -> list[list[str]]:
        return [[member] if isinstance(member, str) else list(member) for member in self.members]

    def _reorder(self, columns: Mapping[str, Floats], seed: int, batches: int = 1) -> None:
        """In place, and within each batch of scenarios i with the same i % `batches`."""
        if sorted(risk for group in self._groups for risk in group) != sorted(columns):
            raise UsageError(f"The copula's members must name each risk once: {', '.join(columns)}.")
        size = len(next(iter(columns.values()))) // batches * batches
        for group, loadings in zip(self._groups, _loadings(np.asarray(self.correlation)), strict=True):
            places = _places_in_order(self._scores(loadings, seed, size).reshape(-1, batches).T)
            tables = [columns[risk][:size].reshape(-1, batches).T for risk in group]
            order = np.argsort(sum(tables), kind="stable") if len(group) > 1 else None
            for table in tables:
                ranked = np.sort(table) if order is None else np.take_along_axis(table, order, axis=1)
                np.put_along_axis(table, places, ranked, axis=1)

    def _scores(self, loadings: Floats, seed: int, size: int) -> Floats:
        freedom, key = float(self.degrees_of_freedom or math.inf), derive_seed(seed, "copula")
        work = functools.partial(import_now("keelmark.capital._scores").scores, loadings, freedom, key)
        return np.concatenate(import_now("keelmark.kernels.chunks").run_chunks(work, size, chunk_size=_YEARS_PER_CHUNK))


def _places_in_order(scores: Floats) -> NDArray[np.int64]:
    """`argsort` of each row, for random scores whose last digits do not matter. It may overwrite them.

    Those digits carry each score's place through a plain sort, which unlike `argsort` stays fast beyond the cache.
    """
    keys, length = np.ascontiguousarray(scores), scores.shape[1]
    places, low_bits = keys.view(np.int64), 2 ** length.bit_length() - 1
    places &= ~low_bits
    places |= np.arange(length)
    keys.sort()
    places &= low_bits
    return places


def _loadings(correlation: Floats) -> Floats:
    """The Cholesky factor, which here may be singular, as for two risks with a correlation of 1."""
    rest, factor = correlation.copy(), np.zeros_like(correlation)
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
        for row, column in np.argwhere(is_broken):
            raise UsageError(
                f"The correlation of {names[row]} with {names[column]} is {matrix[row, column]:g}, but {rule}."
            )
    if (smallest := _smallest_eigenvalue(matrix, range(size))) < -_SLACK:
        guilty = list(range(size))
        for place in range(size):
            if _smallest_eigenvalue(matrix, fewer := [other for other in guilty if other != place]) < -_SLACK:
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
