"""What the calibrated method measures on a triangle, before its fitted constants come in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from keelmark.reserving._arrays import ROUNDING, Floats, quotient
from keelmark.reserving._pattern.factors import JUDGEMENT_ERROR
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._ranges.variances import Variances, completed, extrapolated

HALF_LIFE = 24  # months: a ratio counts half as much as one so much newer
_PADDING = 0.1  # of a typical amount is added to each, so that an empty origin can still vary
_LEAST_FACTOR = 0.01


class Evidence(NamedTuple):
    """Each by origin, then in total."""

    own: Floats
    """The reserve from the origin's own latest amount."""
    borrowed: Floats
    """The change if it had the typical amount of its age, times the share of its movement that is noise."""
    variance: Floats
    exposure: Floats
    """To systemic error: size * (gross movement to come / size) ** power. The origins' exposures add up."""
    size: Floats
    """The latest amount and the reserve, both taken as positive."""
    sparseness: Floats
    """The share of the link ratios that would start from zero or less."""


def recent_variances(development: Projection) -> Variances:
    """Variances from the whole history, on a development whose factors favour recent and ordinary ratios."""
    links = development.links
    held = np.abs(links.before)
    counts = links.used.sum(axis=0).astype(float)
    volumes = held.sum(axis=0)
    misses = links.movement - quotient(links.movement.sum(axis=0), volumes) * held
    misses[np.abs(misses) <= ROUNDING * held] = 0.0
    squares = quotient(misses**2, _padded(held, quotient(volumes, counts)))
    sigmas = quotient(squares.sum(axis=0), np.maximum(counts - 1, 0), np.nan)

    weights = recency(development) / np.fmax(quotient(squares, sigmas), 1.0)
    factor_less_one = quotient((weights * links.movement).sum(axis=0), (weights * held).sum(axis=0))
    factors = np.where(
        development.judged, development.factors, np.append(np.maximum(1 + factor_less_one, _LEAST_FACTOR), 1)
    )
    recent = replace(development, factors=factors)

    sigmas = extrapolated(sigmas, counts)
    # Where Mack's rule has too little to go on, one ratio is as uncertain as a judgement.
    sigmas = np.where(np.isnan(sigmas) & (counts == 1), volumes * (JUDGEMENT_ERROR * factor_less_one) ** 2, sigmas)
    sizes_ahead = _padded(np.abs(recent.amounts), _typical(development) * recent.shares[:, None]) * (
        recent.remaining > 0
    )
    return completed(recent, sigmas, quotient(sigmas, volumes, np.nan), sizes_ahead)


def gather_evidence(variances: Variances, maturity_power: float) -> Evidence:
    development = variances.development
    links = development.links
    remaining = development.remaining
    typical = _typical(development)
    process, parameter = variances.square_errors()

    gross = np.append(quotient(np.abs(links.movement).sum(axis=0), np.abs(links.before).sum(axis=0)), 0.0)
    gross = np.where(development.judged, np.abs(development.factor_less_one), gross)
    movement = (remaining * variances.sizes) @ gross
    size = np.abs(development.latest) + movement

    noise = remaining @ quotient(np.nan_to_num(variances.of_process), typical)
    unit_reserve = (development.unit_amounts * remaining) @ development.factor_less_one
    gap = np.interp(development.start, np.arange(len(typical)), typical) * development.shares - development.latest
    borrowed = quotient(noise, noise + (remaining @ gross) ** 2) * gap * unit_reserve

    exposure = size * quotient(movement, size) ** maturity_power
    parts = development.reserve(), borrowed, exposure, np.abs(development.latest) + np.abs(development.reserve())
    own, borrowed, exposure, size = (np.append(part, part.sum()) for part in parts)
    return Evidence(own, borrowed, process + parameter, exposure, size, np.full(len(own), sparseness(development)))


def sparseness(development: Projection) -> float:
    links = development.links
    # An age at which no origin has anything is a slow start, and an origin with nothing at all is a closed book.
    counted = links.used & links.before.any(axis=0) & links.movement.any(axis=1, keepdims=True)
    return float(quotient(np.count_nonzero(counted & (links.before <= 0)), np.count_nonzero(counted)))


def recency(development: Projection) -> Floats:
    months = development.layout.triangle.origin_months * np.arange(-len(development.latest), 0)
    return np.asarray(development.links.used * 2.0 ** (months / HALF_LIFE)[:, None])


def _typical(development: Projection) -> Floats:
    """By link: the recent origins' mean amount at its start."""
    links = development.links
    weights = recency(development)
    starts = quotient((weights * np.abs(links.before)).sum(axis=0), weights.sum(axis=0))
    ends = quotient((weights * np.abs(links.before + links.movement)).sum(axis=0), weights.sum(axis=0))
    typical = np.append(starts, ends[-1])
    for link in np.flatnonzero(~links.used.any(axis=0))[::-1]:
        typical[link] = typical[link + 1] / (1 + development.factor_less_one[link])
    return typical


def _padded(amounts: Floats, typical: Floats) -> Floats:
    return (amounts + _PADDING * typical) / (1 + _PADDING)
