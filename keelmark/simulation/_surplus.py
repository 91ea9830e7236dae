"""An insurer's surplus as a process that the kernel can follow, and the crossings that it finds.

One segment runs in operational time, on which its losses arrive evenly whatever its season. Several run in real
time. Poisson losses pass in blocks of any length; any other count belongs to a whole year, so its block is a year.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import Refusal, UsageError
from keelmark.frequency import Frequency, Poisson
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.seeds import derive_seed
from keelmark.severity import Exponential, Severity
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.sampling import PADDING, new_words
from keelmark.simulation._compiled.surplus import RECORD_SIZE, Buffers, Process, find_records
from keelmark.simulation._count_table import largest_count, tabulate_counts
from keelmark.simulation._quantile_table import tabulate
from keelmark.simulation._workload import paths_per_chunk

Frequencies = Frequency | Sequence[Frequency]
Severities = Severity | Sequence[Severity]
Accrual = Literal["intensity", "even"]

# A longer block more often needs its arrival times, and a shorter one spends more on drawing its count.
_FEWEST_PER_BLOCK = 16
_MOST_PER_BLOCK = 128
_LONGEST_BLOCK = 8.0
_MOST_IN_A_BLOCK = 2 * 10**7
_KNOTS = np.linspace(0.0, 1.0, 4097)


class Crossings(NamedTuple):
    """The losses that crossed a barrier, in the order of their paths and then of time."""

    path: NDArray[np.intp]
    """Counted from the start of the range asked for."""
    capital: NDArray[np.intp]
    horizon: NDArray[np.intp]
    """The first of the horizons that it lies within."""
    time: Floats
    paid: Floats
    earned: Floats
    """In years of premium."""


class Paths(NamedTuple):
    """How many to follow, and how."""

    simulations: int
    threads: int | None
    progress: Progress | None


@dataclass(frozen=True, eq=False)
class Surplus:
    """All that a worker needs to follow any range of paths."""

    seed: int
    process: Process
    expected_loss: float
    asked: Floats
    """The horizons in real years, as they were given."""
    horizons: Floats
    """The same ascending, and each once."""
    ends: Floats
    """The same on the process's clock."""
    clock: Floats | None
    """The process's clock at each of `_KNOTS` in real time; None where it is real time."""
    losses_per_path: float
    most_in_a_block: int

    def premium(self, loading: float) -> float:
        if not -1 <= loading < math.inf:
            raise UsageError(f"loading must be a fraction of -1 or more, such as 0.3 for 30%, not {loading}.")
        return float((1 + loading) * self.expected_loss)

    def earned_by_the_end(self) -> float:
        """In years of premium."""
        years, part = divmod(float(self.ends[-1]), 1.0)
        return years + float(np.interp(part, _KNOTS, self.process.income[0]) if self.process.income.size else part)

    @property
    def places_asked(self) -> NDArray[np.intp]:
        """Where each of `asked` lies in `horizons`."""
        return np.searchsorted(self.horizons, self.asked)

    def follow(
        self,
        work: Callable[[int, int], Floats],
        receive: Callable[[int, Floats], None],
        paths: Paths,
        capitals: int = 1,
    ) -> None:
        """Hand what `work` makes of each range of the paths to `receive`, in order."""
        size = paths_per_chunk(paths.simulations, self.losses_per_path + 8 * capitals)
        run_chunks(
            work,
            paths.simulations,
            chunk_size=size,
            threads=paths.threads,
            progress=paths.progress,
            receive=receive,
            portable=True,
        )

    def crossings(self, start: int, stop: int, rule: int, capitals: Floats, premium: float) -> Crossings:
        room = self.most_in_a_block + 1 + PADDING
        segments = self.process.counts.shift.size
        counts = np.empty(segments, np.int64)
        places = np.empty(room, np.int64)
        space = Buffers(new_words(), counts, np.empty(room), np.empty(room), np.empty((2, room)), places)
        records = np.empty((0, RECORD_SIZE))
        found = (stop - start) * max(capitals.size, 32)
        while found > len(records):
            records = np.empty((found, RECORD_SIZE))
            found = find_records(
                records, start, stop, self.seed, self.process, self.ends[-1], rule, capitals, premium, space
            )
        path, capital, time, paid, earned = records[:found].T
        horizon = np.searchsorted(self.ends, time)
        if self.clock is not None:
            time = time // 1 + np.interp(time % 1, self.clock, _KNOTS)
        return Crossings(path.astype(np.intp) - start, capital.astype(np.intp), horizon, time, paid, earned)


