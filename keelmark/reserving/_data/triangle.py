"""The development triangle."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from keelmark._limits import MOST_SEGMENTS, too_many_segments
from keelmark.calendar import MONTH, last_day_of, month_index
from keelmark.errors import DataError, Refusal
from keelmark.reserving._arrays import Floats, Mask
from keelmark.reserving._data.axes import (
    age_grid,
    last_full_month,
    origin_grid,
    parse_age,
    parse_origins,
    parse_period,
    valuation_day,
)
from keelmark.reserving._display import Displayed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Triangle(Displayed):
    """A development triangle: cumulative amounts, a row per origin and a column per age in months.

    Rows and columns are put in calendar order, and any that the calendar has between them are added as unknown.

    Args:
        values: A table of origins by ages, kept as a read-only array. NaN or None is unknown; zero is zero.
        origins: A label for each row, written 1991, 1991Q1 or 1991-01, and kept as a string. A fiscal year or a
            half-year goes by its first month.
        ages: The age of each column, in whole months from the start of the origin period.
        origin_months: The length of an origin period in months: 1, 3, 6 or 12. By default the labels or their spacing
            show it.

    Raises:
        DataError: If a label cannot be read or is repeated, or the values are not numbers, are infinite, or do not fit
            the labels.

    Example:
        >>> from keelmark.reserving import Triangle
        >>> triangle = Triangle([[10, 15], [12, None]], origins=[2021, 2023], ages=[12, 24])
        >>> triangle.origins
        ('2021', '2022', '2023')
        >>> triangle.latest.tolist()
        [15.0, nan, 12.0]
    """

    values: Floats
    origins: tuple[str, ...]
    ages: tuple[int, ...]
    origin_months: int

    def __init__(
        self, values: ArrayLike, *, origins: Iterable[object], ages: Iterable[int], origin_months: int | None = None
    ) -> None:
        given = _amounts(values)
        periods = parse_origins(origins, origin_months)
        months = [parse_age(age) for age in ages]
        if given.size == 0:
            raise DataError("The triangle has no cells.")
        if given.shape != (len(periods), len(months)):
            raise DataError(f"The values have shape {given.shape}, for {len(periods)} origins and {len(months)} ages.")
        _require_distinct("Origin", periods)
        _require_distinct("Age", months)
        for row, column in np.argwhere(np.isinf(given)):
            raise DataError(f"Origin {periods[row]} at age {months[column]} is infinite. Correct the cell.")

        rows = {period: row for row, period in enumerate(origin_grid(periods))}
        columns = {age: column for column, age in enumerate(age_grid(months))}
        grid = np.full((len(rows), len(columns)), np.nan)
        grid[np.ix_([rows[period] for period in periods], [columns[age] for age in months])] = given
        grid.flags.writeable = False
        vars(self).update(
            values=grid, origins=tuple(map(str, rows)), ages=tuple(columns), origin_months=periods[0].months
        )

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        value: str,
        origin: str = "origin",
        age: str = "age",
        valuation: str | None = None,
        cumulative: bool = True,
        origin_months: int | None = None,
    ) -> Self:
        """Build a triangle from a long frame, with one row per cell.

        Args:
            frame: A DataFrame with an origin, an age or a valuation, and an amount in each row.
            value: The name of the column of amounts.
            origin: The name of the column of origin periods.
            age: The name of the column of ages, in months from the start of the origin.
            valuation: The name of a column of dates or periods, to use in place of `age`. By default a column called
                "valuation" is used if there is no column of ages.
            cumulative: Whether the amounts are totals to date, as by default. If False they are movements, and an
                unknown one leaves every later total of its origin unknown.
            origin_months: The length of an origin period in months: 1, 3, 6 or 12. By default the labels or their
                spacing show it.

        Raises:
            DataError: If a column is missing, a cell appears twice, or a label or an amount cannot be read.
        """
        if valuation is None and age not in frame.columns and "valuation" in frame.columns:
            valuation = "valuation"
        _require_columns(frame, origin, valuation or age, value)
        rows, origins = pd.factorize(frame[origin], use_na_sentinel=False)
        periods = parse_origins(origins, origin_months)
        given_ages: Any = frame[age] if valuation is None else None
        if valuation is not None:
            starts = np.array([period.first_month for period in periods], dtype=np.int64)
            diagonals, dates = pd.factorize(frame[valuation], use_na_sentinel=False)
            months = np.array([month_index(valuation_day(day)) for day in dates], dtype=np.int64)
            given_ages = months[diagonals] - starts[rows] + 1
        columns, ages = pd.factorize(given_ages, use_na_sentinel=False)
        for label in ages:  # before a table is laid out for what may be a column of amounts
            parse_age(label)
        counts = np.zeros((len(origins), len(ages)), dtype=np.int64)
        np.add.at(counts, (rows, columns), 1)
        for row, column in np.argwhere(counts > 1):
            raise DataError(
                f"Origin {origins[row]} at age {ages[column]} appears {counts[row, column]} times. "
                "Remove the duplicates, or split the data by segment."
            )
        values = np.full(counts.shape, np.nan)
        values[rows, columns] = _amounts(_plain(frame[value]))
        triangle = cls(values, origins=origins, ages=ages, origin_months=origin_months)
        return triangle if cumulative else triangle.with_values(triangle.values.cumsum(axis=1))

    @classmethod
    def from_wide(cls, frame: pd.DataFrame, *, origin_months: int | None = None) -> Self:
        """Build a triangle from a frame laid out as one.

        Args:
            frame: A DataFrame of cumulative amounts, with origins in the index and ages in months across the top.
            origin_months: The length of an origin period in months: 1, 3, 6 or 12. By default the labels or their
                spacing show it.

        Raises:
            DataError: If a label or an amount cannot be read, or a label is repeated.
        """
        ages: Any = frame.columns
        return cls(_plain(frame), origins=frame.index, ages=ages, origin_months=origin_months)

    @classmethod
    def by_segment(cls, frame: pd.DataFrame, *, by: str | Sequence[str], **options: Any) -> dict[Hashable, Self]:
        """Build a triangle for each segment of a long frame.

        Args:
            frame: A DataFrame with one row per segment and cell.
            by: The name of the column that tells the segments apart, or a list of such names.
            **options: Those of `from_frame`, of which `value` must be given.

        Returns:
            A dict of triangles by the segment's value, which is a tuple if `by` names several columns.

        Raises:
            DataError: If a column is missing, a segment's rows do not make a triangle, or there are too many segments.
        """
        keys = [by] if isinstance(by, str) else list(by)
        _require_columns(frame, *keys)
        segments = frame.groupby(keys, dropna=False)
        if segments.ngroups > MOST_SEGMENTS:
            raise DataError(too_many_segments(f"Splitting by {', '.join(keys)}", segments.ngroups))
        triangles: dict[Hashable, Self] = {}
        for key, rows in segments:
            segment = key[0] if len(keys) == 1 else key
            try:
                triangles[segment] = cls.from_frame(rows, **options)
            except DataError as error:
                raise DataError(f"Segment {segment}: {error}") from None
        return triangles

    @property
    def valuations(self) -> NDArray[np.int64]:
        """When each cell is valued, in months from the start of the first origin."""
        return np.add.outer(self.origin_months * np.arange(len(self.origins)), self.ages)

    @property
    def valuation_dates(self) -> tuple[date, ...]:
        """The date of each diagonal that has a known cell, oldest first."""
        first = first_month(self)
        return tuple(last_day_of(first + int(months) - 1) for months in np.unique(self.valuations[self._known]))

    @property
    def latest(self) -> Floats:
        """Each origin's last known amount."""
        columns = len(self.ages) - 1 - self._known[:, ::-1].argmax(axis=1)
        return np.asarray(self.values[np.arange(len(columns)), columns])

    @property
    def _known(self) -> Mask:
        return ~np.isnan(self.values)

    def as_of(self, day: date | str | int) -> Self:
        """The triangle as it stood at an earlier valuation, without the later origins, ages and diagonals.

        Args:
            day: The valuation: a date, or a period such as 1991 or "1991Q2" that stands for its end. A month counts
                only once it has ended.

        Raises:
            Refusal: If nothing was known by then.
        """
        due = self.valuations <= months_until(self, day)
        values = np.where(due, self.values, np.nan)
        seen = np.flatnonzero(~np.isnan(values).all(axis=0))
        if len(seen) == 0:
            raise Refusal(f"Nothing in the triangle was known by {day}.")
        rows = max(int(np.count_nonzero(due[:, seen].any(axis=1))), 1)
        ages = [self.ages[column] for column in seen]
        return type(self)(values[:rows, seen], origins=self.origins[:rows], ages=ages, origin_months=self.origin_months)

    def with_values(self, values: ArrayLike) -> Self:
        """A triangle with other amounts on the same origins and ages.

        Args:
            values: A table of cumulative amounts in the shape of this triangle's `values`. NaN or None is unknown.

        Raises:
            DataError: If the shape differs, or an amount is infinite or not a number.
        """
        grid = _amounts(values).copy()
        if grid.shape != self.values.shape or np.isinf(grid).any():
            raise DataError(f"The values must be finite or unknown, in the shape {self.values.shape}.")
        grid.flags.writeable = False
        other = copy(self)
        vars(other).update(values=grid)
        return other

    def link_ratios(self) -> pd.DataFrame:
        """Each amount over the one before it, under the earlier age. A ratio from zero is NaN."""
        wide = self.to_frame()
        return (wide.shift(-1, axis="columns") / wide.where(wide != 0)).iloc[:, :-1]

    def to_frame(self) -> pd.DataFrame:
        """The triangle laid out wide."""
        return pd.DataFrame(
            self.values,
            index=pd.Index(self.origins, name="origin"),
            columns=pd.Index(self.ages, name="age"),
            copy=True,
        )


