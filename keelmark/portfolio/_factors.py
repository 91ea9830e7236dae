"""A column as a set of levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from keelmark.errors import UsageError
from keelmark.portfolio._columns import Codes, column, is_numeric, numbers
from keelmark.portfolio.bins import BLANK, band_labels, equal_count_edges, number_label

Bands = Mapping[str, Sequence[float]]
MOST_VALUES = 12
AUTOMATIC_BANDS = 6


@dataclass(frozen=True)
class Factor:
    name: str
    levels: tuple[str, ...]
    edges: tuple[float, ...] = ()  # of a banded number, whose bands are the first levels

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str, bands: Bands | None = None) -> "Factor":
        """A number is banded as stated, or else where it has many values."""
        values = column(frame, name)
        blank = [BLANK] if values.isna().any() else []
        edges = tuple(map(float, (bands or {}).get(name, ())))
        if any(high <= low for low, high in pairwise(edges)):
            raise UsageError(f"The bands of {name} must be given as rising edges, such as [25, 40, 60].")
        if not edges and not is_numeric(values):
            return cls(name, tuple(dict.fromkeys([*sorted(map(str, values.dropna().unique())), *blank])))
        known = numbers(frame, name)[values.notna()]
        if not edges and len(distinct := np.unique(known)) <= MOST_VALUES:
            return cls(name, tuple(dict.fromkeys([*map(number_label, distinct), *blank])))
        edges = edges or equal_count_edges(known, AUTOMATIC_BANDS)
        return cls(name, (*band_labels(edges), *blank), edges)

    def codes(self, frame: pd.DataFrame) -> Codes:
        """Each row's place among the levels; -1 where it has none."""
        places = {level: place for place, level in enumerate(self.levels)}
        if self.edges:
            values = numbers(frame, self.name)
            return np.where(np.isnan(values), places.get(BLANK, -1), np.searchsorted(self.edges, values, side="right"))
        given = column(frame, self.name)
        codes, distinct = pd.factorize(given)
        labels = [number_label(value) if is_numeric(given) else str(value) for value in distinct]
        return np.asarray(np.array([places.get(label, -1) for label in (*labels, BLANK)], dtype=np.intp)[codes])


def cells_of(codes: Sequence[Codes], rows: int) -> tuple[Codes, Codes]:
    """Each row's combination of levels, numbered in their order, and the first row of each combination."""
    cell = np.zeros(rows, dtype=np.intp)
    for code in codes:
        cell = pd.factorize(cell * (code.max() + 1) + code, sort=True)[0]
    return cell, np.unique(cell, return_index=True)[1]


def groups_of(frame: pd.DataFrame, names: Sequence[str], bands: Bands | None) -> tuple[Codes, list[str]]:
    """Each row's group, and the groups' levels joined by "/". With no names there is one group, "all"."""
    factors = [Factor.of(frame, name, bands) for name in names]
    codes = [factor.codes(frame) for factor in factors]
    group, first = cells_of(codes, len(frame))
    levels = [[factor.levels[code[row]] for factor, code in zip(factors, codes, strict=True)] for row in first]
    return group, ["/".join(parts) or "all" for parts in levels]
