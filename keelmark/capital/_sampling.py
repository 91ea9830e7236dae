"""Averages over scenarios that carry their Monte Carlo error through any arithmetic (the delta method)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from keelmark.capital._scenarios import Floats
from keelmark.errors import Refusal, UsageError

Rows = NDArray[np.intp]

_BLOCK = 2**17


@dataclass(frozen=True)
class Estimate:
    """A figure and its Monte Carlo standard error."""

    value: float
    """The figure, as computed from the scenarios."""
    std_error: float
    """Its standard error, in the same unit. It measures simulation noise alone, and is zero for an exact table."""


@dataclass(frozen=True, eq=False)
class SampledFigure:
    value: float
    influence: Floats | float = 0.0
    """What each independent group of scenarios adds to the figure's error. Its length is the standard error."""

    @property
    def std_error(self) -> float:
        return math.sqrt(np.square(self.influence).sum())

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.std_error)

    def __add__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value + other.value, self.influence + other.influence)

    def __sub__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value - other.value, self.influence - other.influence)

    def __mul__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value * other.value, self.influence * other.value + other.influence * self.value)

    def __truediv__(self, other: "SampledFigure") -> "SampledFigure":
        ratio = self.value / other.value
        return SampledFigure(ratio, (self.influence - ratio * other.influence) / other.value)


ZERO = SampledFigure(0.0)


def require_batches(batches: int | None) -> None:
    if batches is not None and batches < 2:
        raise UsageError(f"batches must be 2 or more, not {batches}.")


class Sampling:
    """How the scenarios came about: as a whole distribution with `weights`, or as simulations.

    Simulations are independent, or else scenario i belongs to batch i % `batches` and the batches are. Many
    independent ones are folded into one block with random signs, which keeps the variance whatever their order.
    """

    def __init__(self, size: int, weights: Floats | None = None, batches: int | None = None) -> None:
        require_batches(batches)
        if weights is None and size < 2:
            raise Refusal("One simulation gives no standard error. Use more, or give probabilities.")
        self.size = size
        self.weights = weights
        self._groups = min(batches or _BLOCK, size)
        self._block = self._groups * max(_BLOCK // self._groups, 1)
        self._has_signs = batches is None and size > _BLOCK
        units = self._groups if batches else size
        self._scale = math.sqrt(units / max(units - 1, 1)) / size

    @property
    def simulated(self) -> bool:
        return self.weights is None

    def blocks(self) -> Iterator[slice]:
        """Stretches of the table small enough for the processor's cache."""
        return (slice(start, min(start + self._block, self.size)) for start in range(0, self.size, self._block))

    def average(self, values_in: Callable[[slice], Floats]) -> SampledFigure:
        if self.weights is not None:
            return SampledFigure(math.fsum((self.weights[rows] * values_in(rows)).sum() for rows in self.blocks()))
        return self._figure(*self._folded(values_in))

    def average_at(self, rows: Rows, values: Floats) -> SampledFigure:
        """The average of what is `values` in `rows` and zero in every other scenario."""
        if self.weights is not None:
            return SampledFigure(float((self.weights[rows] * values).sum()))
        signed = values * self._signs[rows] if self._has_signs else values
        return self._figure(float(values.sum()), np.bincount(rows % self._groups, signed, self._groups))

    def _folded(self, values_in: Callable[[slice], Floats]) -> tuple[float, Floats]:
        total = 0.0
        folded = np.zeros(self._groups)
        for rows in self.blocks():
            values = values_in(rows)
            total += float(values.sum())
            if self._has_signs:
                values = values * self._signs[rows]
            whole, rest = divmod(len(values), self._groups)
            if whole:
                laid_out = values[: len(values) - rest].reshape(whole, self._groups)
                folded += laid_out[0] if whole == 1 else laid_out.sum(axis=0)
            folded[:rest] += values[len(values) - rest :]
        return total, folded

    def _figure(self, total: float, folded: Floats | Rows) -> SampledFigure:
        mean = total / self.size
        return SampledFigure(mean, (folded - mean * self._counts) * self._scale)

    @cached_property
    def _counts(self) -> Floats | float:
        return 1.0 if self._groups == self.size else self._folded(lambda rows: np.ones(rows.stop - rows.start))[1]

    @cached_property
    def _signs(self) -> NDArray[np.int8]:
        words = np.random.PCG64(0).random_raw(self.size // 64 + 1)
        return (np.unpackbits(words.view(np.uint8)).view(np.int8) * 2 - 1).astype(np.int8, copy=False)