def first_month(triangle: Triangle) -> int:
    return parse_period(triangle.origins[0]).first_month


def months_until(triangle: Triangle, day: date | str | int) -> int:
    """`day` on the scale of `Triangle.valuations`."""
    return last_full_month(day) + 1 - first_month(triangle)


def row_of(triangle: Triangle, origin: object) -> int | None:
    """None if the triangle does not reach so far. A period of another length must not pass for its first part."""
    period = parse_period(origin)
    months = triangle.origin_months
    row, within = divmod(period.first_month - first_month(triangle), months)
    if within or max(period.months, MONTH) not in (MONTH, months):  # a month can be the label of a longer period
        raise Refusal(
            f"{origin} is not one of the triangle's periods, which are {months} months long. "
            f"Name whole origins, such as {triangle.origins[-1]}."
        )
    return row if 0 <= row < len(triangle.origins) else None


def _require_columns(frame: pd.DataFrame, *names: str) -> None:
    for name in names:
        if name not in frame.columns:
            raise DataError(f'There is no column "{name}" among {", ".join(map(str, frame.columns))}.')


def _plain(cells: "pd.DataFrame | pd.Series[Any]") -> NDArray[Any]:
    return np.where(cells.notna(), cells.to_numpy(), np.nan)


def _amounts(values: ArrayLike) -> Floats:
    try:
        # A masked cell is unknown; a plain conversion would expose whatever lies under the mask.
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"A triangle's values must be a table of numbers: {error}.") from None


def _require_distinct(kind: str, labels: Iterable[object]) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise DataError(f"{kind} {label} appears {count} times. Give each once.")
