"""Least squares on more rows than memory holds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._aliasing import inverse_of
from keelmark.portfolio._columns import Floats, numbers, require
from keelmark.portfolio._factors import Factor
from keelmark.portfolio.bins import BLANK

BLOCK = 8192  # rows added up at a time, however they arrive


@dataclass(frozen=True)
class LinearFit:
    """A least-squares regression, from `fit_linear`."""

    coefficients: pd.DataFrame
    """A data frame with a row for each term, the intercept first: `variable`, `level` (blank for a number), `estimate`,
    the classical `std_error` and the `robust_std_error` (HC1)."""
    rows: int
    """The number of rows used."""
    rows_left_out: int
    """The number of rows left out for a blank number, or a weight of zero."""
    r_squared: float
    """The share of the target's weighted variance that the fit explains, not adjusted for the number of terms."""
    residual_std: float
    """The standard deviation of the residual of a row of weight 1, in the target's unit."""


def fit_linear(
    data: pd.DataFrame | Callable[[], Iterable[pd.DataFrame]],
    target: str,
    variables: Sequence[str],
    *,
    weight: str | None = None,
    levels: Mapping[str, Sequence[str]] | None = None,
) -> LinearFit:
    """Fit a linear regression with an intercept by least squares, on data that need not fit in memory.

    The robust errors (HC1) hold where the variance differs from row to row. Rows with a blank number are left out.

    Args:
        data: A data frame, or a function that takes no arguments and yields it in pieces. The function is called twice,
            and must give the same rows each time.
        target: The numeric column to explain.
        variables: A list of the columns that explain it.
        weight: The column of weights, zero or more, such as exposure. By default every row has a weight of 1.
        levels: A mapping from each variable that is not a number to a list of its levels as text, the base first. A
            blank is the level "(blank)". By default every variable is a number.

    Returns:
        A `LinearFit`.

    Raises:
        UsageError: If there is no variable, the target is among them, or a column is missing or should hold numbers.
        DataError: If a number is infinite, a weight is negative, or a row has a level that is not listed.
        Refusal: If the complete rows are too few, the target or a variable does not vary, or terms cannot be told
            apart.

    Source:
        Standard.

    Example:
        >>> line = pd.DataFrame({"x": [0, 1, 2, 3], "y": [1.0, 3.1, 4.9, 7.0]})
        >>> fit_linear(line, "y", ["x"]).coefficients["estimate"].round(2).tolist()
        [1.03, 1.98]
    """
    if not variables or target in variables:
        raise UsageError("A linear fit needs at least one variable, and the target cannot be among them.")
    design = _Design(data, target, variables, weight, levels or {})
    terms = [name if level is None else f"{name} = {level}" for name, level in design.terms]
    with one_thread():
        rows, total, mean, products = _moments(design.blocks(), len(terms) + 1)
        spare = rows - len(terms) - 1
        if spare < 1:
            raise Refusal(f"{rows} complete rows are too few for {len(terms) + 1} coefficients. Use fewer variables.")
        if not products[-1, -1]:
            raise Refusal(f"{target} is the same in every row, so there is nothing to explain.")
        inverse = inverse_of(products[:-1, :-1], terms, "the complete rows")
        slopes = inverse @ products[:-1, -1]
        squares, score_products = _residual_sums(design.blocks(), mean, slopes)

        # From the mean and the slopes, which are uncorrelated, to the intercept and the slopes.
        bread = np.zeros_like(products)
        bread[0, 0] = 1 / total
        bread[0, 1:] = -mean[:-1] @ inverse
        bread[1:, 1:] = inverse
        classical = squares / spare * np.array([1 / total + mean[:-1] @ inverse @ mean[:-1], *np.diag(inverse)])
        robust = rows / spare * np.maximum(np.diag(bread @ score_products @ bread.T), 0)
        estimates = [mean[-1] - mean[:-1] @ slopes, *slopes]
    coefficients = pd.DataFrame([("(intercept)", None), *design.terms], columns=["variable", "level"]).assign(
        estimate=estimates, std_error=np.sqrt(classical), robust_std_error=np.sqrt(robust)
    )
    r_squared = float(1 - squares / products[-1, -1])
    return LinearFit(coefficients, rows, design.rows_read - rows, r_squared, float(np.sqrt(squares / spare)))


