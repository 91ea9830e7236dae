"""The capital or the loading that holds the probability of ruin to a target.

Each path has a least capital, and a least premium, with which it survives. The answer is a quantile of those, so
it takes one pass and no search.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark import capital
from keelmark.errors import UsageError
from keelmark.kernels.chunks import Progress
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.surplus import RAISE_CAPITAL, RAISE_PREMIUM
from keelmark.simulation._surplus import (
    Accrual,
    Frequencies,
    Paths,
    Severities,
    Surplus,
    checked_capitals,
    surplus_of,
)


@dataclass(frozen=True, eq=False)
class RuinTarget:
    """The capital or the loading that holds the probability of ruin to a target, as arrays by horizon."""

    horizons: Floats
    """The horizons in years, in the order asked for."""
    value: Floats
    """What is needed: an amount from `capital_for_ruin`, or a fraction from `loading_for_ruin`."""
    std_error: Floats
    """The Monte Carlo standard error of `value`."""


def capital_for_ruin(
    frequency: Frequencies,
    severity: Severities,
    *,
    probability: float,
    loading: float,
    horizons: ArrayLike,
    simulations: int,
    accrual: Accrual = "intensity",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RuinTarget:
    """Find the least initial capital, zero or more, at which `ruin` gives at most a target probability.

    It is a quantile of the least capital with which each path survives, so there is no search.

    Args:
        frequency: The `Frequency` of a year's losses, or a list with one for each independent segment.
        severity: The `Severity` of one loss, or a list with one for each segment.
        probability: The highest probability of ruin to accept, as a fraction between 0 and 1, such as 0.005.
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
        A `RuinTarget`, with the capital for each horizon.

    Raises:
        Refusal: If a severity's mean is infinite, fewer than ten paths would be ruined or survive at the target, or the
            simulation is too large.
        UsageError: If an argument is out of range, or the frequencies and severities differ in number.

    Source:
        Standard; the surplus is that of `ruin`.

    Example:
        Here the long-run probability of ruin is exp(-u / 2) / 2, which is 5% at u = 2 ln 10.

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential
        >>> model = Poisson(10), Exponential(1)
        >>> needed = capital_for_ruin(*model, probability=0.05, loading=1, horizons=10, simulations=200_000)
        >>> needed.value.round(1).tolist()
        [4.6]
    """
    surplus = surplus_of(frequency, severity, horizons, accrual, seed)
    paths = Paths(simulations, threads, progress)
    return _least(surplus, RAISE_CAPITAL, 0.0, surplus.premium(loading), probability, paths)


def loading_for_ruin(
    frequency: Frequencies,
    severity: Severities,
    *,
    probability: float,
    initial_capital: float,
    horizons: ArrayLike,
    simulations: int,
    accrual: Accrual = "intensity",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RuinTarget:
    """Find the least premium loading at which `ruin` gives at most a target probability.

    It comes from a quantile of the least premium with which each path survives, so there is no search.

    Args:
        frequency: The `Frequency` of a year's losses, or a list with one for each independent segment.
        severity: The `Severity` of one loss, or a list with one for each segment.
        probability: The highest probability of ruin to accept, as a fraction between 0 and 1, such as 0.005.
        initial_capital: The opening surplus, as one amount of zero or more.
        horizons: A positive number of years, or a list of them.
        simulations: The number of paths to simulate.
        accrual: "intensity" earns the premium in step with the expected losses, and "even" at a constant rate. They
            differ only for a seasonal frequency.
        seed: A whole number that fixes the random draws.
        threads: The number of threads, which does not change the result. None means Numba's default, normally every
            core.
        progress: A function called with the number done and the total as the work goes on. None reports nothing.

    Returns:
        A `RuinTarget`, with the loading for each horizon as a fraction of the expected loss. It is -1 where no premium
        is needed.

    Raises:
        Refusal: If a severity's mean is infinite, fewer than ten paths would be ruined or survive at the target, or the
            simulation is too large.
        UsageError: If an argument is out of range, or the frequencies and severities differ in number.

    Source:
        Standard; the surplus is that of `ruin`.
    """
    surplus = surplus_of(frequency, severity, horizons, accrual, seed)
    paths = Paths(simulations, threads, progress)
    premium = _least(surplus, RAISE_PREMIUM, initial_capital, 0.0, probability, paths)
    expected = surplus.expected_loss
    return RuinTarget(premium.horizons, premium.value / expected - 1, premium.std_error / expected)


def _least(
    surplus: Surplus, rule: int, initial_capital: float, premium: float, probability: float, paths: Paths
) -> RuinTarget:
    """Of the capital or the yearly premium, whichever `rule` raises."""
    if not 0 < probability < 1:
        raise UsageError(f"probability is a fraction between 0 and 1, such as 0.005, not {probability}.")
    parts: list[Floats] = []
    needs = functools.partial(_needs, surplus, rule, checked_capitals([initial_capital]), premium)
    surplus.follow(needs, lambda _, part: parts.append(part), paths)
    by_path = np.hstack(parts)
    found = [capital.value_at_risk(by_path[place], 1 - probability) for place in surplus.places_asked]
    values, errors = np.array([(each.value, each.std_error) for each in found]).T
    return RuinTarget(surplus.asked, values, errors)


def _needs(surplus: Surplus, rule: int, capitals: Floats, premium: float, start: int, stop: int) -> Floats:
    """A row a horizon: the least capital, or yearly premium, with which each path survives."""
    crossed = surplus.crossings(start, stop, rule, capitals, premium)
    paid = crossed.paid
    earned = crossed.earned
    needs = np.zeros((surplus.horizons.size, stop - start))
    needed = paid - premium * earned if rule == RAISE_CAPITAL else (paid - capitals[0]) / earned
    np.maximum.at(needs.reshape(-1), crossed.horizon * (stop - start) + crossed.path, needed)
    return np.maximum.accumulate(needs, axis=0)
