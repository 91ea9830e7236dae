"""Yearly totals of a compound distribution."""

import numpy as np
from numpy.typing import NDArray

from keelmark.frequency import Frequency
from keelmark.kernels.bits import open_stream
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.jit import kernel
from keelmark.kernels.seeds import derive_seed
from keelmark.severity import Severity
from keelmark.simulation._count_table import CountTable, draw_count, tabulate_counts
from keelmark.simulation._quantile_table import QuantileTable, new_scratch, sum_of_losses, tabulate
from keelmark.simulation._workload import paths_per_chunk


def annual_losses(
    frequency: Frequency,
    severity: Severity,
    *,
    simulations: int,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> NDArray[np.float64]:
    """X_1 + ... + X_N for each of `simulations` independent years, with N and the X independent.

    Year i depends only on the model, the seed and i. Give each risk its own seed: two models with the same
    seed share their random numbers. A severity with an infinite mean is simulated, since its quantiles
    exist, but the average of those years estimates nothing.
    """
    chunk_size = paths_per_chunk(simulations, frequency.mean())
    key = derive_seed(seed, "annual_losses")
    counts, losses = tabulate_counts(frequency), tabulate(severity)
    totals = np.empty(simulations)

    def fill(start: int, stop: int) -> None:
        _fill_years(totals[start:stop], start, key, counts, losses)

    run_chunks(fill, simulations, chunk_size=chunk_size, threads=threads, progress=progress)
    return totals


@kernel
def _fill_years(
    totals: NDArray[np.float64], first_year: int, seed: int, counts: CountTable, losses: QuantileTable
) -> None:
    scratch = new_scratch()
    for year in range(totals.size):
        count, stream = draw_count(counts, open_stream(seed, first_year + year))
        totals[year] = sum_of_losses(losses, stream, count, scratch)
