"""The one-year risk of the chain ladder, after Merz and Wüthrich (2008)."""

from dataclasses import dataclass

import numpy as np

from keelmark.reserving._arrays import Floats, Mask, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.links import in_window
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._ranges.mack import LognormalReserves, variance_notes
from keelmark.reserving._ranges.variances import Variances, mack_variances
from keelmark.reserving._reserves import common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MerzWuthrich(LognormalReserves):
    """The chain ladder's reserves with their standard errors over one year.

    The errors and quantiles are of the next twelve months' movement plus the reserve held after them. Quantiles are of
    a lognormal, as for `Mack`.
    """

    def _title(self) -> str:
        return "Merz-Wüthrich, over one year"


def merz_wuthrich(triangle: Triangle, factors: Factors | None = None) -> MerzWuthrich:
    """Estimate one-year reserve risk: the standard error of the change in the chain ladder's ultimate in twelve months.

    Each ratio that the year will bring misses its factor by process and parameter error. It moves its own origin, and
    through the new factor every origin that has yet to pass that link. The result is the variance of the sum of those
    effects, to first order, which on a yearly triangle is the paper's formula.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail. A tail counts as one year of development.

    Returns:
        A `MerzWuthrich`, with the chain ladder's reserves and the one-year standard errors.

    Raises:
        Refusal: Where `mack` refuses.

    Source:
        Merz and Wüthrich (2008).
    """
    return merz_wuthrich_of(develop(triangle, factors))


def merz_wuthrich_of(development: Projection) -> MerzWuthrich:
    variances = mack_variances(development).checked()
    errors = np.sqrt(one_year_square_errors(variances))
    return MerzWuthrich(
        **common_fields(development, development.reserve(), variance_notes(variances)),
        std_error=errors[:-1],
        total_std_error=float(errors[-1]),
    )


def one_year_square_errors(variances: Variances) -> Floats:
    """By origin, then in total."""
    development = variances.development
    sigmas = np.nan_to_num(variances.of_process)
    errors = np.nan_to_num(variances.of_factors)
    soon = development.within_a_year
    later = development.remaining - development.within_a_year
    amounts = development.amounts
    onward_factors = development.onward_factors

    # The factor's own precision is the weight that new ratios must outweigh. It falls as old ones leave the window.
    weights = np.abs(development.links.before) ** development.choices._power * development.links.used
    kept = np.append(quotient((weights * still_used(development)).sum(axis=0), weights.sum(axis=0), 1.0), 1.0)
    new = quotient(amounts**2, variances.sizes)
    pull = quotient(new * errors, kept * sigmas + errors * (soon * new).sum(axis=0))  # of a new ratio on the factor

    noise = soon * sigmas * quotient(variances.sizes, amounts**2)
    own = amounts * onward_factors
    waiting = later * amounts * onward_factors
    by_origin = (soon * sigmas * variances.sizes * onward_factors**2).sum(axis=1)
    by_origin += (2 * own * waiting * pull * noise + waiting**2 * (pull**2 * noise).sum(axis=0)).sum(axis=1)
    by_origin += (soon * own + waiting * (soon * pull).sum(axis=0)) ** 2 @ errors

    indirect = pull * waiting.sum(axis=0)
    total = (soon * sigmas * variances.sizes * onward_factors**2 + noise * indirect * (2 * own + indirect)).sum()
    return np.append(by_origin, total + (soon * (own + indirect)).sum(axis=0) ** 2 @ errors)


def still_used(development: Projection) -> Mask:
    """By origin and link: the ratios now used that will be in the window a year on."""
    paired = development.layout.paired | (development.within_a_year[:, :-1] >= 0.5)
    return development.links.used & in_window(paired, development.choices.latest)
