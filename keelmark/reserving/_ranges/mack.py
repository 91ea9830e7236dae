"""Mack's standard error of the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal
from keelmark.reserving._arguments import require_choice
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._pattern.thin import last_run
from keelmark.reserving._ranges.variances import Variances, mack_variances
from keelmark.reserving._reserves import UncertainReserves, common_fields, normal_scores, percentile_of_certainty

FittedTo = Literal["ultimate", "reserve"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LognormalReserves(UncertainReserves):
    """A mean and a standard error, read as a lognormal.

    It is `fitted_to` the total ultimate. On the reserve it is more skewed, and holds fewer real outcomes.
    """

    def quantiles(self, levels: ArrayLike, *, fitted_to: FittedTo = "ultimate") -> Floats:
        """The quantiles of the total reserve, from a lognormal with its mean and standard error.

        Args:
            levels: A probability or an array of them, each strictly between 0 and 1, such as 0.995.
            fitted_to: Which total is lognormal: "ultimate", the default, or "reserve", which is more skewed.

        Returns:
            Amounts, in the shape of `levels`.

        Raises:
            Refusal: If that total is uncertain and not above zero.
        """
        return self._at(normal_scores(levels), fitted_to)

    def percentile(self, reserve: float) -> float:
        if self.total_std_error == 0:
            return percentile_of_certainty(reserve, self.reserve.sum())
        shift, mean, spread = self._lognormal("ultimate")
        return NormalDist(-(spread**2) / 2, spread).cdf(np.log((reserve + shift) / mean)) if reserve > -shift else 0.0

    def _at(self, scores: Floats, fitted_to: FittedTo = "ultimate") -> Floats:
        require_choice("fitted_to", fitted_to, ("ultimate", "reserve"))
        if self.total_std_error == 0:
            return np.full(scores.shape, self.reserve.sum())
        shift, mean, spread = self._lognormal(fitted_to)
        return np.asarray(mean * np.exp(scores * spread - spread**2 / 2) - shift)

    def _lognormal(self, fitted_to: FittedTo) -> tuple[float, float, float]:
        shift = self.latest.sum() if fitted_to == "ultimate" else 0.0
        mean = self.reserve.sum() + shift
        if mean <= 0:
            raise Refusal(f"The total {fitted_to} is {mean:,.6g}: a lognormal range needs it above zero.")
        return shift, mean, np.sqrt(np.log1p((self.total_std_error / mean) ** 2))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Mack(LognormalReserves):
    """The chain ladder's reserves with Mack's standard errors.

    The squares of process and parameter error add up to that of the standard error. Quantiles are of a lognormal fitted
    to the total ultimate. `quantiles(levels, fitted_to="reserve")` fits it to the total reserve, which is more skewed
    and holds fewer real outcomes.
    """

    sigmas: Floats
    """Mack's sigma from each age to the next, without the tail's. One that has no estimate and no use is NaN."""
    process_error: Floats
    """By origin, the standard error from the randomness of future development."""
    parameter_error: Floats
    """By origin, the standard error from estimating the factors."""
    total_process_error: float
    """The process error of the total reserve, with origins independent."""
    total_parameter_error: float
    """The parameter error of the total reserve, allowing for the factors that origins share."""

    def to_frame(self) -> pd.DataFrame:
        process = np.append(self.process_error, self.total_process_error)
        parameter = np.append(self.parameter_error, self.total_parameter_error)
        frame = super().to_frame().assign(process_error=process, parameter_error=parameter)
        frame.loc[np.append(self.unprojected, False), ["process_error", "parameter_error"]] = np.nan
        return frame


def mack(triangle: Triangle, factors: Factors | None = None) -> Mack:
    """Run the chain ladder with Mack's standard error of prediction, by origin and in total.

    The model is `Var C[k + 1] = sigma[k]**2 C[k]`. Link k adds `sigma**2 C` of process variance and `Var(f) C**2` of
    parameter variance to a projected amount `C`, and the later factors carry both forward. Origins share factors, so
    their parameter errors add up. On real paid triangles the range is too narrow: see `calibrated`.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail. Under the simple and the regression average the power of `C`
            in the variance is 2 and 0.

    Returns:
        A `Mack`, with the reserves, their process and parameter errors, and lognormal `quantiles` of the total.

    Raises:
        Refusal: Where `chain_ladder` refuses; if a link ratio starts from a negative amount, unless all do; or if a
            variance has one link ratio and too few neighbours to fill it in from.

    Source:
        Mack (1993, 1999).

    Example:
        >>> from keelmark.reserving import Triangle, mack
        >>> triangle = Triangle([[100, 140], [100, 160], [100, None]], origins=[2022, 2023, 2024], ages=[12, 24])
        >>> result = mack(triangle)  # f = 1.5, sigma**2 = 2 and Var(f) = 0.01
        >>> result.reserve.round().tolist()
        [0.0, 0.0, 50.0]
        >>> round(result.total_std_error, 2)  # sqrt(2 * 100 + 0.01 * 100**2)
        17.32
    """
    return mack_of(develop(triangle, factors))


def mack_of(development: Projection) -> Mack:
    variances = mack_variances(development).checked()
    process, parameter = variances.square_errors()
    errors = np.sqrt(process + parameter)
    return Mack(
        **common_fields(development, development.reserve(), variance_notes(variances)),
        std_error=errors[:-1],
        total_std_error=float(errors[-1]),
        sigmas=np.sqrt(variances.of_process[:-1]),
        process_error=np.sqrt(process[:-1]),
        parameter_error=np.sqrt(parameter[:-1]),
        total_process_error=float(np.sqrt(process[-1])),
        total_parameter_error=float(np.sqrt(parameter[-1])),
    )


def variance_notes(variances: Variances) -> Iterator[str]:
    development = variances.development
    links = development.links
    needed = development.needed[:-1]
    yield from projection_notes(development)
    from_zero = ((links.before == 0) & (links.movement != 0))[:, needed].any(axis=1)
    if from_zero.any():
        yield (
            f"Growth from zero in {development.layout.name_origins(from_zero)} counts in the factors but has no link "
            "ratio to count in the variance, so the standard error may be too low."
        )
    counts = np.count_nonzero(links.before, axis=0)
    at_end = last_run(counts <= 1)
    if (within := (counts == 1) & needed & ~at_end & ~development.stated[:-1]).any():
        yield f"One ratio is left {development.layout.name_links(within)}, so its variance is interpolated."
    if (development.amounts < 0).any() and not links.are_recoveries:
        yield "The variance of a negative amount is taken to be that of a positive one of its size."
    extrapolated = np.count_nonzero((counts == 1) & needed & at_end)
    if extrapolated > max(12 // development.layout.step, 1):
        yield f"The last {extrapolated} links have one ratio each, so their variances are extrapolated."
    yield from dropped_ratio_notes(development)


def dropped_ratio_notes(development: Projection) -> Iterator[str]:
    if development.choices.drop_high or development.choices.drop_low:
        yield "The dropped high and low ratios are also left out of the variance, so the standard error is too low."
