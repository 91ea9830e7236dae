"""The distribution of a year's total without simulation: choosing a grid, and saying how good it is."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from keelmark.errors import Refusal, UsageError
from keelmark.frequency import Frequency
from keelmark.simulation._bands import Amounts, Floats
from keelmark.simulation._fft_grid import LossGrid, compound

_FEWEST_POINTS = 2**13
_MOST_POINTS = 2**22
_AIMED_ERROR = 1e-3
_WORST_ERROR = 0.02
_MEAN_TOLERANCE = 1e-3
_SPREAD_TOLERANCE = 1e-2
# The grid reaches twice as far as the total that this share of the years with a loss exceed, or so many times
# the VaR if that is less.
_TAIL_COVERED = 1e-3
_FURTHEST_REACH = 32
_SMALLEST_TAIL = 1e-8


@dataclass(frozen=True)
class GridEstimate:
    """A figure from the FFT, with the error that comes from its grid."""

    value: float
    """The figure, in money."""
    error: float
    """How far it moves on a grid half as fine, plus the grid's step; zero if exact. It is not a standard error."""


@dataclass(frozen=True, eq=False)
class AnnualDistribution:
    """The distribution of a year's total loss S on the multiples of `step`, from `annual_distribution`."""

    _grid: LossGrid

    @property
    def step(self) -> float:
        """The amount between one point of the grid and the next."""
        return self._grid.step

    @property
    def probabilities(self) -> Floats:
        """The chances of 0, step, 2 step ... They add up to less than 1 by the chance of a total beyond the grid."""
        return self._grid.padded[: self._grid.points]

    @property
    def mean(self) -> float:
        """The expected total. It is exact, and infinite where the severity's mean is."""
        return self._grid.frequency.mean() * self._grid.severity.mean()

    @property
    def mean_error(self) -> float:
        """The grid's mean over the exact one, less 1. Both cap each loss at the top of the grid."""
        return self._grid.moment_errors[0]

    @property
    def std_dev_error(self) -> float:
        """The grid's standard deviation over the exact one, less 1, with the same cap as `mean_error`."""
        return self._grid.moment_errors[1]

    @property
    def matches_moments(self) -> bool:
        """Whether the mean is right to 0.1% and the standard deviation to 1%."""
        return abs(self.mean_error) <= _MEAN_TOLERANCE and abs(self.std_dev_error) <= _SPREAD_TOLERANCE

    def value_at_risk(self, level: float) -> GridEstimate:
        """The VaR, as a `GridEstimate`: the smallest total x with P(S <= x) >= level.

        Args:
            level: The confidence level, as a fraction such as 0.995.

        Raises:
            Refusal: If the VaR lies beyond the grid. `refitted` gives a grid that holds it.
            UsageError: If the level is not above 0 and at most 1 - 1e-8.
        """
        if _checked(level) <= self._chance_of_nothing * (1 + 1e-12):
            return GridEstimate(0.0, 0.0)
        fine, coarse = self._quantiles(level)
        return GridEstimate(fine, abs(fine - coarse) + self.step)

    def tail_value_at_risk(self, level: float) -> GridEstimate:
        """The TVaR, as a `GridEstimate`: VaR + (E[S] - E[min(S, VaR)]) / (1 - level).

        The exact mean stands in for all beyond the grid, so the TVaR is infinite where that is.

        Args:
            level: The confidence level, as a fraction such as 0.995.

        Raises:
            Refusal: If the VaR lies beyond the grid. `refitted` gives a grid that holds it.
            UsageError: If the level is not above 0 and at most 1 - 1e-8.
        """
        if math.isinf(self.mean):
            return GridEstimate(math.inf, 0.0)
        fine, coarse = (
            var + (self.mean - grid.limited_mean(var)) / (1 - level)
            for grid, var in zip((self._grid, self._coarse), self._quantiles(_checked(level)), strict=True)
        )
        return GridEstimate(fine, abs(fine - coarse) + self.step)

    def refitted(self, level: float) -> "AnnualDistribution":
        """The same model on a grid chosen for another level, as by `annual_distribution`.

        Args:
            level: The confidence level, as a fraction such as 0.995.
        """
        return annual_distribution(self._grid.frequency, self._grid.severity, level=level)

    def _quantiles(self, level: float) -> tuple[float, float]:
        fine = self._grid.quantile(level)
        coarse = self._coarse.quantile(level)
        if math.isinf(max(fine, coarse)):
            raise Refusal(f"The level {level} lies beyond the grid, which ends at {self._grid.top:,.6g}. Widen it.")
        return fine, coarse

    @cached_property
    def _coarse(self) -> LossGrid:
        grid = self._grid
        return compound(grid.frequency, grid.severity, 2 * grid.step, grid.points // 2)

    @cached_property
    def _chance_of_nothing(self) -> float:
        return _chance_of_nothing(self._grid.frequency, self._grid.severity)


def annual_distribution(
    frequency: Frequency,
    severity: Amounts,
    *,
    level: float = 0.995,
    step: float | None = None,
    points: int | None = None,
) -> AnnualDistribution:
    """Compute the distribution of the aggregate loss X_1 + ... + X_N by FFT, for any severity, heavy-tailed or not.

    The grid is refined until the VaR at `level` is good to 0.1% and the grid's moments match the exact ones. It stops
    at 2^22 points, and a very heavy tail can leave the moments unmatched: see the VaR's `error` and `matches_moments`.
    Give `step` and `points` to fix the grid instead.

    Args:
        frequency: The `Frequency` of N, the number of losses in a year.
        severity: The `Severity` of each loss X.
        level: The confidence level for which the grid is chosen, as a fraction up to 1 - 1e-8. A fixed grid ignores it.
        step: The positive amount between the points of a fixed grid. None lets the grid be chosen.
        points: The number of points in a fixed grid: even, and 16 or more. None lets the grid be chosen.

    Returns:
        An `AnnualDistribution` of the gross total.

    Raises:
        Refusal: If the tail is too heavy for a grid, or none gives the VaR to 2%.
        UsageError: If only one of `step` and `points` is given, or an argument is out of range.

    Source:
        Standard. The tilting that keeps the tail from wrapping round is that of Grübel and Hermesmeier (1999).

    Example:
        With exponential losses the total is a Poisson mixture of gammas, whose 99.5th percentile is 24.2.

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential
        >>> round(annual_distribution(Poisson(10), Exponential(1.0)).value_at_risk(0.995).value, 1)
        24.2
    """
    if step is None and points is None:
        return _on_a_chosen_grid(frequency, severity, _checked(level))
    if step is None or not 0 < step < math.inf or not isinstance(points, Integral) or points < 16 or points % 2:
        raise UsageError("A grid needs both a positive step and an even number of points, 16 or more.")
    return AnnualDistribution(compound(frequency, severity, float(step), int(points)))


def _on_a_chosen_grid(frequency: Frequency, severity: Amounts, level: float) -> AnnualDistribution:
    chance_of_a_loss = 1 - _chance_of_nothing(frequency, severity)
    tail = min(max(_TAIL_COVERED * chance_of_a_loss, _SMALLEST_TAIL), 1 - level)
    top = _twice_the_total(frequency, severity, tail)
    points = _FEWEST_POINTS
    is_cut_short = False
    if 1 - level < chance_of_a_loss and tail < 1 - level:
        # So heavy a tail would leave no points for the level asked for. The moments then cannot be matched.
        furthest = _FURTHEST_REACH / 2 * _twice_the_total(frequency, severity, 1 - level)
        top, is_cut_short = min(top, furthest), furthest < top
    while True:
        result = AnnualDistribution(compound(frequency, severity, top / points, points))
        var = result.value_at_risk(level)
        excess = var.error / (_AIMED_ERROR * max(var.value, result.step))
        if (excess <= 1 and (is_cut_short or result.matches_moments)) or points == _MOST_POINTS:
            break
        points = min(points * (2 if excess < 3 else 4), _MOST_POINTS)
    if excess * _AIMED_ERROR > _WORST_ERROR:
        raise Refusal(f"No grid of up to {_MOST_POINTS:,} points gives the VaR at {level} to 2%. Simulate it instead.")
    return result


def _twice_the_total(frequency: Frequency, severity: Amounts, tail: float) -> float:
    """About twice the total exceeded with probability `tail`: start above it, and close in on coarse grids."""
    count = frequency.mean()
    largest = severity.tail_quantile(np.array([min(tail / (4 * count), 0.25)]))
    if not largest[0] < 1e140:
        raise Refusal("The severity's tail is too heavy for a grid. Cap it, or simulate it instead.")
    if largest[0] == 0:
        return 1.0
    typical = float(severity.limited_mean(largest)[0])
    spread = math.sqrt(count * typical * largest[0] + frequency.variance() * typical**2)
    top = 2 * (count * typical + 3 * spread + float(largest[0]))
    for _ in range(20):
        grid = compound(frequency, severity, top / 2048, 2048)
        reached = grid.quantile(1 - tail)
        if top / 16 <= reached < top or reached == 0:
            return 2 * reached or top
        top = 4 * min(reached, top)
    raise Refusal("No grid holds the year's total. Simulate it instead.")


def _chance_of_nothing(frequency: Frequency, severity: Amounts) -> float:
    return float(frequency.generating_function(1 - severity.survival(np.zeros(1))).real[0])


def _checked(level: float) -> float:
    if not 0 < level <= 1 - _SMALLEST_TAIL:
        raise UsageError(f"The level is a fraction between 0 and 1 - 1e-8, such as 0.995, not {level}.")
    return level
