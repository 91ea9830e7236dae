"""P-values for the distances of a fit, by the parametric bootstrap."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.seeds import derive_seed
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._fitting.goodness import STATISTICS, chi_square_cells, distances, log_tails
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.refit import refit
from keelmark.severity._fitting.sample import representatives
from keelmark.severity._goodness_of_fit.recorder import Recorder

# Long before this size the scaled statistics have reached their limiting laws, so larger replicates add only time.
_LARGEST_REPLICATE = 2500
_LOSSES_AT_ONCE = 250_000
_TERMS_FOR_EACH_SOURCE = 12
_MOST_WITH_A_CURVE = 199  # replicates by default: a reporting curve slows each refit


@dataclass(frozen=True)
class PValues:
    """For each statistic, the chance of a distance at least as large were the family right."""

    ks: float
    """The p-value of the Kolmogorov-Smirnov test."""
    kuiper: float
    """The p-value of Kuiper's test."""
    ad: float
    """The p-value of the Anderson-Darling test, which gives the tails most weight."""
    cvm: float
    """The p-value of the Cramér-von Mises test."""
    chi_square: float
    """The p-value of Pearson's test on equally likely cells."""
    replicates: int
    """The number of bootstrap samples that could be refitted, and so were counted."""

    def std_error(self, statistic: str) -> float:
        """The Monte Carlo standard error of one p-value.

        Args:
            statistic: One of "ks", "kuiper", "ad", "cvm" and "chi_square".

        Raises:
            UsageError: If there is no such statistic.
        """
        if statistic not in STATISTICS:
            raise UsageError(f"There is no statistic {statistic!r}. Choose from {', '.join(STATISTICS)}.")
        p = min(getattr(self, statistic), self.replicates / (self.replicates + 1))
        return math.sqrt(p * (1 - p) / self.replicates)


def p_values(fit: SeverityFit, *, replicates: int | None = None, seed: int = 0) -> PValues:
    """Test a severity's goodness of fit by the parametric bootstrap.

    It draws samples from the fit on the recorded losses' terms, refits the family to each, and measures it again. A
    p-value is (1 + the replicates at least as far off) / (1 + replicates), so it is never zero. A replicate has about
    2,500 losses at most.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.
        replicates: The number of samples to draw. None means 499, or fewer where refitting is slow: 199 for the
            Champernowne or with a reporting curve, and 99 for the generalised beta and the log-stable.
        seed: A whole number that fixes the random draws.

    Returns:
        The `PValues` of the five distances. A small one counts against the family.

    Raises:
        Refusal: If the fit found no severity, or fewer than 90% of the samples can be refitted.
        UsageError: If `replicates` is below 1.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 5.3.1.
    """
    problem, fitted, severity = fit._settled()
    terms = problem.sample.terms.times(1 / fitted.unit)
    if replicates is None:
        replicates = min(fitted.form.replicates, _MOST_WITH_A_CURVE) if any(terms.curves) else fitted.form.replicates
    if replicates < 1:
        raise UsageError(f"replicates must be at least 1, not {replicates}.")
    typical, counts = representatives(terms, _TERMS_FOR_EACH_SOURCE)
    counts = np.ceil(counts * min(_LARGEST_REPLICATE / fit.losses, 1)).astype(np.intp)
    recorder = Recorder(severity.scaled(1 / fitted.unit), typical, counts)
    random = np.random.default_rng(derive_seed(seed, "p-values"))
    together = max(_LOSSES_AT_ONCE // int(counts.sum()), 1)
    found = []
    for done in range(0, replicates, together):
        amounts = recorder.draw(random, min(together, replicates - done))
        points, heights = refit(Likelihood.of(fitted.form, amounts, recorder.terms), fitted)
        with np.errstate(all="ignore"):
            tails = log_tails(fitted.form.at(list(points.T[..., None])), amounts, recorder.terms)
            found.append(distances(tails, chi_square_cells(fit.losses))[heights > -np.inf])
    simulated = np.concatenate(found)
    simulated = simulated[~np.isnan(simulated).any(axis=1)]
    if len(simulated) < 0.9 * replicates:
        raise Refusal(
            f"The {fit.family} could be refitted to only {len(simulated)} of {replicates} samples from itself."
        )
    observed = np.array([getattr(fit, name) for name in STATISTICS])
    shares = (1 + np.sum(simulated >= observed - 1e-9, axis=0)) / (1 + len(simulated))
    return PValues(**dict(zip(STATISTICS, shares.tolist(), strict=True)), replicates=len(simulated))
