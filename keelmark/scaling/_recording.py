"""How likely a loss is to be recorded, when its logarithm is normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from keelmark.errors import UsageError
from keelmark.severity._numbers import Floats

_CELL = 0.125  # of a curve's steps, in the logarithm of the amount
_DEPTH = 10.0  # how far a curve that starts at zero is followed below its next point
_LOWEST_Z = -38.0
_ROWS_AT_ONCE = 4096


class ReportingProbability(Protocol):
    """The probability that a loss of each amount is reported. It is level outside its `amounts`."""

    @property
    def amounts(self) -> Any: ...

    def probability(self, amount: Floats, /) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Steps:
    """A reporting curve as a mixture of thresholds: it rises by `rises[j]` at the log amount `at[j]`."""

    at: Floats
    rises: Floats

    @classmethod
    def of(cls, curve: ReportingProbability | None, lowest: float) -> Self:
        if curve is None:
            return cls(np.array([-math.inf]), np.ones(1))
        points = np.asarray(curve.amounts, dtype=np.float64)
        knots = np.log(points[points > 0]) if points.any() else np.zeros(1)
        first = max(knots[0] - _DEPTH, lowest)
        edges = np.union1d(np.arange(first, knots[-1], _CELL), [first, *knots[knots > first]])
        at = np.append(-math.inf, (edges[1:] + edges[:-1]) / 2)
        rises = np.diff(curve.probability(np.exp(edges)), prepend=0.0)
        return cls(at[rises != 0], rises[rises != 0])


@dataclass(frozen=True, eq=False)
class Recording:
    """Each row's threshold and reporting curve."""

    log_thresholds: Floats
    curve_index: NDArray[np.intp]
    curves: tuple[Steps, ...]

    @classmethod
    def of(
        cls, thresholds: Floats, reporting: ReportingProbability | Sequence[ReportingProbability | None] | None
    ) -> Self:
        each = reporting if isinstance(reporting, Sequence) else [reporting] * len(thresholds)
        if len(each) != len(thresholds):
            raise UsageError(f"There are {len(thresholds):,} losses but {len(each):,} curves. Give one, or one a loss.")
        with np.errstate(divide="ignore"):
            logs = np.log(thresholds)
        distinct = {id(curve): curve for curve in each}
        place = {key: number for number, key in enumerate(distinct)}
        steps = tuple(Steps.of(curve, logs.min()) for curve in distinct.values())
        return cls(logs, np.array([place[id(curve)] for curve in each]), steps)

    def rows(self, chosen: NDArray[Any], log_thresholds: Floats | None = None) -> "Recording":
        floors = self.log_thresholds if log_thresholds is None else log_thresholds
        return Recording(floors[chosen], self.curve_index[chosen], self.curves)

    def moments(self, centres: Floats, sigma: float) -> tuple[Floats, Floats]:
        """ln P(recorded), and E[z^k | recorded] for k = 1 to 4, where z = (ln loss - centre) / sigma."""
        log_share = np.empty(len(centres))
        moments = np.empty((4, len(centres)))
        for number in np.unique(self.curve_index):
            steps = self.curves[number]
            all_rows = np.flatnonzero(self.curve_index == number)
            for rows in np.array_split(all_rows, 1 + len(all_rows) // _ROWS_AT_ONCE):
                cuts = np.maximum(steps.at, self.log_thresholds[rows, None])
                z = np.maximum((cuts - centres[rows, None]) / sigma, _LOWEST_Z)
                log_tail = log_ndtr(-z)
                largest = log_tail[:, :1]
                share = np.exp(log_tail - largest) @ steps.rises
                density = np.exp(-z * z / 2 - largest) / math.sqrt(math.tau)
                d0, d1, d2, d3 = (part @ steps.rises / share for part in _powers(density, z))
                log_share[rows] = largest[:, 0] + np.log(share)
                moments[:, rows] = d0, d1 + 1, d2 + 2 * d0, d3 + 3 * d1 + 3
        return log_share, moments


def _powers(density: Floats, z: Floats) -> list[Floats]:
    parts = [density]
    for _ in range(3):
        parts.append(parts[-1] * z)
    return parts
