"""The Munich chain ladder, after Quarg and Mack (2004)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from keelmark.errors import Refusal
from keelmark.reserving._arguments import require_number
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._paid_incurred.pair import Measure, Pair, pair_of
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._reserves import Reserves, common_fields

_ROUNDING = 1e-10  # of an amount: a miss this small is none
_APART = 0.05  # of the incurred ultimate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Munich(Reserves):
    """The Munich chain ladder's two projections. `ultimate` and `reserve` are those of the measure."""

    paid_ultimate: Floats
    """By origin, the projection of paid. It has the tail only if paid is the measure."""
    incurred_ultimate: Floats
    """By origin, the projection of incurred. It has the tail only if incurred is the measure."""
    paid_lambda: float
    """The slope of the paid link ratios' residuals on those of incurred over paid."""
    incurred_lambda: float
    """The slope of the incurred link ratios' residuals on those of paid over incurred."""

    def _title(self) -> str:
        return "Munich chain ladder"

    def to_frame(self) -> pd.DataFrame:
        both = {"paid_ultimate": self.paid_ultimate, "incurred_ultimate": self.incurred_ultimate}
        return super().to_frame().assign(**{name: np.append(part, part.sum()) for name, part in both.items()})


class _Correction(NamedTuple):
    """How one triangle's factors answer to the other triangle."""

    slope: float
    usual: Floats
    """By age: the other triangle over this one."""
    pull: Floats
    """By link: the change in the factor for each unit by which that ratio is above the usual."""


def munich(
    paid: Triangle,
    incurred: Triangle,
    factors: Factors | None = None,
    *,
    measure: Measure = "paid",
    last_sigma: float | None = None,
) -> Munich:
    """Project paid and incurred together, so that their ultimates come closer than two chain ladders' do.

    An origin that has paid less of its incurred than is usual at its age gets a higher paid factor and a lower incurred
    one. The paid factor is `f + lambda * sigma / rho * (I / P - q)`, where `q` is the usual ratio and `rho` its spread,
    and the incurred factor is its mirror image. There is no range: see `paid_incurred`.

    Args:
        paid: A `Triangle` of cumulative payments.
        incurred: A `Triangle` of paid plus case reserves, on the same origins and ages.
        factors: A `Factors`. Its averages and exclusions apply to both triangles, and its selected factors and tail to
            `measure`. Those two are used as stated, with no correction. By default the development factors are
            volume-weighted over all origins, with no tail.
        measure: "paid", the default, or "incurred": the projection that gives `ultimate` and `reserve`.
        last_sigma: Mack's sigma for a link with one ratio, in the square root of the triangles' unit. By default it is
            read from a line through the logarithms of the others.

    Returns:
        A `Munich`, with both projections.

    Raises:
        Refusal: Where `chain_ladder` refuses either triangle or leaves an origin out; if there are no case reserves, or
            they are negative on the whole; or if the corrections take an amount below zero.
        DataError: If the triangles differ in their origins or ages.

    Source:
        Quarg and Mack (2004).
    """
    if last_sigma is not None:
        require_number("last_sigma", last_sigma, above=0)
    pair = pair_of(paid, incurred, factors, measure)
    left_out = pair.paid.unprojected | pair.incurred.unprojected
    if left_out.any():
        raise Refusal(
            f"No factor projects {pair.own.layout.name_origins(left_out)}: the earlier origins grew from nothing at "
            "that age. Use paid_incurred."
        )
    paid_cells, incurred_cells = pair.cells()
    of_paid = _correction(pair.paid, paid_cells, incurred_cells, last_sigma)
    of_incurred = _correction(pair.incurred, incurred_cells, paid_cells, last_sigma)
    paid_ultimate, incurred_ultimate = _project(pair, of_paid, of_incurred)
    reserve = (paid_ultimate if measure == "paid" else incurred_ultimate) - pair.own.latest
    notes = [*projection_notes(pair.own), *pair.notes(), *_notes(pair, paid_ultimate, incurred_ultimate)]
    if min(of_paid.slope, of_incurred.slope) < 0:
        notes.append(
            f"Munich's lambdas are {of_paid.slope:.2f} for paid and {of_incurred.slope:.2f} for incurred. One below "
            "zero drives the two projections apart."
        )
    return Munich(
        **common_fields(pair.own, reserve, notes),
        paid_ultimate=paid_ultimate,
        incurred_ultimate=incurred_ultimate,
        paid_lambda=of_paid.slope,
        incurred_lambda=of_incurred.slope,
    )


