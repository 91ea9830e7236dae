"""Simulating what an inventory of delinquent loans finally costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from keelmark.delinquency._frames import Floats
from keelmark.delinquency._shock import density_at
from keelmark.errors import UsageError
from keelmark.kernels.blas import one_thread
from keelmark.kernels.chunks import Progress, run_chunks
from keelmark.kernels.seeds import derive_seed

CHUNK = 16_384
SUREST = 1e-9  # a rate of 0 or 1 has no probit
WIDEST_ERROR = 1.5  # in probits; near 0 or 1 the first-order error means little beyond this


@dataclass(frozen=True)
class RunOff:
    """The distribution of an inventory's final cost, as pools of loans with alike claim rates.

    It is made by `Reserve.run_off`, and holds plain numbers only.
    """

    pools: Sequence[Mapping[str, float]]
    """A mapping for each pool, with its number of `loans`, whether they are `unreported` (1 or 0), their `claim_rate`,
    the `mean_claim`, and the `size_variance` of claims that comes from their differing exposures.
    """
    rate_covariance: Sequence[Sequence[float]]
    """The covariance of the errors in the pools' estimated claim rates, pools by pools."""
    severity_error: float
    """The standard error of the severity factor, as a share of that factor."""
    severity_variation: float
    """One claim's standard deviation over its mean, given its exposure."""
    correlation: float
    """Vasicek's correlation, which sets the size of the shock that all loans share."""

    @property
    def mean(self) -> float:
        """The best estimate, which is also the exact mean of `simulate`."""
        return math.fsum(pool["loans"] * pool["claim_rate"] * pool["mean_claim"] for pool in self.pools)

    @one_thread()
    def simulate(
        self,
        simulations: int,
        *,
        seed: int,
        shock_seed: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Draw total claims, with parameter risk, the common shock, and chance in who claims and for how much.

        Args:
            simulations: The number of draws, at least 1. Memory is 8 bytes a simulation.
            seed: A whole number that fixes the draws, whatever `threads` is.
            shock_seed: A whole number that fixes the common shock: books with the same one suffer the same shocks. The
                default is `seed`.
            threads: How many threads to use. The default is Numba's number, normally one for each core.
            progress: A function that is called with the simulations done and their total. By default nothing is
                reported.

        Returns:
            An array of undiscounted totals, one for each draw, in the unit of the exposures.
        """
        if simulations < 1:
            raise UsageError(f"simulations must be at least 1, not {simulations}.")
        totals = np.zeros(simulations)
        if not self.pools:
            return totals
        shocks = derive_seed(seed if shock_seed is None else shock_seed, "shock")
        centres, loadings = self._probits()

        def work(start: int, stop: int) -> None:
            shock = np.random.default_rng([shocks, start]).standard_normal(stop - start)
            random = np.random.default_rng([derive_seed(seed, "run-off"), start])
            factors = np.vstack([shock, random.standard_normal((len(self.pools), stop - start))])
            totals[start:stop] = self._claims(
                random, ndtr(centres[:, None] + np.einsum("pf,fs->ps", loadings, factors))
            )

        run_chunks(work, simulations, chunk_size=CHUNK, threads=threads, progress=progress)
        return totals

    def _probits(self) -> tuple[Floats, Floats]:
        """Each pool's rate is ndtr(centre + loadings @ normals), the shock first. The centre keeps its mean."""
        rates = np.array([pool["claim_rate"] for pool in self.pools]).clip(SUREST, 1 - SUREST)
        values, vectors = np.linalg.eigh(np.array(self.rate_covariance))
        # The symmetric root is unique, so a change of units cannot flip a factor's sign.
        errors = (vectors * np.sqrt(values.clip(min=0))) @ vectors.T / density_at(rates)[:, None]
        errors /= (np.linalg.norm(errors, axis=1, keepdims=True) / WIDEST_ERROR).clip(min=1)
        shock = math.sqrt(self.correlation / (1 - self.correlation))
        loadings = np.column_stack([np.full(len(rates), shock), errors * math.hypot(1, shock)])
        return ndtri(rates) * np.sqrt(1 + (loadings**2).sum(axis=1)), loadings

    def _claims(self, random: np.random.Generator, rates: Floats) -> Floats:
        mean, variance = np.zeros((2, rates.shape[1]))
        for pool, rate in zip(self.pools, rates, strict=True):
            loans = pool["loans"]
            size = pool["mean_claim"]
            spread = pool["size_variance"]
            if pool["unreported"]:
                claims = random.poisson(loans * rate)
                variance += claims * spread
            else:  # a loan claims once, so sizes are drawn without replacement
                claims = random.binomial(round(loans), rate)
                variance += claims * spread * (loans - claims) / max(loans - 1, 1)
            mean += claims * size
            variance += claims * (spread + size**2) * self.severity_variation**2
        varies = variance > 1e-18 * mean**2
        scale = variance[varies] / mean[varies]
        mean[varies] = random.gamma(mean[varies] / scale, scale)
        sigma = math.sqrt(math.log1p(self.severity_error**2))
        return np.asarray(mean * random.lognormal(-(sigma**2) / 2, sigma, len(mean)))
