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
    """One class of exposure's expected figures for a year, from `AnnualLoss.classes`."""

    name: str
    """The class's key in the scenario's `exposure`, or "all" if it has no classes."""
    exposures: float
    """The expected number of things exposed."""
    count: float
    """The expected number of losses."""
    mean: float
    """The expected total of those losses."""


@dataclass(frozen=True, eq=False)
class AnnualLoss:
    """The distribution of a scenario's total loss in a year, from `Scenario.annual_loss`.

    Every figure is computed, not simulated. Given the yearly nodes, the classes are independent compound binomials.
    Amounts are in the unit of the scenario's `loss`.

    Example:
        Two exposures each lose 100 with a probability of 10%. The worst 5% of years are 4% at 100 and 1% at 200.

        >>> from keelmark.scenarios import Scenario
        >>> annual = Scenario(exposure=2, occurrence=0.1, loss=100).annual_loss()
        >>> tail = annual.tail(0.95)
        >>> round(annual.mean, 6), tail.var, round(tail.tvar, 6)
        (20.0, 100.0, 120.0)
    """

    _years: tuple[Year, ...] = field(repr=False)

    @property
    def mean(self) -> float:
        """The expected loss in a year."""
        return moments(self._years)[0]

    @property
    def std_dev(self) -> float:
        """The standard deviation of a year's loss."""
        return math.sqrt(moments(self._years)[1])

    @property
    def count(self) -> float:
        """The expected number of losses in a year."""
        return math.fsum(each.count for each in self.classes)

    @property
    def mean_severity(self) -> float | None:
        """The mean amount of one loss, or None if no loss can occur."""
        return self.mean / self.count if self.count else None

    @property
    def classes(self) -> tuple[ExposureClass, ...]:
        """An `ExposureClass` for each class that the evidence leaves, in order of name."""
        totals: dict[str, Floats] = {}
        for year in self._years:
            for part in year.parts:
                own = year.probability * np.array([part.exposures, part.count, part.mean])
                totals[part.name] = totals.get(part.name, 0.0) + own
        return tuple(ExposureClass(name, *figures.tolist()) for name, figures in sorted(totals.items()))

    def severity(self) -> tuple[Floats, Floats]:
        """Give the distribution of one loss, over all classes and years.

        Returns:
            An array of each amount that one loss can have, rising, and an array of their probabilities.
        """
        parts = [(year.probability * part.count, part) for year in self._years for part in year.parts]
        weights = np.concatenate([count * part.shares for count, part in parts])
        return merged(np.concatenate([part.amounts for _, part in parts])[weights > 0], weights[weights > 0])

    def tail(self, level: float) -> Tail:
        """Compute the VaR and TVaR of a year's loss at one level, as `tails` does.

        Args:
            level: The confidence level, as a fraction above 0 and up to 0.999999, such as 0.995.

        Returns:
            A `Tail`.

        Raises:
            UsageError: If the level is out of range.
        """
        return self.tails([level])[0]

    def tails(self, levels: Sequence[float], *, points: int | None = None) -> tuple[Tail, ...]:
        """Compute the VaR and TVaR at several levels, by the Fourier transform on a grid of amounts.

        They are exact if the amounts are multiples of a step that reaches the VaR within `points` steps. Otherwise each
        amount is shared between two points of the grid in a way that keeps its mean.

        Args:
            levels: A list of confidence levels, each as a fraction above 0 and up to 0.999999.
            points: The number of steps in the grid, 256 or more. The default is from 16,384 to 262,144: fewer where
                there are many classes and combinations of yearly nodes.

        Returns:
            A tuple with a `Tail` for each level, in the order given.

        Raises:
            UsageError: If a level is out of range, or there are too few points.
        """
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
        """Simulate independent years, to add to other risks. Year i depends only on the scenario, the seed and i.

        Args:
            simulations: The number of years, a whole number from 1 to a billion.
            seed: The integer that fixes the draws.
            threads: The number of threads, which does not change the result. The default is Numba's, normally one a
                core.
            progress: A function that is called with the years done and the years in all. By default nothing is
                reported.

        Returns:
            An array with each year's total loss.

        Raises:
            UsageError: If `simulations` is out of range, or `threads` is below 1.
        """
        if not isinstance(simulations, Integral) or not 1 <= simulations <= 1_000_000_000:
            raise UsageError(f"simulations must be a whole number from 1 to a billion, not {simulations}.")
        losses: Floats = _simulation.simulate(self._years, simulations, seed, threads, progress)
        return losses
