"""One segment's triangles, and what a detector says about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from keelmark.screening.pattern import Floats, Pattern

Severity = Literal["error", "warning"]
Mask = NDArray[np.bool_]
AMOUNTS = ("paid", "incurred")
COUNTS = ("reported_count", "closed_count")


@dataclass(frozen=True, eq=False)
class Suspicion:
    check: str
    severity: Severity
    problem: str
    cells: Mask  # those concerned
    measure: str | None = None
    origin: int | None = None  # a row
    age: int | None = None  # a column
    valuation: int | None = None  # a value of Book.valuations
    repair: Mapping[str, Floats] = field(default_factory=dict)  # by measure, better values for `cells`
    mends: bool = True  # later detectors should see the repair
    impact: float | None = None
    priced_on: str | None = None


@dataclass(frozen=True, eq=False)
class ScreenedBook:
    measures: Mapping[str, Floats]  # a row per origin and a column per age, evenly spaced; NaN is unknown
    origins: tuple[str, ...]
    ages: tuple[int, ...]
    valuations: NDArray[np.int64]  # of each cell: 12 * year + month - 1
    exposure: Floats | None = None  # or premium, of each origin
    said_cumulative: bool = False
    _patterns: dict[str, Pattern] = field(default_factory=dict, repr=False)

    def among(self, *names: str) -> list[str]:
        return [name for name in names if name in self.measures]

    def pattern(self, measure: str) -> Pattern:
        if measure not in self._patterns:
            self._patterns[measure] = Pattern(self.measures[measure])
        return self._patterns[measure]

    @cached_property
    def known(self) -> Mask:
        return np.asarray(np.any([~np.isnan(values) for values in self.measures.values()], axis=0))

    @cached_property
    def due(self) -> Mask:
        """The cells up to the latest diagonal."""
        return self.valuations <= self.diagonals[-1]

    @cached_property
    def diagonals(self) -> list[int]:
        latest = self.valuations[self.known].max()
        return [int(valuation) for valuation in np.unique(self.valuations) if valuation <= latest]

    def mask(self, origins: int | slice, ages: int | slice = slice(None)) -> Mask:
        chosen = np.zeros(self.valuations.shape, dtype=bool)
        chosen[origins, ages] = True
        return chosen & self.due

    def with_repair(self, suspicion: Suspicion) -> "ScreenedBook":
        if not suspicion.repair:
            return self
        mended = {name: np.where(suspicion.cells, new, self.measures[name]) for name, new in suspicion.repair.items()}
        kept = {name: pattern for name, pattern in self._patterns.items() if name not in mended}
        return replace(self, measures={**self.measures, **mended}, _patterns=kept)


def month(valuation: int) -> str:
    return f"{valuation // 12}-{valuation % 12 + 1:02d}"


def amount(value: float, digits: int = 12) -> str:
    """With `digits` significant digits."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"
