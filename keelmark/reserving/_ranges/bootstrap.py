"""The over-dispersed Poisson bootstrap of the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal
from keelmark.kernels.blas import one_thread
from keelmark.kernels.seeds import derive_seed
from keelmark.reserving._arguments import checked_levels, require_choice, require_whole
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._ranges.mack import dropped_ratio_notes
from keelmark.reserving._ranges.odp import OdpFit, fit_odp
from keelmark.reserving._ranges.variances import require_ratios
from keelmark.reserving._reserves import UncertainReserves, common_fields

if TYPE_CHECKING:
    from keelmark.kernels.chunks import Progress

Horizon = Literal["ultimate", "one_year"]

_CELLS_PER_CHUNK = 600_000
_MOST_BIAS = 0.5  # of the mean against the chain ladder, in standard errors


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Bootstrap(UncertainReserves):
    """The bootstrap's reserves: `reserve` and `std_error` are the mean and standard deviation of the replicates.

    Over one year, a replicate is the next twelve months' movement plus the reserve held after them.
    `capital.value_at_risk` on `totals` gives the quantiles with their standard errors.
    """

    totals: Floats
    """The total reserve of each replicate."""
    horizon: Horizon
    """"ultimate" for the whole run-off, or "one_year"."""
    dispersion: float
    """The over-dispersed Poisson scale: an increment's variance over its mean, in the triangle's unit."""
    floored_replicates: int
    """How many replicates had a factor, or the volume behind it, held at a floor above zero."""

    @property
    def negative_replicates(self) -> int:
        """How many replicates have a total reserve below zero. They stay in every figure."""
        return int(np.count_nonzero(self.totals < 0))

    @property
    def simulation_error(self) -> float:
        """The Monte Carlo standard error of the mean total reserve."""
        return float(self.total_std_error / np.sqrt(len(self.totals)))

    def quantiles(self, levels: ArrayLike) -> Floats:
        """Quantiles of the total reserve. `capital.value_at_risk` on `totals` adds their standard errors."""
        from keelmark.capital import value_at_risk  # it loads numba

        fractions = checked_levels(levels)
        return np.reshape([value_at_risk(self.totals, level).value for level in fractions.flat], fractions.shape)

    def _less(self, amounts: Floats) -> Self:
        return replace(super()._less(amounts), totals=self.totals - amounts.sum())

    def percentile(self, reserve: float) -> float:
        return float(np.mean(self.totals < reserve) + np.mean(self.totals == reserve) / 2)


def bootstrap(
    triangle: Triangle,
    factors: Factors | None = None,
    *,
    horizon: Horizon = "ultimate",
    simulations: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    progress: "Progress | None" = None,
) -> Bootstrap:
    """Simulate the predictive distribution of the chain-ladder reserve by the over-dispersed Poisson bootstrap.

    A replicate rebuilds each known increment as `m + r sqrt(m)`, with `m` its fitted value and `r` a resampled
    standardised Pearson residual. It runs the chain ladder on the result, and draws each future increment from a gamma
    with the projected mean `m` and variance `dispersion * m`. On real paid triangles the range is too narrow: see
    `calibrated`.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        horizon: "ultimate", the default, draws the whole run-off. "one_year" draws only twelve months, adds them to the
            real triangle and reserves again.
        simulations: The number of replicates, at least 2.
        seed: A whole number. Replicate i depends on it alone, not on `threads` or `simulations`.
        threads: How many threads to use. The default is Numba's number, normally one for each core.
        progress: A function that is called with the simulations done and their total. By default nothing is reported.

    Returns:
        A `Bootstrap`, with means and standard errors by origin and the total of each replicate.

    Raises:
        Refusal: Where `chain_ladder` refuses; if there are no more increments than parameters; or if the mean is
            further from the chain ladder than half a standard error and the noise of simulation.

    Source:
        England and Verrall (1999, 2002).
    """
    return bootstrap_of(develop(triangle, factors), horizon, simulations, seed, threads, progress)


@one_thread()
def bootstrap_of(
    development: Projection,
    horizon: Horizon,
    simulations: int,
    seed: int,
    threads: int | None = None,
    progress: "Progress | None" = None,
) -> Bootstrap:
    # These load numba, which `keelmark reserve` has no time for unless it is asked for the bootstrap.
    from keelmark.kernels.chunks import run_chunks
    from keelmark.reserving._ranges.bootstrap_kernel import simulate_reserves

    require_choice("horizon", horizon, get_args(Horizon))
    require_whole("simulations", simulations, least=2)
    development = require_ratios(development.checked()).of_projected_origins()
    if development.links.are_recoveries and development.latest.sum() < 0:
        mirrored = bootstrap_of(_mirror_image(development), horizon, simulations, seed, threads, progress)
        fields = common_fields(development, -mirrored.reserve, projection_notes(development))
        return replace(mirrored, **fields, totals=-mirrored.totals)
    fit = fit_odp(development)
    centre = development.reserve()
    stream = derive_seed(seed, "bootstrap")
    totals = np.empty(simulations)
    moments = np.zeros((2, len(centre)))
    floored = 0

    def receive(start: int, chunk: tuple[Floats, Floats, int]) -> None:
        nonlocal moments, floored
        totals[start : start + len(chunk[0])] = chunk[0]
        moments = moments + chunk[1]
        floored = floored + chunk[2]

    run_chunks(
        partial(simulate_reserves, fit, horizon == "one_year", centre, stream),
        int(simulations),
        chunk_size=max(128, _CELLS_PER_CHUNK // fit.remaining.size),
        threads=threads,
        progress=progress,
        receive=receive,
        portable=True,
    )
    # Sums are of deviations from the chain ladder, so that the variance loses no digits.
    (bias, squares) = moments / simulations
    spread = float(totals.std(ddof=1))
    if not abs(bias.sum()) <= (_MOST_BIAS + 5 / np.sqrt(simulations)) * spread + 1e-9 * np.abs(centre).sum():
        raise Refusal(
            f"The triangle is too thin or too volatile to bootstrap: the replicates average {totals.mean():,.6g}, "
            f"far from the chain ladder's {centre.sum():,.6g}. Pool segments, or use calibrated."
        )
    return Bootstrap(
        **common_fields(development, centre + bias, _notes(development, fit, totals, floored)),
        std_error=np.sqrt(np.maximum(squares - bias**2, 0.0) * simulations / (simulations - 1)),
        total_std_error=spread,
        totals=totals,
        horizon=horizon,
        dispersion=fit.dispersion,
        floored_replicates=floored,
    )


def _mirror_image(development: Projection) -> Projection:
    """Recoveries, as the losses that they would be with the other sign."""
    triangle = development.layout.triangle
    losses = develop(triangle.with_values(-triangle.values), development.choices)
    return replace(losses, latest=-development.latest, occurred=development.occurred, stop_ages=development.stop_ages)


def _notes(development: Projection, fit: OdpFit, totals: Floats, floored: int) -> Iterator[str]:
    yield from projection_notes(development)
    yield from dropped_ratio_notes(development)
    if development.choices.average != "volume":
        yield f"The replicates centre on the {development.choices.average} average, but vary as weighted ones do."
    if thin := np.count_nonzero(fit.thin & development.needed):
        yield f"The volume behind {thin} of the factors is too thin to resample, so it is held at its fitted value."
    if negative := np.count_nonzero(totals < 0):
        yield f"The total reserve is negative in {negative:,} of {len(totals):,} replicates, which are kept."
    if floored:
        yield f"A factor or its volume was held above zero in {floored:,} of {len(totals):,} replicates."
