"""The over-dispersed Poisson bootstrap of the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark._imports import import_now
from keelmark.capital import value_at_risk
from keelmark.errors import Refusal, UsageError
from keelmark.kernels.seeds import derive_seed
from keelmark.reserving._development import Development, develop, name_link
from keelmark.reserving._notes import projection_notes
from keelmark.reserving._odp import OdpFit, fit_odp
from keelmark.reserving._reserves import UncertainReserves, checked_levels
from keelmark.reserving._triangle import Triangle

if TYPE_CHECKING:
    from keelmark.kernels.chunks import Progress

# A factor is a ratio. If its resampled volume can come near zero the reserve has no variance, and a few
# replicates decide every figure. Such triangles are drawn again, but only while they are rare.
_VOLUME_FLOOR = 0.1
_MOST_REDRAWN = 0.01

_CELLS_PER_CHUNK = 250_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Bootstrap(UncertainReserves):
    """`reserve` and `std_error` are the mean and standard deviation of the replicates."""

    totals: NDArray[np.float64]
    """The total reserve of each replicate."""
    dispersion: float
    redrawn_replicates: int
    """How many were drawn again because the volume behind a factor nearly vanished."""

    @property
    def negative_replicates(self) -> int:
        """How many replicates have a total reserve below zero. They stay in every figure."""
        return int(np.count_nonzero(self.totals < 0))

    @property
    def simulation_error(self) -> float:
        """The Monte Carlo standard error of the mean total reserve."""
        return float(self.total_std_error / np.sqrt(len(self.totals)))

    def quantiles(self, levels: ArrayLike) -> NDArray[np.float64]:
        """Quantiles of the total reserve. `capital.value_at_risk` on `totals` adds their standard errors."""
        fractions = checked_levels(levels)
        values = [value_at_risk(self.totals, level).value for level in fractions.flat]
        return np.reshape(values, fractions.shape)


class _Chunk(NamedTuple):
    """Sums are of deviations from the chain ladder, so that the variance loses no digits."""

    totals: NDArray[np.float64]
    sums: NDArray[np.float64]
    sums_of_squares: NDArray[np.float64]
    redrawn: NDArray[np.int64]


def bootstrap(
    triangle: Triangle,
    *,
    simulations: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    progress: "Progress | None" = None,
) -> Bootstrap:
    """The predictive distribution of the reserve, after England and Verrall (1999, 2002).

    A replicate rebuilds each known increment as m + r sqrt(|m|), with r a resampled Pearson residual, runs
    the chain ladder on the result, and draws each future increment from a gamma with the projected mean m
    and variance dispersion * |m|. Replicate i depends on `seed` alone, not on `threads` or `simulations`.
    """
    if not isinstance(simulations, Integral) or simulations < 2:
        raise UsageError(f"simulations must be a whole number of at least 2, not {simulations!r}.")
    development = develop(triangle)
    fit = fit_odp(development)
    chunks = _simulate(development, fit, int(simulations), derive_seed(seed, "bootstrap"), threads, progress)

    totals = np.concatenate([chunk.totals for chunk in chunks])
    redrawn = np.sum([chunk.redrawn for chunk in chunks], axis=0)
    if redrawn.sum() > _MOST_REDRAWN * simulations or not np.isfinite(totals).all():
        raise Refusal(
            f"The triangle is too thin or too volatile to bootstrap: in over {_MOST_REDRAWN:.0%} of "
            f"replicates the volume behind a factor, most often {name_link(triangle, int(redrawn.argmax()))}"
            f", falls below {_VOLUME_FLOOR:.0%} of its fitted value. Pool segments, or try Mack's method."
        )
    bias = np.sum([chunk.sums for chunk in chunks], axis=0) / simulations
    squares = np.sum([chunk.sums_of_squares for chunk in chunks], axis=0) - simulations * bias**2
    return Bootstrap(
        origins=triangle.origins,
        latest=development.latest,
        reserve=development.reserve() + bias,
        notes=(*projection_notes(development), *_replicate_notes(development, totals, int(redrawn.sum()))),
        std_error=np.sqrt(np.maximum(squares, 0.0) / (simulations - 1)),
        total_std_error=float(totals.std(ddof=1)),
        totals=totals,
        dispersion=fit.dispersion,
        redrawn_replicates=int(redrawn.sum()),
    )


def _simulate(
    development: Development,
    fit: OdpFit,
    simulations: int,
    seed: int,
    threads: int | None,
    progress: "Progress | None",
) -> list[_Chunk]:
    # numba is slow to import, and the other methods do without it.
    simulate_reserves = import_now("keelmark.reserving._bootstrap_kernel").simulate_reserves
    from keelmark.kernels.chunks import run_chunks

    first_needed, centre = development.first_needed, development.reserve()
    at_risk = (np.arange(len(fit.volumes)) >= first_needed) & (development.factors != 1)
    floors = np.where(at_risk, _VOLUME_FLOOR * np.abs(fit.volumes), -np.inf)

    def work(start: int, stop: int) -> _Chunk:
        reserves, redrawn = simulate_reserves(fit, development.latest_column, first_needed, floors, seed, start, stop)
        deviations = reserves - centre
        return _Chunk(reserves.sum(axis=1), deviations.sum(axis=0), (deviations**2).sum(axis=0), redrawn)

    chunk_size = max(1, _CELLS_PER_CHUNK // len(fit.means))
    return run_chunks(work, simulations, chunk_size=chunk_size, threads=threads, progress=progress)


def _replicate_notes(development: Development, totals: NDArray[np.float64], redrawn: int) -> Iterator[str]:
    if (development.factors[development.first_needed :] < 1).any():
        yield "Some factors are below 1. Their negative increments take their variance from their size."
    if negative := np.count_nonzero(totals < 0):
        yield f"The total reserve is negative in {negative:,} of {len(totals):,} replicates, which are kept."
    if redrawn:
        yield (
            f"The volume behind a factor nearly vanished in {redrawn:,} of {len(totals):,} replicates, "
            "which were drawn again. The far tail is unreliable."
        )
