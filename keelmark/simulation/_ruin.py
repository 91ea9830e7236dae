"""The probability that an insurer's surplus falls below zero within a horizon, and how it happens."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.chunks import Progress
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.surplus import NEXT_CAPITAL, STAY
from keelmark.simulation._surplus import (
    Accrual,
    Frequencies,
    Paths,
    Severities,
    Surplus,
    checked_capitals,
    surplus_of,
)

_MOST_LOSSES_SHOWN = 3 * 10**6


@dataclass(frozen=True, eq=False)
class RuinResult:
    """The probability of ruin, and its timing and depth, from `ruin`.

    Each figure has a value for each horizon, and a row for each initial capital if a list of them was given.
    """

    horizons: Floats
    """The horizons in years, in the order asked for."""
    probability: Floats
    """The fraction of the paths ruined within each horizon."""
    std_error: Floats
    """Its Monte Carlo error only. Where no path or every path is ruined, that of a single path differing."""
    premium: float
    """The premium for a year: one amount, (1 + loading) times the expected loss."""
    time_to_ruin: Floats
    """The mean over the paths ruined within the horizon, in years. NaN where fewer than two were."""
    time_to_ruin_std_error: Floats
    """The Monte Carlo standard error of `time_to_ruin`."""
    deficit: Floats
    """The mean amount by which those paths' surplus was below zero at ruin."""
    deficit_std_error: Floats
    """The Monte Carlo standard error of `deficit`."""


@dataclass(frozen=True, eq=False)
class SurplusPath:
    """One simulated path of the surplus, just before and just after each loss, from `surplus_paths`."""

    times: Floats
    """The time of each loss, in years from the start and in rising order."""
    before: Floats
    """The surplus just before each loss."""
    after: Floats
    """The surplus just after each loss. The first value below zero is ruin."""
    closing: float
    """The surplus at the horizon, whether or not there was ruin on the way."""
    initial_capital: float
    """The surplus at the start."""
    horizon: float
    """The length of the path, in years."""

    def outline(self, stretches: int = 120) -> tuple[Floats, Floats]:
        """Thin the path for drawing, as far as ruin: of the losses in each stretch of time, keep the lowest surplus.

        Args:
            stretches: The number of equal stretches into which the horizon is cut.

        Returns:
            An array of times in years, and one of the surplus at each.
        """
        ruins = np.flatnonzero(self.after < 0)
        count = ruins[0] + 1 if ruins.size else self.times.size
        stretch = (self.times[:count] * stretches / self.horizon).astype(np.intp)
        kept = np.lexsort((self.after[:count], stretch))[np.unique(stretch, return_index=True)[1]]
        times = np.append(0.0, self.times[kept].repeat(2))
        values = np.append(self.initial_capital, np.column_stack([self.before[kept], self.after[kept]]))
        return (times, values) if ruins.size else (np.append(times, self.horizon), np.append(values, self.closing))