def surplus_of(
    frequency: Frequencies, severity: Severities, horizons: ArrayLike, accrual: Accrual, seed: int
) -> Surplus:
    asked = _checked(
        horizons, math.ulp(0.0), f"horizons must be one or more positive numbers of years, not {horizons!r}."
    )
    frequencies = [frequency] if isinstance(frequency, Frequency) else list(frequency)
    severities = [severity] if isinstance(severity, Severity) else list(severity)
    if not frequencies or len(frequencies) != len(severities):
        raise UsageError("Give one frequency and one severity, or one of each for every segment.")
    if accrual not in ("intensity", "even"):
        raise UsageError(f'accrual must be "intensity" or "even", not {accrual!r}.')
    if heavy := [each for each in severities if math.isinf(each.mean())]:
        raise Refusal(f"{heavy[0]} has an infinite mean, so no loading defines a premium. Cap it, or use another.")
    rates = np.array([each.mean() for each in frequencies])
    costs = rates * [each.mean() for each in severities]
    seasons = np.array([each.integrated_intensity(_KNOTS) for each in frequencies]) / rates[:, None]
    is_seasonal = not np.allclose(seasons, _KNOTS, rtol=0, atol=1e-12)
    is_single = len(frequencies) == 1

    block = 1.0
    in_a_block = frequencies
    if all(isinstance(each, Poisson) for each in frequencies) and (is_single or not is_seasonal):
        block = _block_for(float(rates.mean()))
        in_a_block = [Poisson(rate * block) for rate in rates]
    years = np.unique(asked)
    losses_per_path = float(math.ceil(years[-1] / block) * (block * rates + 2).sum())
    paths_per_chunk(1, losses_per_path)  # refuses a vast count before it is tabulated
    counts = tabulate_counts(in_a_block)
    if largest_count(counts) > _MOST_IN_A_BLOCK:
        raise Refusal(f"A year could have over {_MOST_IN_A_BLOCK:,} losses, too many to put in order. Use a Poisson.")

    clock = None
    ends = years
    income = arrivals = np.empty((0, _KNOTS.size))
    if is_seasonal and is_single:
        clock = seasons[0]
        ends = frequencies[0].integrated_intensity(years) / rates[0]
        income = _inverses(seasons) if accrual == "even" else income
    elif is_seasonal:
        arrivals = _inverses(seasons)
        income = income if accrual == "even" else np.average(seasons, axis=0, weights=costs)[None]
    process = Process(counts, tabulate([*severities, Exponential(1.0)]), block, income, arrivals)
    key = derive_seed(seed, "ruin")
    return Surplus(key, process, float(costs.sum()), asked, years, ends, clock, losses_per_path, largest_count(counts))


def _block_for(rate: float) -> float:
    """Whole years or an even part of one, so that the usual horizons end with a block."""
    if rate > _MOST_PER_BLOCK:
        return 1 / math.ceil(rate / _MOST_PER_BLOCK)
    return min(float(math.ceil(_FEWEST_PER_BLOCK / rate)), _LONGEST_BLOCK)


def _inverses(curves: Floats) -> Floats:
    return np.array([np.interp(_KNOTS, curve, _KNOTS) for curve in curves])


def checked_capitals(capitals: ArrayLike) -> Floats:
    return _checked(capitals, 0.0, f"initial_capital must be one or more amounts of zero or more, not {capitals!r}.")


def _checked(given: ArrayLike, least: float, message: str) -> Floats:
    try:
        values = np.array(given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise UsageError(message) from None
    if values.ndim != 1 or not values.size or not (np.isfinite(values) & (values >= least)).all():
        raise UsageError(message)
    return values
