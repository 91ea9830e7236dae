"""A reserve whose range was fitted to real outcomes."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from keelmark._advice import to_assume
from keelmark.errors import Refusal
from keelmark.reserving._arguments import require_choice
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import pattern_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._pattern.thin_notes import unprojected_caveats
from keelmark.reserving._ranges.evidence import Evidence, gather_evidence, recent_variances
from keelmark.reserving._ranges.one_year import one_year_square_errors
from keelmark.reserving._ranges.skewed import SkewedReserves, moments
from keelmark.reserving._ranges.variances import require_ratios
from keelmark.reserving._reserves import common_fields

Basis = Literal["paid", "incurred"]


class Calibration(NamedTuple):
    borrow: float
    """How far a noisy origin's level moves towards that of the origins before it."""
    shrink: float
    """How far the reserve of a noisy triangle moves towards zero."""
    random: float
    """The multiple of the Mack-type error."""
    systemic: float
    """The multiple of the geometric mean of that error and the exposure to systemic error."""
    tail_weight: float
    skew: float


# Fitted by `python -m benchmarks.studies.reserving_ranges --fit`.
CALIBRATIONS: dict[Basis, Calibration] = {
    "paid": Calibration(borrow=0.62, shrink=0.36, random=0.66, systemic=0.58, tail_weight=0.85, skew=0.51),
    "incurred": Calibration(borrow=0.2, shrink=2.0, random=0.1, systemic=0.52, tail_weight=0.9, skew=0.24),
}
# Paid amounts go wrong in proportion to what is left to pay; case estimates can move long after they seemed settled.
MATURITY_POWERS: dict[Basis, float] = {"paid": 1.0, "incurred": 0.5}
_WIDEST = 0.5  # the scale levels off at this share of the ultimate: one wild ratio must not set the range
_SPARSE_WIDENING = 8.0  # per share of ratios from zero: growth out of nothing leaves no trace in the variance
_FALLING_SHARE = 0.1  # of all movement: above it, a triangle behaves as an incurred one


def centre_and_scale(evidence: Evidence, calibration: Calibration) -> tuple[Floats, Floats, Floats]:
    """Element by element: the reserve before shrinking, the share of it kept, and the scale of the error."""
    reserve = evidence.own + calibration.borrow * evidence.borrowed
    error = np.sqrt(evidence.variance)
    kept = 1 / (1 + calibration.shrink * quotient(error, evidence.size))
    scale = np.sqrt((calibration.random * error) ** 2 + calibration.systemic**2 * error * evidence.exposure)
    return reserve, kept, bounded(scale, evidence.sparseness, evidence.size)


def bounded(scale: Floats, sparseness: Floats, size: Floats) -> Floats:
    scale = scale * (1 + _SPARSE_WIDENING * sparseness)
    return np.asarray(scale / np.hypot(1, quotient(scale, _WIDEST * size)))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Calibrated(SkewedReserves):
    """Reserves with a range fitted to real outcomes. `reserve` is the mean, and differs from the chain ladder's.

    The total is `median + scale * (sinh(t Z) + skew * (cosh(t Z) - 1)) / t`, with `Z` standard normal and `t` the tail
    weight.
    """

    basis: Basis
    """Which constants were used: "paid" or "incurred"."""


def calibrated(triangle: Triangle, factors: Factors | None = None, *, basis: Basis | None = None) -> Calibrated:
    """Estimate the reserve with a range that was fitted to the real outcomes of past reserves.

    It is a chain ladder that follows recent diagonals, with a systemic error and heavy tails fitted to back-tests. Only
    the total's range was calibrated, on yearly US triangles up to 120 months: `backtest` it on other business.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, of which the exclusions, selected factors and tail are used. The method's own averages are
            part of what was calibrated. By default there are no exclusions and no tail.
        basis: "paid" or "incurred", which picks the constants. By default it is "incurred" if over a tenth of all
            movement is downward.

    Returns:
        A `Calibrated`, with means and standard errors by origin, and `quantiles` of the total.

    Raises:
        Refusal: Where `chain_ladder` refuses, or if the triangle has no link ratio or is one of recoveries.

    Source:
        Keelmark's own method, fitted to the Schedule P triangles that Meyers and Shi compiled for the CAS.
    """
    return calibrated_of(develop(triangle, factors), basis)


def _without_empty_cells(development: Projection) -> Projection:
    """The zeros from before a line began, or before anything is paid, would pass for ratios that never vary."""
    if not (development.assumed.any() or development.unprojected.any()):
        return development
    links = development.links
    has_begun = np.logical_or.accumulate(np.nan_to_num(development.layout.triangle.values).any(axis=1))
    return replace(development, links=replace(links, used=links.used & has_begun[:, None] & links.before.any(axis=0)))


def calibrated_of(development: Projection, basis: Basis | None) -> Calibrated:
    choices = development.choices
    notes: list[str] = []
    plain = replace(choices, average="volume", latest=None, drop_high=0, drop_low=0)
    if plain != choices:
        notes.append("The calibrated method sets its own weights, and ignores average, latest, drop_high and drop_low.")
        projected = {name: getattr(development, name) for name in ("latest", "occurred", "stop_ages")}
        development = replace(develop(development.layout.triangle, plain), **projected)
    development = require_ratios(development.checked()).of_projected_origins()
    if development.links.are_recoveries:
        advice = to_assume("methods", ["mack"])
        raise Refusal(f"The range was calibrated on losses. For these negative amounts, {advice}.", advice=advice)
    notes += unprojected_caveats(development)
    movement = development.links.movement
    if basis is None:
        basis = "incurred" if -movement[movement < 0].sum() > _FALLING_SHARE * np.abs(movement).sum() else "paid"
    require_choice("basis", basis, list(CALIBRATIONS))
    calibration = CALIBRATIONS[basis]
    variances = recent_variances(_without_empty_cells(development))
    evidence = gather_evidence(variances, MATURITY_POWERS[basis])
    if np.count_nonzero(development.links.before, axis=0).max() < 4:
        notes.append("No age has four link ratios. The range was calibrated on larger triangles, and is a rough guide.")

    reserve, kept, scale = centre_and_scale(evidence, calibration)
    mean, spread = moments(calibration.tail_weight, calibration.skew)
    by_origin = kept[-1] * reserve[:-1] + mean * scale[-1] * quotient(scale[:-1], scale[:-1].sum())
    one_year = np.sqrt(quotient(one_year_square_errors(variances)[-1], evidence.variance[-1], 1.0))
    return Calibrated(
        **common_fields(variances.development, by_origin, [*pattern_notes(development), *notes]),
        std_error=spread * scale[:-1],
        total_std_error=float(spread * scale[-1]),
        basis=basis,
        median=float(kept[-1] * reserve[-1]),
        scale=float(scale[-1]),
        tail_weight=calibration.tail_weight,
        skew=calibration.skew,
        one_year_share=min(float(one_year), 1.0),
    )
