"""What `paid_incurred` measures on the two triangles, before its fitted constants come in.

Everything is by origin, and runs to the last age that the triangles show.
"""

from typing import NamedTuple

import numpy as np

from keelmark.reserving._arrays import ROUNDING, Floats, Mask, products_after, quotient
from keelmark.reserving._paid_incurred.pair import Pair
from keelmark.reserving._pattern.factors import JUDGEMENT_ERROR
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._ranges.evidence import recency, recent_variances, sparseness

_LEAST_FACTOR = 0.01


class Side(NamedTuple):
    """One triangle's evidence."""

    latest: Floats
    developed: Floats
    """The share of the amount at the last age that the pattern has reached."""
    movement: Floats
    """The share that has still to move, up or down."""
    process: Floats
    """The variance of what is to come, for each unit of the origin's size."""
    parameter: Floats
    """The squared relative error of the factor to the last age."""


class PairEvidence(NamedTuple):
    paid: Side
    incurred: Side
    averaged: Floats
    """The share of the incurred factor's logarithm that comes from link ratios, and not from selections."""
    left_open: Floats
    """The share of what is unpaid that will still be in case reserves at the last age."""
    premium: Floats
    """Zero where it is unknown or not above zero."""
    has_business: Floats
    """0 for an origin that has not begun, or has neither premium nor losses; otherwise 1."""
    run: Floats
    """The share of the origin's period that has passed."""
    months: Floats
    """When the origin starts."""
    sparseness: Floats
    """The shares of the two triangles' link ratios that would start from zero or less, added. It is alike for all."""
    years: Floats
    """Of origins with a link ratio, at the age that has most. It is alike for all."""


def gather(pair: Pair, premium: Floats) -> PairEvidence:
    layout = pair.own.layout
    paid_factors = _recent_factors(pair.paid, pair.shown)
    incurred_factors = _recent_factors(pair.incurred, pair.shown)
    months = layout.triangle.origin_months
    is_idle = (premium <= 0) & (pair.paid.latest == 0) & (pair.incurred.latest == 0)
    ahead = _ahead(pair.incurred, pair.shown)
    logs = np.abs(np.log(np.where(np.isfinite(incurred_factors), incurred_factors, 1.0)))
    return PairEvidence(
        paid=_side(pair.paid, paid_factors, pair.shown),
        incurred=_side(pair.incurred, incurred_factors, pair.shown),
        averaged=quotient(ahead @ (logs * ~pair.incurred.judged), ahead @ logs, 1.0),
        left_open=_left_open(pair, _pattern(incurred_factors)),
        premium=np.where(premium > 0, premium, 0.0),
        has_business=(layout.begun & ~is_idle).astype(float),
        run=np.clip(layout.latest_age / months, 0.0, 1.0),
        months=months * np.arange(len(premium), dtype=float),
        sparseness=np.full(len(premium), sparseness(pair.paid) + sparseness(pair.incurred)),
        years=np.full(len(premium), pair.incurred.links.used.sum(axis=0).max() * months / 12),
    )


def _ahead(development: Projection, shown: Mask) -> Floats:
    return np.asarray((1 - development.completed(development.start)) * shown)


def _recent_factors(development: Projection, shown: Mask) -> Floats:
    """By link. A factor is infinite where amounts grow out of nothing."""
    links = development.links
    weights = recency(development)
    gains = (weights * links.movement).sum(axis=0)
    volumes = (weights * np.abs(links.before)).sum(axis=0)
    factors = np.maximum(1 + quotient(gains, volumes), _LEAST_FACTOR)
    factors[(volumes == 0) & (gains > 0)] = np.inf
    factors = np.where(development.judged, development.factors, np.append(factors, 1.0))
    return np.where(shown, factors, 1.0)


def _pattern(factors: Floats) -> Floats:
    """The share reached at the start of each link, and then 1."""
    return np.append((1 / factors)[::-1].cumprod()[::-1], 1.0)


def _side(development: Projection, factors: Floats, shown: Mask) -> Side:
    variances = recent_variances(development)
    pattern = _pattern(factors)
    ahead = _ahead(development, shown)
    moves = np.abs(np.diff(pattern))
    process = np.nan_to_num(variances.of_process) * quotient(pattern[:-1], pattern[1:] ** 2)
    parameter = np.nan_to_num(variances.of_factors) / factors**2
    # Growth out of nothing has no link ratio to measure, and is as uncertain as a judgement.
    parameter = np.where(np.isinf(factors), (JUDGEMENT_ERROR * moves) ** 2, parameter)
    return Side(
        latest=development.latest,
        developed=np.interp(development.start, np.arange(len(pattern)), pattern),
        movement=ahead @ moves,
        process=ahead @ process,
        parameter=ahead**2 @ parameter,
    )


def _left_open(pair: Pair, reported: Floats) -> Floats:
    """At each link, what was owed is either paid or still owed. The shares that are still owed are multiplied."""
    paid, incurred = pair.cells()
    weights = recency(pair.paid) * pair.incurred.links.used
    ultimates = np.where(reported[:-1] > 0, quotient(incurred, reported[:-1]), incurred)
    owed = np.abs((weights * np.nan_to_num(ultimates - paid)[:, 1:]).sum(axis=0))
    settled = np.abs((weights * pair.paid.links.movement).sum(axis=0))  # salvage settles a claim too
    moved = np.where(
        owed + settled > ROUNDING * (weights * np.abs(pair.incurred.links.before)).sum(axis=0), owed + settled, 0.0
    )
    kept = np.where(pair.shown, np.append(quotient(owed, moved, 1.0), 1.0), 1.0)
    to_the_end = np.append(kept * products_after(kept), 1.0)
    return np.asarray(np.interp(pair.paid.start, np.arange(len(to_the_end)), to_the_end))
