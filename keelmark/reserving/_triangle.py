"""The development triangle."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import DataError
from keelmark.reserving._calendar import Period, age_grid, origin_grid, parse_age


@dataclass(frozen=True, eq=False, init=False)
class Triangle:
    """Cumulative amounts, a row per origin and a column per age in months. NaN is unknown; zero is zero.

    Origins are written 1991, 1991Q1 or 1991-01. Rows and columns are put in calendar order, and any that the
    calendar has between them are added as unknown.

    >>> triangle = Triangle([[10, 15], [12, None]], origins=[2021, 2023], ages=[12, 24])
    >>> triangle.origins
    ('2021', '2022', '2023')
    """

    values: NDArray[np.float64]
    origins: tuple[str, ...]
    ages: tuple[int, ...]

    def __init__(self, values: ArrayLike, *, origins: Iterable[str | int], ages: Iterable[int]) -> None:
        given = _amounts(values)
        periods = [Period.parse(origin) for origin in origins]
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
        object.__setattr__(self, "values", grid)
        object.__setattr__(self, "origins", tuple(map(str, rows)))
        object.__setattr__(self, "ages", tuple(columns))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, value: str, origin: str = "origin", age: str = "age") -> Self:
        """Build a triangle from a long frame: one row per cell, cumulative amounts in the column `value`."""
        for name in (origin, age, value):
            if name not in frame.columns:
                raise DataError(f'There is no column "{name}" among {", ".join(map(str, frame.columns))}.')
        rows, origins = pd.factorize(frame[origin], use_na_sentinel=False)
        columns, ages = pd.factorize(frame[age], use_na_sentinel=False)
        counts = np.zeros((len(origins), len(ages)), dtype=np.int64)
        np.add.at(counts, (rows, columns), 1)
        for row, column in np.argwhere(counts > 1):
            raise DataError(
                f"Origin {origins[row]} at age {ages[column]} appears {counts[row, column]} times. "
                "Remove the duplicates, or split the data by segment."
            )
        values = np.full(counts.shape, np.nan)
        values[rows, columns] = _amounts(frame[value].astype(object).where(frame[value].notna(), np.nan))
        return cls(values, origins=origins, ages=ages)

    @property
    def valuations(self) -> NDArray[np.int64]:
        """When each cell is valued, in months from the start of the first origin."""
        months = Period.parse(self.origins[0]).months
        return np.add.outer(months * np.arange(len(self.origins)), self.ages)

    def to_frame(self) -> pd.DataFrame:
        """The triangle laid out wide."""
        return pd.DataFrame(
            self.values,
            index=pd.Index(self.origins, name="origin"),
            columns=pd.Index(self.ages, name="age"),
            copy=True,
        )


def _amounts(values: ArrayLike) -> NDArray[np.float64]:
    try:
        # A masked cell is unknown; a plain conversion would expose whatever lies under the mask.
        return np.asarray(np.ma.asarray(values, dtype=np.float64).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"A triangle's values must be a table of numbers: {error}.") from None


def _require_distinct(kind: str, labels: Iterable[object]) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise DataError(f"{kind} {label} appears {count} times. Give each once.")
