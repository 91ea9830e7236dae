"""A regression's terms as a matrix, checked and freed of their units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import DataError, Refusal, UsageError
from keelmark.severity._numbers import Floats, as_numbers

CONSTANT = "constant"
ROWS_A_TERM = 5


@dataclass(frozen=True, eq=False)
class Design:
    terms: tuple[str, ...]
    matrix: Floats
    """A row for each observation; the first column is the constant."""

    @classmethod
    def checked(cls, regressors: Mapping[str, ArrayLike], rows: int, what: str) -> Self:
        if CONSTANT in regressors:
            raise UsageError(f'"{CONSTANT}" is the name of the intercept. Rename that regressor.')
        names = list(regressors.keys())
        columns = [one_a_row(regressors[name], rows, f"values of {name}") for name in names]
        design = cls((CONSTANT, *names), np.column_stack([np.ones(rows), *columns]))
        needed = ROWS_A_TERM * len(design.terms)
        if rows < needed:
            raise Refusal(f"There are {rows:,} {what}, and this regression needs {needed}. Use fewer regressors.")
        for name, column in zip(names, columns, strict=True):
            if np.ptp(column) <= 1e-12 * np.abs(column).max():
                raise Refusal(f"{name} is the same for all {what}, so its effect cannot be estimated. Leave it out.")
        own_part = np.abs(np.diag(np.linalg.qr(design.standard, mode="r"))) / np.sqrt(rows)
        if own_part.min() < 1e-7:
            name = design.terms[int(np.argmax(own_part < 1e-7))]
            raise Refusal(f"Among the {what}, {name} follows from the regressors before it. Leave it out.")
        return design

    @cached_property
    def to_units(self) -> Floats:
        """Turns coefficients of `standard` into those of `matrix`."""
        centres = self.matrix[:, 1:].mean(axis=0)
        spreads = self.matrix[:, 1:].std(axis=0)
        change = np.diag(np.concatenate([[1.0], 1 / spreads]))
        change[0, 1:] = -centres / spreads
        return change

    @cached_property
    def standard(self) -> Floats:
        """With mean 0 and variance 1, so that premiums in dollars fit as well as premiums in billions."""
        return np.asarray(self.matrix @ self.to_units)

    def values(self, target: Mapping[str, float]) -> Floats:
        """The target as a row, with NaN for the terms it leaves unstated."""
        if unknown := [name for name in target if name not in self.terms[1:]]:
            raise UsageError(f"The target states {unknown[0]}, which is no regressor. Use {', '.join(self.terms[1:])}.")
        if not np.isfinite(as_numbers(list(target.values()), "target's values")).all():
            raise UsageError("The target's values must be finite numbers.")
        return np.array([1.0, *(target.get(name, np.nan) for name in self.terms[1:])])


def one_a_row(values: ArrayLike, rows: int, name: str, *, may_be_infinite: bool = False) -> Floats:
    numbers = as_numbers(values, name)
    if numbers.shape not in ((), (rows,)):
        raise UsageError(f"There are {rows:,} rows but {numbers.size:,} {name}. Give one, or one a row.")
    numbers = np.broadcast_to(numbers, rows)
    wrong = np.isnan(numbers) if may_be_infinite else ~np.isfinite(numbers)
    if wrong.any():
        raise DataError(
            f"{wrong.sum():,} {name} are missing or infinite, the first in row {wrong.argmax() + 1:,}. "
            "Correct them or leave those rows out."
        )
    return numbers
