"""All that is known of one segment's claims."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle

SUMS = (("incurred", "paid", "outstanding"), ("reported_count", "closed_count", "open_count"))
EXPOSURES = ("premium", "exposure")
_BALANCES = ("outstanding", "open_count")


@dataclass(frozen=True, eq=False)
class Book:
    """One segment's triangles by name, with its premium or exposure by origin.

    The methods know paid, outstanding, incurred, reported_count, closed_count and open_count. The third of a kind
    follows from the other two: `incurred = paid + outstanding` and `reported_count = closed_count + open_count`.

    Args:
        triangles: A mapping from names to triangles. All are put on the origins and ages of the measure, or of the
            first if the measure follows from the others.
        measure: The name of the triangle to project. The default is "paid".
        exposures: A mapping from "premium" or "exposure" to its figures: one number for all origins, a list in their
            order, a mapping or Series by origin, or a `Triangle` whose latest amounts are taken. By default there are
            none.
    """

    triangles: Mapping[str, Triangle]
    measure: str = "paid"
    exposures: Mapping[str, ByOrigin] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.triangles:
            raise UsageError("A book needs at least one triangle.")
        grid = self.triangles.get(self.measure) or next(iter(self.triangles.values()))
        triangles = {name: _on_grid(triangle, grid) for name, triangle in self.triangles.items()}
        for whole, first, second in SUMS:
            for name, one, other, sign in (
                (whole, first, second, 1),
                (first, whole, second, -1),
                (second, whole, first, -1),
            ):
                if name not in triangles and one in triangles and other in triangles:
                    triangles[name] = grid.with_values(triangles[one].values + sign * triangles[other].values)
        if self.measure not in triangles:
            raise UsageError(f'There is no triangle "{self.measure}" among {", ".join(triangles)}.')
        exposures = {name: by_origin(name, given, grid) for name, given in self.exposures.items()}
        vars(self).update(triangles=triangles, exposures=exposures)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, measure: str = "paid", **options: Any) -> Self:
        """Build a book from a long frame with a row per cell and a column for each measure.

        Columns named `premium` and `exposure` give each origin's figure in its last known cell. With
        `cumulative=False`, outstanding and open_count are not added up: each follows from the other two of its kind, or
        without them is read as a balance.

        Args:
            frame: A DataFrame, from which `measure` and any of the six measures that the methods know are read.
            measure: The name of the column to project. The default is "paid".
            **options: Those of `Triangle.from_frame`, other than `value`.

        Raises:
            DataError: If a column is missing, a cell appears twice, or a label or an amount cannot be read.
        """
        cumulative = options.pop("cumulative", True)
        names = [name for name in dict.fromkeys([measure, *chain(*SUMS)]) if name in frame]
        if not cumulative:
            implied = {balance for whole, part, balance in SUMS if whole in frame and part in frame}
            names = [name for name in names if name not in implied]
        triangles = {
            name: Triangle.from_frame(frame, value=name, cumulative=cumulative or name in _BALANCES, **options)
            for name in names or [measure]
        }
        exposures = {name: Triangle.from_frame(frame, value=name, **options) for name in EXPOSURES if name in frame}
        return cls(triangles, measure, exposures)

    @property
    def triangle(self) -> Triangle:
        """The triangle of `measure`."""
        return self.triangles[self.measure]

    def __repr__(self) -> str:
        origins = self.triangle.origins
        contents = ", ".join([*self.triangles, *self.exposures])
        return f"Book of {self.measure}, {origins[0]} to {origins[-1]}, with {contents}"

    def as_of(self, day: date | str | int) -> Self:
        """The book as it stood on an earlier date. Premium and exposure stay as they are known today.

        Args:
            day: The valuation: a date, or a period such as 1991 or "1991Q2" that stands for its end.

        Raises:
            Refusal: If nothing was known by then.
        """
        cut = self.triangle.as_of(day)
        due = cut.valuations <= cut.valuations[~np.isnan(cut.values)].max()
        return self._within(cut)._changed(lambda _, values: np.where(due, values, np.nan))

    def _within(self, grid: Triangle) -> Self:
        origins = self.triangle.origins
        exposures = {name: dict(zip(origins, np.asarray(given), strict=True)) for name, given in self.exposures.items()}
        triangles = {name: _on_grid(triangle, grid) for name, triangle in self.triangles.items()}
        return replace(self, triangles=triangles, exposures=exposures)

    def _changed(self, change: Callable[[str, Floats], Floats]) -> Self:
        changed = {
            name: triangle.with_values(change(name, triangle.values)) for name, triangle in self.triangles.items()
        }
        return replace(self, triangles=changed)

    def _need(self, name: str) -> Triangle:
        if name not in self.triangles:
            raise Refusal(f"The method needs {name}, which the data does not have.")
        return self.triangles[name]


def as_book(data: Book | Triangle) -> Book:
    if not isinstance(data, Book | Triangle):
        raise UsageError(f"A Book or a Triangle is needed, not a {type(data).__name__}. Use Book.from_frame.")
    return data if isinstance(data, Book) else Book({"amount": data}, "amount")


def _on_grid(triangle: Triangle, grid: Triangle) -> Triangle:
    if (triangle.origins, triangle.ages) == (grid.origins, grid.ages):
        return triangle
    rows = [triangle.origins.index(origin) if origin in triangle.origins else -1 for origin in grid.origins]
    columns = [triangle.ages.index(age) if age in triangle.ages else -1 for age in grid.ages]
    padded = np.full(np.add(triangle.values.shape, 1), np.nan)
    padded[:-1, :-1] = triangle.values
    return grid.with_values(padded[np.ix_(rows, columns)])