def ruin(
    frequency: Frequencies,
    severity: Severities,
    *,
    initial_capital: ArrayLike,
    loading: float,
    horizons: ArrayLike,
    simulations: int,
    accrual: Accrual = "intensity",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RuinResult:
    """Simulate the probability of ruin within finite horizons, for several capitals and horizons in one pass.

    It is P(u + premium up to t - losses up to t < 0 for some t <= T), for initial capital u and horizon T. The premium
    is (1 + loading) times the expected loss, and accrues continuously. There is no reinsurance, interest or expense.

    Args:
        frequency: The `Frequency` of a year's losses, or a list with one for each independent segment.
        severity: The `Severity` of one loss, or a list with one for each segment. Segments share the capital.
        initial_capital: The opening surplus u, as an amount of zero or more, or a list of them.
        loading: The premium's margin over the expected loss, as a fraction of -1 or more: 0.3 is 30%.
        horizons: A positive number of years, or a list of them.
        simulations: The number of paths to simulate.
        accrual: "intensity" earns the premium in step with the expected losses, and "even" at a constant rate. They
            differ only for a seasonal frequency.
        seed: A whole number that fixes the random draws.
        threads: The number of threads, which does not change the result. None means Numba's default, normally every
            core.
        progress: A function called with the number done and the total as the work goes on. None reports nothing.

    Returns:
        A `RuinResult`, with the probability, the mean time to ruin and the mean deficit.

    Raises:
        Refusal: If a severity's mean is infinite, so that there is no premium, or the simulation is too large.
        UsageError: If an argument is out of range, or the frequencies and severities differ in number.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 2.

    Example:
        With exponential losses of mean 1 and a loading of 100%, the long-run probability is exp(-u / 2) / 2.

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential
        >>> model = Poisson(10), Exponential(1)
        >>> result = ruin(*model, initial_capital=[0, 2 * np.log(5)], loading=1, horizons=10, simulations=200_000)
        >>> result.probability.round(2).tolist()
        [[0.5], [0.1]]
    """
    capitals = checked_capitals(initial_capital)
    surplus = surplus_of(frequency, severity, horizons, accrual, seed)
    levels = np.unique(capitals)
    premium = surplus.premium(loading)
    sums = np.zeros((5, levels.size, surplus.horizons.size))

    def add(_: int, part: Floats) -> None:
        sums[:] += part

    tally = functools.partial(_tally, surplus, levels, premium)
    surplus.follow(tally, add, Paths(simulations, threads, progress), levels.size)
    asked = sums.cumsum(axis=2)[:, np.searchsorted(levels, capitals)][..., surplus.places_asked]
    ruined, times, squared_times, deficits, squared_deficits = asked if np.ndim(initial_capital) else asked[:, 0]
    # Seeing no ruin does not make it impossible, which a standard error of zero would claim.
    rarer = np.maximum(np.minimum(ruined, simulations - ruined), min(1, simulations / 2)) / simulations
    return RuinResult(
        surplus.asked,
        ruined / simulations,
        np.sqrt(rarer * (1 - rarer) / simulations),
        premium,
        *_mean_and_error(ruined, times, squared_times),
        *_mean_and_error(ruined, deficits, squared_deficits),
    )


def surplus_paths(
    frequency: Frequencies,
    severity: Severities,
    *,
    initial_capital: float,
    loading: float,
    horizon: float,
    paths: int = 20,
    accrual: Accrual = "intensity",
    seed: int = 0,
) -> list[SurplusPath]:
    """Simulate a few paths of the surplus, loss by loss, to plot.

    They are the first of those that `ruin` counts with the same seed. They run on after ruin.

    Args:
        frequency: The `Frequency` of a year's losses, or a list with one for each independent segment.
        severity: The `Severity` of one loss, or a list with one for each segment.
        initial_capital: The opening surplus, as one amount of zero or more.
        loading: The premium's margin over the expected loss, as a fraction of -1 or more: 0.3 is 30%.
        horizon: The length of each path, as a positive number of years.
        paths: The number of paths, one or more.
        accrual: "intensity" earns the premium in step with the expected losses, and "even" at a constant rate. They
            differ only for a seasonal frequency.
        seed: A whole number that fixes the random draws.

    Returns:
        A list with a `SurplusPath` for each path.

    Raises:
        Refusal: If a severity's mean is infinite, or the paths would hold over about three million losses.
        UsageError: If an argument is out of range, or the frequencies and severities differ in number.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 2.
    """
    surplus = surplus_of(frequency, severity, [horizon], accrual, seed)
    (capital,) = checked_capitals([initial_capital])
    premium = surplus.premium(loading)
    if paths < 1:
        raise UsageError(f"paths must be 1 or more, not {paths}.")
    if paths * surplus.losses_per_path > _MOST_LOSSES_SHOWN:
        raise Refusal(f"{paths:,} paths would hold over {_MOST_LOSSES_SHOWN:,} losses. Ask for fewer or shorter ones.")
    losses = surplus.crossings(0, paths, STAY, np.array([-np.inf]), premium)
    ends = np.searchsorted(losses.path, np.arange(1, paths))
    shown = []
    by_path = (np.split(values, ends) for values in (losses.time, losses.paid, losses.earned))
    for times, paid, earned in zip(*by_path, strict=True):
        funds = capital + premium * earned
        spent = np.append(0.0, paid)
        closing = float(capital + premium * surplus.earned_by_the_end() - spent[-1])
        shown.append(SurplusPath(times, funds - spent[:-1], funds - paid, closing, float(capital), float(horizon)))
    return shown


def _tally(surplus: Surplus, capitals: Floats, premium: float, start: int, stop: int) -> Floats:
    """By capital and first horizon: the ruins, and the sums of their times and deficits and of the squares."""
    ruins = surplus.crossings(start, stop, NEXT_CAPITAL, capitals, premium)
    deficits = ruins.paid - premium * ruins.earned - capitals[ruins.capital]
    cells = ruins.capital * surplus.horizons.size + ruins.horizon
    size = capitals.size * surplus.horizons.size
    terms = (None, ruins.time, ruins.time**2, deficits, deficits**2)
    return np.array([np.bincount(cells, term, size) for term in terms], np.float64).reshape(5, capitals.size, -1)


def _mean_and_error(count: Floats, sums: Floats, squares: Floats) -> tuple[Floats, Floats]:
    count = np.where(count >= 2, count, np.nan)
    mean = sums / count
    return mean, np.sqrt(np.maximum(squares / count - mean**2, 0.0) / (count - 1))