class _Design:
    """The complete rows, as blocks that hold a line for each term, then the target, then the weight."""

    def __init__(
        self,
        data: pd.DataFrame | Callable[[], Iterable[pd.DataFrame]],
        target: str,
        variables: Sequence[str],
        weight: str | None,
        levels: Mapping[str, Sequence[str]],
    ) -> None:
        self._data = data
        self._names = [*variables, target]
        self._weight = weight
        self._factors = {name: Factor(name, tuple(levels[name])) for name in variables if name in levels}
        self.terms = [(name, level) for name in variables for level in (levels[name][1:] if name in levels else [None])]
        self.rows_read = 0
        if constant := [name for name, factor in self._factors.items() if len(factor.levels) < 2]:
            raise Refusal(f"{constant[0]} has one level only. Leave it out.")

    def blocks(self) -> Iterator[Floats]:
        self.rows_read = 0
        waiting = np.empty((len(self.terms) + 2, 0))
        for frame in [self._data] if isinstance(self._data, pd.DataFrame) else self._data():
            self.rows_read += len(frame)
            lines = self._lines(frame)
            waiting = np.hstack([waiting, lines]) if waiting.size else lines
            while waiting.shape[1] >= BLOCK:
                yield np.ascontiguousarray(waiting[:, :BLOCK])
                waiting = waiting[:, BLOCK:]
        if waiting.size:
            yield np.ascontiguousarray(waiting)

    def _lines(self, frame: pd.DataFrame) -> Floats:
        parts = []
        for name in self._names:
            if factor := self._factors.get(name):
                codes = factor.codes(frame)
                require(frame, codes >= 0, f"{name} is none of the levels given (a blank is {BLANK})")
                parts.append(np.equal.outer(np.arange(1, len(factor.levels)), codes))
            else:
                parts.append(numbers(frame, name))
        weights = numbers(frame, self._weight) if self._weight else np.ones(len(frame))
        require(frame, ~(weights < 0), f"{self._weight} is negative")
        lines = np.vstack([*parts, weights])
        complete = ~np.isnan(lines).any(axis=0) & (weights > 0)
        return lines if complete.all() else lines[:, complete]


def _moments(blocks: Iterable[Floats], size: int) -> tuple[int, float, Floats, Floats]:
    """Rows, weight, means and centred cross-products. Each block is centred on itself, so nothing large cancels."""
    rows = 0
    total = 0.0
    mean = np.zeros(size)
    products = np.zeros((size, size))
    for block in blocks:
        weights = block[-1]
        added = float(block[-1].sum())
        centred = block[:-1] - block[:-1, :1]  # leaves a constant at exactly zero
        shift = centred @ weights / added
        centred -= shift[:, None]
        centred *= np.sqrt(weights)
        apart = block[:-1, 0] + shift - mean
        share = added / (total + added)
        products += centred @ centred.T + np.outer(apart, apart) * total * share
        mean += apart * share
        rows = rows + len(weights)
        total = total + added
    return rows, total, mean, products


def _residual_sums(blocks: Iterable[Floats], mean: Floats, slopes: Floats) -> tuple[float, Floats]:
    """The weighted sum of squared residuals, and the cross-products of the scores for the mean and the slopes."""
    squares = 0.0
    products = np.zeros((len(mean), len(mean)))
    for block in blocks:
        scores = np.ones((len(mean), block.shape[1]))
        np.subtract(block[:-2], mean[:-1, None], out=scores[1:])
        residuals = block[-2] - mean[-1] - slopes @ scores[1:]
        squares += float(block[-1] @ residuals**2)
        scores *= block[-1] * residuals
        products += scores @ scores.T
    return squares, products
