"""A family as the search sees it: a few free coordinates, for amounts whose geometric mean is one.

Truncation leaves the likelihood a long ridge, which often runs out to a limit of the family. Coordinates are chosen so
that the ridge is straight, and so that the costly sum over the losses depends on as few of them as possible.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar, NamedTuple, Self

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._numbers import Floats

Point = Sequence[Floats]
"""One array for each coordinate. They broadcast against each other and against the losses."""

PARETO_TAIL = "as the tail is at least as heavy as a Pareto's"
FEWEST_LOSSES = 10


class NoMaximum(Exception):
    """The likelihood has no usable maximum. The message becomes the status of the fit."""

    def __init__(self, message: str, height: float | None = None) -> None:
        super().__init__(message)
        self.height = height
        """What the log-likelihood rises to, where that is known."""


class Bounds(NamedTuple):
    """The range of a coordinate, and what it means for the likelihood to be highest at either end."""

    low: float = -60.0
    high: float = 60.0
    at_low: str = ""
    at_high: str = ""
    closed: bool = False
    """Whether the ends with a meaning are members of the family, and so fits that can be used."""


class WeightedLosses(NamedTuple):
    """Amounts along the last axis, each counted `weights` times."""

    amounts: Floats
    logs: Floats
    weights: Floats | None

    def total(self, values: Floats) -> Floats:
        return np.asarray((values if self.weights is None else values * self.weights).sum(axis=-1, keepdims=True))

    @property
    def number(self) -> Floats | int:
        return (
            int(self.logs.shape[-1]) if self.weights is None else np.asarray(self.weights.sum(axis=-1, keepdims=True))
        )


@dataclass(frozen=True)
class Parameterisation(ABC):
    spread: float
    """The standard deviation of the losses' logarithms."""
    bottom: float
    """The smallest logarithm."""
    top: float
    """The largest."""
    anchor: float = 0.0
    """An amount that is fixed before the search, in the families that have one."""

    replicates: ClassVar[int] = 499
    """For p-values, unless more or fewer are asked for. Less for the families that are slow to refit."""

    @abstractmethod
    def axes(self) -> tuple[Bounds, ...]: ...

    @abstractmethod
    def starts(self) -> Floats:
        """Points, one a row, from which every peak can be climbed."""

    @abstractmethod
    def at(self, point: Point) -> Severity:
        """The severities at these coordinates, unchecked."""

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        return losses.total(self.at(point)._log_density(losses.amounts))

    def anchored(self, amounts: Floats, thresholds: Floats) -> Self:
        """With its anchor placed for these losses."""
        return self

    def released(self, point: Floats) -> Floats:
        """The point, moved off any closed end."""
        return point

    def objection(self, severity: Severity) -> str:
        """Why a maximum at this severity lies on a boundary, where the axes cannot say."""
        return ""

    def severity(self, point: Floats, unit: float) -> Severity:
        """The one severity at `point`, in real money."""
        with np.errstate(all="ignore"):
            return self.at(list(point)).scaled(unit)


def grid(*values: Sequence[float]) -> Floats:
    return np.array(list(product(*values)), dtype=np.float64)
