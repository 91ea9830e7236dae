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
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.surplus import RAISE_CAPITAL, RAISE_PREMIUM
from keelmark.simulation._surplus import (
    Accrual,
    Frequencies,
    Severities,
    Surplus,
    checked_capitals,
    checked_horizons,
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
    years = checked_horizons(horizons)
    surplus = surplus_of(frequency, severity, years, accrual, seed)
    needs = functools.partial(_needs, surplus, RAISE_CAPITAL, np.zeros(1), surplus.premium(loading))
    return _quantiles(surplus, needs, years, probability, simulations, threads, progress)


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
    years = checked_horizons(horizons)
    surplus = surplus_of(frequency, severity, years, accrual, seed)
    needs = functools.partial(_needs, surplus, RAISE_PREMIUM, checked_capitals([initial_capital]), 0.0)
    premium = _quantiles(surplus, needs, years, probability, simulations, threads, progress)
    return RuinTarget(years, premium.value / surplus.expected_loss - 1, premium.std_error / surplus.expected_loss)


def _needs(surplus: Surplus, rule: int, capitals: Floats, premium: float, start: int, stop: int) -> Floats:
    """A row a horizon: the least capital, or yearly premium, with which each path survives."""
    crossed = surplus.crossings(start, stop, rule, capitals, premium)
    paid, earned = crossed.paid, crossed.earned
    needs = np.zeros((surplus.horizons.size, stop - start))
    needed = paid - premium * earned if rule == RAISE_CAPITAL else (paid - capitals[0]) / earned
    np.maximum.at(needs.reshape(-1), crossed.horizon * (stop - start) + crossed.path, needed)
    return np.maximum.accumulate(needs, axis=0)


def _quantiles(
    surplus: Surplus,
    needs: "functools.partial[Floats]",
    years: Floats,
    probability: float,
    simulations: int,
    threads: int | None,
    progress: Progress | None,
) -> RuinTarget:
    if not 0 < probability < 1:
        raise UsageError(f"probability is a fraction between 0 and 1, such as 0.005, not {probability}.")
    size = surplus.chunk_size(simulations)
    by_path = np.hstack(
        run_chunks(needs, simulations, chunk_size=size, threads=threads, progress=progress, portable=True)
    )
    found = [capital.value_at_risk(by_path[row], 1 - probability) for row in np.searchsorted(surplus.horizons, years)]
    return RuinTarget(years, np.array([each.value for each in found]), np.array([each.std_error for each in found]))
