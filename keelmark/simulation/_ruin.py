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
    """Each figure has a value for each horizon, and a row for each initial capital if a list of them was given."""

    horizons: Floats
    """In years, in the order asked for."""
    probability: Floats
    std_error: Floats
    """Monte Carlo error only. Where no path or every path is ruined, that of a single path differing."""
    premium: float
    """A year."""
    time_to_ruin: Floats
    """The mean over the paths ruined within the horizon, in years. NaN where fewer than two were."""
    time_to_ruin_std_error: Floats
    deficit: Floats
    """The mean amount by which those paths' surplus was below zero at ruin."""
    deficit_std_error: Floats


@dataclass(frozen=True, eq=False)
class SurplusPath:
    """The surplus just before and just after each loss."""

    times: Floats
    before: Floats
    after: Floats
    closing: float
    """At the horizon."""
    initial_capital: float
    horizon: float

    def outline(self, stretches: int = 120) -> tuple[Floats, Floats]:
        """Times and surpluses to draw, as far as ruin: of the losses in each stretch of time, the lowest."""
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
    """P(u + premium up to t - losses up to t < 0 for some t <= T), for each u and horizon T in one pass.

    u is `initial_capital`. The premium is (1 + loading) times the expected loss. It accrues continuously, in
    step with the intensity of losses (Chernobai et al., section 2) or evenly. Lists of frequencies and
    severities are independent segments that share the capital.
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
    """The first `paths` of those that `ruin` counts with the same seed. They run on after ruin."""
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
