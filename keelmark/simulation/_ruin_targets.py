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
    """What is needed at each horizon, with its Monte Carlo standard error."""

    horizons: Floats
    value: Floats
    std_error: Floats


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
    """The least initial capital, zero or more, at which `ruin` gives at most `probability`."""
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
    """The least loading at which `ruin` gives at most `probability`. It is -1 where no premium is needed."""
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