def _correction(development: Projection, own: Floats, other: Floats, last_sigma: float | None) -> _Correction:
    links = development.links
    known = (own > 0) & (other > 0)
    # A cell whose link ratio is left out says nothing of the usual ratio either.
    known[:, :-1] &= links.used | ~development.layout.paired
    own = np.where(known, own, 0.0)
    other = np.where(known, other, 0.0)
    usual = quotient(other.sum(axis=0), own.sum(axis=0))
    ratio_residuals, rhos = _residuals(other - usual * own, own)

    starts = np.maximum(links.before, 0.0)
    averages = np.where(np.isfinite(links.averages), links.averages, 1.0)
    link_residuals, sigmas = _residuals(links.movement - (averages - 1) * starts, starts)
    sigmas = np.where(np.isnan(sigmas), last_sigma or _log_linear(sigmas), sigmas)

    causes = ratio_residuals[:, :-1] * (link_residuals != 0)
    slope = float(quotient((causes * link_residuals).sum(), (causes**2).sum()))
    pull = np.append(slope * quotient(sigmas, np.nan_to_num(rhos[:-1])), 0.0)
    return _Correction(slope, usual, np.where(development.judged, 0.0, pull))


def _residuals(misses: Floats, volumes: Floats) -> tuple[Floats, Floats]:
    """Standardised, and by age their spread for a unit of volume. That is NaN without two cells."""
    misses = np.where(np.abs(misses) > _ROUNDING * volumes, quotient(misses, np.sqrt(volumes)), 0.0)
    counts = np.count_nonzero(volumes, axis=0)
    spreads = np.sqrt(quotient((misses**2).sum(axis=0), np.maximum(counts - 1, 0), np.nan))
    return quotient(misses, np.nan_to_num(spreads)), spreads


def _log_linear(sigmas: Floats) -> Floats:
    links = np.arange(len(sigmas))
    fitted = sigmas > 0
    if fitted.sum() < 2:
        return np.zeros(len(sigmas))
    return np.asarray(np.exp(np.polyval(np.polyfit(links[fitted], np.log(sigmas[fitted]), 1), links)))


def _project(pair: Pair, of_paid: _Correction, of_incurred: _Correction) -> tuple[Floats, Floats]:
    paid = pair.paid.latest
    incurred = pair.incurred.latest
    for link in range(len(pair.own.factors)):
        next_paid = paid + _movement(pair.paid, of_paid, link, paid, incurred)
        next_incurred = incurred + _movement(pair.incurred, of_incurred, link, incurred, paid)
        fallen = ((next_paid < 0) & (paid > 0)) | ((next_incurred < 0) & (incurred > 0))
        if fallen.any():
            layout = pair.own.layout
            raise Refusal(
                f"Munich's correction {layout.name_link(link)} takes {layout.name_origins(fallen)} below zero: the "
                "earlier origins' ratios of paid to incurred are too alike to judge by. Use paid_incurred."
            )
        paid = next_paid
        incurred = next_incurred
    return paid, incurred


def _movement(development: Projection, correction: _Correction, link: int, own: Floats, other: Floats) -> Floats:
    done = development.completed(development.start)[:, link] * (development.remaining[:, link] > 0)
    growth = development.factor_less_one[link]
    # Between two ages, the usual ratio is that of the two triangles interpolated.
    usual_next = correction.usual[min(link + 1, len(correction.usual) - 1)]
    usual = ((1 - done) * correction.usual[link] + done * (1 + growth) * usual_next) / (1 + done * growth)
    movement = growth * own + correction.pull[link] * (other - usual * own)
    return np.asarray(development.remaining[:, link] * movement / (1 + done * growth))


def _notes(pair: Pair, paid: Floats, incurred: Floats) -> Iterator[str]:
    if pair.own.factors[-1] == 1 and abs(paid.sum() - incurred.sum()) > _APART * abs(incurred.sum()):
        yield (
            f"Munich's projections end apart, at {paid.sum():,.0f} paid and {incurred.sum():,.0f} incurred. "
            f"The ultimate is the {pair.measure} one."
        )
