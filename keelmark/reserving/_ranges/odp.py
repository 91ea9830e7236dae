"""The over-dispersed Poisson fit whose residuals the bootstrap resamples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.reserving._arrays import ROUNDING, Floats, quotient
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._ranges.one_year import still_used

# A factor is a ratio. If its resampled volume can come near zero the reserve has no variance, and a few
# replicates decide every figure. So a volume with a larger coefficient of variation is not resampled.
THIN = 0.25
_EXACT = 1e-6  # a cell with less freedom than this is fitted exactly


class OdpFit(NamedTuple):
    """The known cells, origin by origin, in a form that a kernel can take.

    A cell's increment runs from the known cell before it. A sum of over-dispersed Poisson amounts is one
    too, so an increment that spans a hole or unknown early history is an observation like any other.
    """

    origin_bounds: NDArray[np.intp]
    """Origin i owns the cells from `origin_bounds[i]` up to `origin_bounds[i + 1]`."""
    links: NDArray[np.intp]
    """By cell: the link whose factor its increment enters, or -1."""
    spreads: Floats
    """By cell: the standard deviation of its increment, over the square root of `dispersion`."""
    residuals: Floats
    """The pool to resample."""
    dispersion: float
    factor_less_one: Floats
    """By link, as are the next five."""
    volumes: Floats
    thin: NDArray[np.bool_]
    judgement_errors: Floats
    """Of the factors that have no volume behind them."""
    churn: Floats
    """Per unit held: the expected rises that falls cancel."""
    kept_volumes: Floats
    """What a year's new amounts are weighed against when the factor is estimated again."""
    latest: Floats
    """By origin, as is the next."""
    occurred: Floats
    completed: Floats
    remaining: Floats
    within_a_year: Floats
    """By origin and link: shares of its movement."""


def fit_odp(development: Projection) -> OdpFit:
    """Fit increments whose mean follows the chain ladder, and whose variance is dispersion * gross movement."""
    layout = development.layout
    links = development.links
    start = development.start
    latest = development.latest / development.shares  # the fit is to the triangle as it is
    ages = len(layout.ages)
    # Ages before a factor with no estimate cannot be fitted apart: they merge into the first increment.
    first = int(np.flatnonzero(~np.isfinite(development.factors)).max(initial=-1)) + 1
    pattern = np.concatenate([np.zeros(first), [1.0], development.factors[first:-1].cumprod()])
    shares = np.diff(pattern, prepend=0.0)
    levels = quotient(latest, np.interp(start, np.arange(ages), pattern))

    rows, positions, amounts = _cells(development, latest, first)
    is_first = np.diff(rows, prepend=-1) > 0
    earlier = np.where(is_first, -1.0, np.roll(positions, 1))
    observed = amounts - np.where(is_first, 0.0, np.roll(amounts, 1))
    spans = np.clip(positions[:, None] + 1 - np.arange(ages), 0, 1) - np.clip(
        earlier[:, None] + 1 - np.arange(ages), 0, 1
    )
    is_pair = ~is_first & (positions - earlier == 1)
    link = np.where(is_pair, earlier, 0).astype(np.intp)
    in_factor = is_pair & links.used[rows, link]

    # An origin whose movements cancel has a level of zero, yet it varies.
    gross_levels = quotient(
        np.bincount(rows, np.abs(observed), len(start)), np.bincount(rows, spans @ np.abs(shares), len(start))
    )
    sizes = np.maximum(np.abs(levels), gross_levels / 2)
    signed = links.movement * np.where(levels < 0, -1, 1)[:, None]
    cancelled = np.minimum(np.maximum(signed, 0).sum(axis=0), np.maximum(-signed, 0).sum(axis=0))
    churn = quotient(cancelled, sizes @ links.used) * (np.arange(ages - 1) >= first)
    spreads = np.sqrt(sizes[rows] * (spans @ (np.abs(shares) + 2 * np.append(0.0, churn))))

    # An origin or an age where nothing moves says nothing about the dispersion, and must not dilute it.
    varies = spreads > 0
    misses = observed - levels[rows] * (spans @ shares)
    misses[np.abs(misses) <= 100 * ROUNDING * np.abs(amounts)] = 0.0
    freedom = np.zeros(len(rows))
    slopes = np.hstack(
        [(rows[:, None] == np.arange(len(start))) * (spans @ shares)[:, None], sizes[rows, None] * spans]
    )
    freedom[varies] = 1 - _leverages(slopes[varies] / spreads[varies, None])
    pooled = (freedom > _EXACT) & (in_factor | ~is_pair)
    moves_on = (development.remaining @ (np.abs(development.factor_less_one) + np.append(churn, 0.0))).any()
    if moves_on and varies.any() and not pooled.any():
        raise Refusal(
            "The bootstrap needs more increments than parameters to measure their spread, but the model fits "
            f"all {varies.sum()} that can vary exactly. Use calibrated."
        )
    pearson = misses[pooled] / spreads[pooled]
    dispersion = float(quotient((pearson**2).sum(), freedom[pooled].sum()))
    residuals = pearson / np.sqrt(freedom[pooled]) if pooled.any() else np.zeros(1)

    measured = links.used & (np.arange(ages - 1) >= first)
    volumes = np.append(np.maximum(levels @ measured * pattern[:-1], 0.0), 0.0)
    gross_pattern = (np.abs(shares) + 2 * np.append(0.0, churn)).cumsum()
    volume_errors = np.append(np.sqrt(dispersion * (sizes @ measured) * gross_pattern[:-1]), 0.0)
    errors = np.where(development.judged & (volumes == 0), development.judgement_errors, 0.0)
    kept = np.append((np.abs(links.before) * still_used(development)).sum(axis=0), 0.0)
    return OdpFit(
        origin_bounds=np.searchsorted(rows, np.arange(len(start) + 1)),
        links=np.where(in_factor, link, -1),
        spreads=spreads,
        residuals=residuals - residuals.mean(),
        dispersion=dispersion,
        factor_less_one=development.factor_less_one,
        volumes=volumes,
        thin=volume_errors > THIN * volumes,
        judgement_errors=errors,
        churn=np.append(quotient(churn, pattern[:-1]), 0.0),
        kept_volumes=np.where(
            volumes > 0, kept, quotient(dispersion * np.abs(development.factor_less_one), errors**2, np.inf)
        ),
        latest=np.array(development.latest),
        occurred=np.array(development.shares),
        completed=development.completed(start),
        remaining=development.remaining,
        within_a_year=development.within_a_year,
    )


def _cells(development: Projection, latest: Floats, first: int) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The origin, position and amount of each known cell, with any latest amount between two ages."""
    layout = development.layout
    start = development.start
    between = (start % 1 > 0) & (start < len(layout.ages) - 1)
    amounts = np.column_stack([layout.triangle.values[:, layout.columns], np.where(between, latest, np.nan)])
    positions = np.column_stack([np.tile(np.arange(len(layout.ages)), (len(start), 1)), start])
    known = ~np.isnan(amounts) & (positions >= first)
    return np.nonzero(known)[0], positions[known], amounts[known]


def _leverages(design: Floats) -> Floats:
    """The diagonal of the hat matrix. The design is not of full rank."""
    design = quotient(design, np.sqrt((design**2).sum(axis=0)))
    strengths, directions = np.linalg.eigh(design.T @ design)
    real = strengths > 1e-11
    return np.asarray(((design @ directions[:, real]) ** 2 / strengths[real]).sum(axis=1))
