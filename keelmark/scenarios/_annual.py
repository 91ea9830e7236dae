"""The distribution of a scenario's loss in a year."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from keelmark.errors import UsageError
from keelmark.scenarios import _simulation
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._parts import Year, merged, moments
from keelmark.scenarios._tail import Tail, tails

_FINEST = 2**18
_COARSEST = 2**14  # grid points; the finest is shared among the classes and kinds of year


@dataclass(frozen=True)
class ExposureClass:
    """Expected figures for a year."""

    name: str
    exposures: float
    count: float
    mean: float


@dataclass(frozen=True, eq=False)
class AnnualLoss:
    """Every figure is computed, not simulated."""

    _years: tuple[Year, ...] = field(repr=False)

    @property
    def mean(self) -> float:
        return moments(self._years)[0]

    @property
    def std_dev(self) -> float:
        return math.sqrt(moments(self._years)[1])

    @property
    def count(self) -> float:
        """The expected number of losses."""
        return math.fsum(each.count for each in self.classes)

    @property
    def mean_severity(self) -> float | None:
        """None if no loss can occur."""
        return self.mean / self.count if self.count else None

    @property
    def classes(self) -> tuple[ExposureClass, ...]:
        """Those that the evidence leaves."""
        totals: dict[str, Floats] = {}
        for year in self._years:
            for part in year.parts:
                own = year.probability * np.array([part.exposures, part.count, part.mean])
                totals[part.name] = totals.get(part.name, 0.0) + own
        return tuple(ExposureClass(name, *figures.tolist()) for name, figures in sorted(totals.items()))

    def severity(self) -> tuple[Floats, Floats]:
        """Each amount that one loss can have, and its probability."""
        parts = [(year.probability * part.count, part) for year in self._years for part in year.parts]
        weights = np.concatenate([count * part.shares for count, part in parts])
        return merged(np.concatenate([part.amounts for _, part in parts])[weights > 0], weights[weights > 0])

    def tail(self, level: float) -> Tail:
        """VaR and TVaR."""
        return self.tails([level])[0]

    def tails(self, levels: Sequence[float], *, points: int | None = None) -> tuple[Tail, ...]:
        """They are exact if the amounts are multiples of a step that reaches the VaR within `points` steps."""
        if points is not None and points < 256:
            raise UsageError(f"The grid needs 256 points or more, not {points}.")
        parts = sum(len(year.parts) for year in self._years)
        return tails(self._years, levels, points or min(max(4 * _FINEST // parts, _COARSEST), _FINEST))

    def simulate(
        self,
        simulations: int,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Floats:
        """Independent years. Year i depends only on the scenario, the seed and i."""
        if not isinstance(simulations, Integral) or not 1 <= simulations <= 1_000_000_000:
            raise UsageError(f"simulations must be a whole number from 1 to a billion, not {simulations}.")
        losses: Floats = _simulation.simulate(self._years, simulations, seed, threads, progress)
        return losses
