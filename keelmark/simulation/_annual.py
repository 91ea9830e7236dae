"""Yearly totals of a compound distribution, gross and net of reinsurance."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keelmark.errors import UsageError
from keelmark.frequency import Frequency
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.seeds import derive_seed
from keelmark.severity import Severity
from keelmark.simulation._annual_losses import AnnualLosses
from keelmark.simulation._bands import Floats
from keelmark.simulation._compiled.sampling import BATCH, PADDING, CountTable, QuantileTable, new_words
from keelmark.simulation._compiled.years import add_up_years
from keelmark.simulation._count_table import tabulate_counts
from keelmark.simulation._layers import Layer, Programme
from keelmark.simulation._quantile_table import tabulate
from keelmark.simulation._workload import MOST_LOSSES, paths_per_chunk

_MOST_GROWTH = 10


@dataclass(frozen=True, kw_only=True)
class Precision:
    """When `simulate_years` may stop: once the standard error of each VaR, gross and net, is small enough."""

    relative_error: float
    """The largest standard error to accept, as a fraction of the VaR between 0 and 1, such as 0.01."""
    levels: Sequence[float] = (0.995,)
    """The confidence levels of the VaRs that must meet it, as fractions."""
    max_simulations: int = 10_000_000
    """The number of years at which to stop adding more, even if the precision is not reached."""

    def __post_init__(self) -> None:
        if not 0 < self.relative_error < 1:
            raise UsageError(f"relative_error is a fraction between 0 and 1, such as 0.01, not {self.relative_error}.")


def annual_losses(
    frequency: Frequency,
    severity: Severity,
    *,
    simulations: int,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Floats:
    """Simulate the aggregate loss X_1 + ... + X_N of independent years, with N and the X independent.

    Year i depends only on the model, the seed and i. A severity with an infinite mean is simulated, since its quantiles
    exist, but the average of those years estimates nothing.

    Args:
        frequency: The `Frequency` of N, the number of losses in a year.
        severity: The `Severity` of each loss X.
        simulations: The number of years to simulate.
        seed: A whole number that fixes the random draws. Give each risk its own: two models with the same seed share
            their random numbers.
        threads: The number of threads, which does not change the result. None means Numba's default, normally every
            core.
        progress: A function called with the number done and the total as the work goes on. None reports nothing.

    Returns:
        An array with the gross total of each year.

    Raises:
        Refusal: If over 10^9 losses are expected in a year or 10^12 in all, or the model is too extreme to draw from.
        UsageError: If `simulations` is not an integer from 1 to 10^9, or `threads` is below 1.

    Source:
        Standard.

    Example:
        Ten losses a year of 5 each, on average, come to 50.

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential
        >>> round(annual_losses(Poisson(10), Exponential(5), simulations=100_000).mean())
        50
    """
    models = [(frequency, severity)]
    return simulate_years(models, simulations=simulations, seed=seed, threads=threads, progress=progress).gross


def simulate_years(
    models: Sequence[tuple[Frequency, Severity]],
    *,
    simulations: int,
    layers: Sequence[Layer] = (),
    until: Precision | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> AnnualLosses:
    """Simulate aggregate annual losses with reinsurance, parameter uncertainty, or a precision to reach.

    The gross years of a single model are those of `annual_losses`.

    Args:
        models: A list that holds one (frequency, severity) pair, or many independent draws of their parameters, which
            the years take in turn. The pairs are not segments to be added up.
        simulations: The number of years to simulate; with `until`, the least that is run.
        layers: The reinsurance, as a list of `Layer`. Layers per loss each apply to the gross loss, and layers per year
            to what those leave. By default there are none.
        until: A `Precision` to reach by adding years. The result is what asking for its number of years outright would
            give. It may still fall short at `max_simulations`: see its `relative_error`. None adds no years.
        seed: A whole number that fixes the random draws. Give each independent risk its own.
        threads: The number of threads, which does not change the result. None means Numba's default, normally every
            core.
        progress: A function called with the number done and the total as the work goes on. None reports nothing.

    Returns:
        An `AnnualLosses`, with each year's gross, net and recoveries.

    Raises:
        Refusal: If over 10^9 losses are expected in a year or 10^12 in all, or a model is too extreme to draw from.
        UsageError: If there is no model, the layers would recover more than the loss, `simulations` is not an integer
            from 1 to 10^9, or `threads` is below 1.

    Source:
        Standard.

    Example:
        Of an expected 10 a year, an unlimited layer in excess of 1 recovers 10 exp(-1).

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential
        >>> years = simulate_years([(Poisson(10), Exponential(1))], simulations=100_000, layers=[Layer(excess=1)])
        >>> [round(years.mean(part).value, 1) for part in ("gross", 0, "net")]
        [10.0, 3.7, 6.3]
    """
    if not models:
        raise UsageError("models needs at least one frequency and severity.")
    frequencies, severities = zip(*models, strict=True)
    losses_a_year = sum(frequency.mean() for frequency in frequencies) / len(models)
    chunk_size = paths_per_chunk(simulations, losses_a_year)
    programme = Programme(tuple(layers))
    key = derive_seed(seed, "annual_losses")
    years = _Years(key, tabulate_counts(frequencies), tabulate(severities, threads), programme)

    def extended(done: Floats, total: int) -> Floats:
        table = np.empty((len(done), total))
        known = done.shape[1]
        table[:, :known] = done

        def keep(start: int, rows: Floats) -> None:
            table[:, known + start : known + start + rows.shape[1]] = rows

        work = functools.partial(years.simulate, known)
        run_chunks(
            work, total - known, chunk_size=chunk_size, threads=threads, progress=progress, receive=keep, portable=True
        )
        return table

    table = np.empty((2 + 2 * len(layers) if layers else 1, 0))
    while True:
        table = extended(table, simulations)
        recoveries, premiums = np.split(table[2:], 2)
        result = AnnualLosses(
            table[0], table[1 if layers else 0], recoveries, premiums, models, programme.tail_shares()
        )
        if until is None:
            return result
        most = min(until.max_simulations, int(MOST_LOSSES / (losses_a_year + 1000)))
        shortfall = result.relative_error(until.levels) / until.relative_error
        if shortfall <= 1 or simulations >= most:
            return result
        # Aim a little beyond the square-root law, so that the next round is likely to be the last.
        simulations = min(math.ceil(simulations * min(1.25 * shortfall**2, _MOST_GROWTH)), most)


@dataclass(frozen=True, eq=False)
class _Years:
    """All that a worker needs to simulate any range of years."""

    seed: int
    counts: CountTable
    sizes: QuantileTable
    programme: Programme

    def simulate(self, offset: int, start: int, stop: int) -> Floats:
        edges = self.programme.bands.edges
        widths = self.programme.bands.widths
        sums = np.zeros((1 + edges.size, stop - start))
        losses = np.empty(BATCH + PADDING)
        add_up_years(sums, offset + start, self.seed, self.counts, self.sizes, edges, widths, new_words(), losses)
        return self.programme.settle(sums[0], sums[1:]) if self.programme.layers else sums
