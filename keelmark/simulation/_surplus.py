"""The probability that an insurer's surplus falls below zero within a horizon.

Time is operational: it is counted in expected losses, so one kernel serves every rate. It passes in blocks.
The surplus cannot go negative in a block whose losses total less than the surplus it opened with, so most
blocks need that total alone. Only the others have their arrival times drawn. Nothing is discretised.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.errors import Refusal, UsageError
from keelmark.frequency import Frequency, Poisson
from keelmark.kernels.bits import Stream, bits_at, open_stream, skip
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.jit import inline, kernel
from keelmark.kernels.seeds import derive_seed
from keelmark.severity import Exponential, Severity
from keelmark.simulation._count_table import CountTable, draw_count, tabulate_counts
from keelmark.simulation._quantile_table import (
    QuantileTable,
    Scratch,
    loss_from_bits,
    new_scratch,
    sum_of_losses,
    tabulate,
)
from keelmark.simulation._workload import paths_per_chunk

# Fixed, so that a path is the same whatever horizons, capital or loading it is asked about.
_BLOCK = 64.0


@dataclass(frozen=True, eq=False)
class RuinResult:
    horizons: NDArray[np.float64]
    """In years, in the order asked for."""
    probability: NDArray[np.float64]
    std_error: NDArray[np.float64]
    """Monte Carlo error only. Where no path or every path is ruined, that of a single path differing."""
    premium: float
    """A year."""


def ruin(
    frequency: Frequency,
    severity: Severity,
    *,
    initial_capital: float,
    loading: float,
    horizons: ArrayLike,
    simulations: int,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RuinResult:
    """P(u + c t - losses up to t < 0 for some t <= T) at each horizon T (Chernobai et al., section 2).

    u is `initial_capital`. Losses arrive as a Poisson process, and premium accrues continuously at
    c = (1 + loading) * rate * mean loss a year.
    """
    years = _checked_horizons(horizons)
    if not 0 <= initial_capital < math.inf:
        raise UsageError(f"initial_capital must be an amount of zero or more, not {initial_capital}.")
    if not -1 <= loading < math.inf:
        raise UsageError(f"loading must be a fraction of -1 or more, such as 0.3 for 30%, not {loading}.")
    if not isinstance(frequency, Poisson):
        raise Refusal(f"Ruin needs Poisson arrivals; a {frequency.family} count does not say when losses occur.")
    premium_per_loss = (1 + loading) * severity.mean()
    if not math.isfinite(premium_per_loss):
        raise Refusal(
            f"{severity} has an infinite mean, so no loading defines a premium. Use a severity with a finite mean."
        )

    ends = frequency.rate * years
    last = float(ends.max())
    chunk_size = paths_per_chunk(simulations, max(last, _BLOCK))
    key = derive_seed(seed, "ruin")
    counts, losses, gaps = tabulate_counts(Poisson(_BLOCK)), tabulate(severity), tabulate(Exponential(1.0))

    def count_ruined(start: int, stop: int) -> NDArray[np.intp]:
        times = np.empty(stop - start)
        _fill_ruin_times(times, start, key, counts, losses, gaps, float(initial_capital), premium_per_loss, last)
        return np.searchsorted(np.sort(times), ends, side="right")

    by_chunk = run_chunks(count_ruined, simulations, chunk_size=chunk_size, threads=threads, progress=progress)
    ruined = np.sum(by_chunk, axis=0)
    # Seeing no ruin does not make it impossible, which a standard error of zero would claim.
    rarer = np.maximum(np.minimum(ruined, simulations - ruined), min(1, simulations / 2)) / simulations
    return RuinResult(
        horizons=years,
        probability=ruined / simulations,
        std_error=np.sqrt(rarer * (1 - rarer) / simulations),
        premium=frequency.rate * premium_per_loss,
    )


def _checked_horizons(horizons: ArrayLike) -> NDArray[np.float64]:
    message = f"horizons must be one or more positive numbers of years, not {horizons!r}."
    try:
        years = np.array(horizons, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise UsageError(message) from None
    if years.ndim != 1 or not years.size or not (np.isfinite(years) & (years > 0)).all():
        raise UsageError(message)
    return years


@kernel
def _fill_ruin_times(
    times: NDArray[np.float64],
    first_path: int,
    seed: int,
    counts: CountTable,
    losses: QuantileTable,
    gaps: QuantileTable,
    capital: float,
    premium_per_loss: float,
    last: float,
) -> None:
    """Each path's time of ruin; infinite if it survives the block that holds time `last`."""
    scratch = new_scratch()
    for path in range(times.size):
        stream = open_stream(seed, first_path + path)
        surplus, opened, ruined_at = capital, 0.0, math.inf
        while opened < last and ruined_at == math.inf:
            count, stream = draw_count(counts, stream)
            total = sum_of_losses(losses, stream, count, scratch)
            if total > surplus:
                ruined_at = opened + _ruin_within_block(stream, count, losses, gaps, surplus, premium_per_loss, scratch)
            stream = skip(stream, 2 * count + 1)  # the losses and their gaps, whether drawn or not
            surplus += premium_per_loss * _BLOCK - total
            opened += _BLOCK
        times[path] = ruined_at


@inline
def _ruin_within_block(
    stream: Stream,
    count: int,
    losses: QuantileTable,
    gaps: QuantileTable,
    surplus: float,
    premium_per_loss: float,
    scratch: Scratch,
) -> float:
    """Replay the block's losses in time. Given their count, the gaps are exponentials scaled to fill it."""
    gap_stream = skip(stream, count)
    stretch = _BLOCK / sum_of_losses(gaps, gap_stream, count + 1, scratch)
    elapsed = 0.0
    for draw in range(count):
        elapsed += stretch * loss_from_bits(gaps, bits_at(gap_stream, draw))
        surplus -= loss_from_bits(losses, bits_at(stream, draw))
        if surplus + premium_per_loss * elapsed < 0:
            return elapsed
    return math.inf
