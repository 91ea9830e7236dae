"""Mack's variances, and how they add up. Arrays may have a leading axis of triangles."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from keelmark._advice import to_assume
from keelmark.errors import Refusal
from keelmark.reserving._arrays import ROUNDING, Floats, Mask, over_origins, quotient
from keelmark.reserving._pattern.projection import Index, Projection
from keelmark.reserving._pattern.remedies import to_exclude


@dataclass(frozen=True, eq=False)
class Variances:
    development: Projection
    of_process: Floats
    """By link: sigma**2; NaN where there is no estimate."""
    of_factors: Floats
    sizes: Floats
    """By origin and link: what sigma**2 is multiplied by to give the variance of the next amount."""

    def square_errors(self) -> tuple[Floats, Floats]:
        """Process and parameter risk, each by origin and then in total."""
        development = self.development
        sigmas = np.nan_to_num(self.of_process)
        errors = np.nan_to_num(self.of_factors)
        weight = development.remaining * development.onward_factors
        process = np.einsum("...ij,...ij,...j->...i", weight * development.onward_factors, self.sizes, sigmas)
        moved = weight * development.amounts  # by a unit of error in each factor
        moved = np.concatenate([moved, over_origins(moved)[..., None, :]], axis=-2)
        parameter = np.einsum("...ij,...ij,...j->...i", moved, moved, errors)
        return np.append(process, process.sum(axis=-1, keepdims=True), axis=-1), parameter

    def negatives(self) -> Mask:
        """By origin and link: a ratio from a negative amount, where the model would need a negative variance."""
        development = self.development
        return np.asarray((_starts(development) < 0) & development.needed[..., None, :-1])

    def faults(self) -> dict[Index, Refusal]:
        """Why Mack's model does not apply, for each triangle where it does not."""
        development = self.development
        layout = self.development.layout
        negative = self.negatives()
        unknown = np.isnan(self.of_process) & development.needed
        faulty = development.faults.any(axis=-1)
        reasons = {at: development.refusal(development.faults[at], at) for at in _indices(faulty)}
        for at in _indices(negative.any(axis=(-2, -1)) & ~faulty):
            reasons[at] = _negative_start(development, negative[at], at)
        for at in _indices(unknown.any(axis=-1) & ~faulty):
            problem = (
                f"The variance {layout.name_link(unknown[at].argmax())} cannot be estimated from one link ratio or "
                "none. It takes variances for the two links before it, or for one on each side."
            )
            reasons.setdefault(at, without_range(problem))
        return reasons

    def checked(self) -> Self:
        for reason in self.faults().values():
            raise reason
        return self


def without_range(problem: str) -> Refusal:
    advice = to_assume("methods", ["chain_ladder"])
    return Refusal(f"{problem} For the reserve with no range, {advice}.", advice=advice)


def require_ratios(development: Projection) -> Projection:
    """A first year has nothing to measure a spread on, and a range of no width would pass for certainty."""
    is_first_year = len(development.layout.ages) == 1 or development.assumed.any()
    if is_first_year and not development.links.before.any():
        raise without_range("The triangle has no link ratio, so nothing shows how far its development may vary.")
    return development


def _negative_start(development: Projection, negative: Mask, at: Index) -> Refusal:
    layout = development.layout
    cells = [(layout.triangle.origins[row], int(layout.ages[link])) for row, link in np.argwhere(negative)]
    problem = (
        f"Origin {cells[0][0]} is negative at age {cells[0][1]}, and Mack's variance is proportional to the "
        "cumulative amount. Correct the cell, or use calibrated or bootstrap."
    )
    others = np.count_nonzero(development.links.before[at] * ~negative, axis=-2)
    if not others[negative.any(axis=0)].all():  # excluding them would leave no factor
        return Refusal(problem)
    advice = to_exclude(cells, development.choices)
    return Refusal(f"{problem} To leave out the ratios from negative amounts, {advice}.", advice=advice)


def _starts(development: Projection) -> Floats:
    """The amounts that ratios start from. A triangle of recoveries is the mirror image of one of losses."""
    before = development.links.before
    return np.where((before <= 0).all(axis=(-2, -1), keepdims=True), -before, before)


def _indices(chosen: Mask | np.bool_) -> list[Index]:
    return [tuple(at) for at in np.argwhere(chosen).tolist()]


def mack_variances(development: Projection) -> Variances:
    """sigma**2 = sum weight (ratio - f)**2 / (n - 1), and Var f = sigma**2 / sum weight."""
    links = development.links
    power = development.choices._power
    starts = _starts(development)
    counts = over_origins(starts != 0)
    misses = links.movement - quotient(links.gains, links.volumes)[..., None, :] * links.before
    misses[np.abs(misses) <= ROUNDING * np.abs(links.before)] = 0.0
    squares = over_origins(quotient(misses**2, _raised(starts, 2 - power)) if power < 2 else misses**2)
    estimable = (counts > 1) & np.isfinite(links.averages) & ~(starts < 0).any(axis=-2)
    sigmas = extrapolated(np.where(estimable, quotient(squares, counts - 1), np.nan), counts)
    lone = np.isnan(sigmas) & (counts == 1) & (development.needed & ~development.stated)[..., :-1]
    if lone.any():
        sigmas = extrapolated(np.where(lone, _interpolated(sigmas), sigmas), counts)
    errors = quotient(sigmas, np.abs(links.volumes), np.nan)
    return completed(development, sigmas, errors, _raised(np.abs(development.amounts), 2 - power))


def _interpolated(sigmas: Floats) -> Floats:
    """Log-linearly between the nearest links on each side that have a variance. NaN where a side has none."""
    links = np.arange(sigmas.shape[-1])
    known = ~np.isnan(sigmas)
    left = np.maximum.accumulate(np.where(known, links, 0), axis=-1)
    right = np.minimum.accumulate(np.where(known, links, links[-1])[..., ::-1], axis=-1)[..., ::-1]
    earlier = np.take_along_axis(sigmas, left, axis=-1)
    later = np.take_along_axis(sigmas, right, axis=-1)
    share = quotient(links - left, right - left)
    return np.where(np.isnan(earlier + later), np.nan, earlier ** (1 - share) * later**share)


def _raised(amounts: Floats, power: int) -> Floats:
    return amounts if power == 1 else amounts**power * (amounts != 0)


def extrapolated(sigmas: Floats, counts: Floats) -> Floats:
    """Mack's rule for the last links, which have one ratio each."""
    last = (counts == 1) & (np.maximum.accumulate(counts[..., ::-1], axis=-1)[..., ::-1] == 1)
    for link in np.flatnonzero(np.atleast_2d(last).any(axis=0)):
        if link >= 2:
            earlier = sigmas[..., link - 2]
            previous = sigmas[..., link - 1]
            rule = np.minimum(np.minimum(earlier, previous), quotient(previous**2, earlier))
            sigmas[..., link] = np.where(last[..., link], rule, sigmas[..., link])
    return sigmas


def completed(development: Projection, sigmas: Floats, errors: Floats, sizes: Floats) -> Variances:
    """Give the tail, and any stated factor with no variance of its own, that of its neighbours' movement."""
    blank = np.full((*sigmas.shape[:-1], 1), np.nan)
    sigmas = np.append(sigmas, blank, axis=-1)
    errors = np.append(errors, blank, axis=-1)
    known = ~np.isnan(sigmas)
    moves = np.abs(development.factor_less_one)
    later = known & (2 * known.cumsum(axis=-1) > known.sum(axis=-1, keepdims=True))

    def per_movement(chosen: Mask, otherwise: Floats | float) -> Floats:
        total, moved = (np.where(chosen, values, 0.0).sum(axis=-1, keepdims=True) for values in (sigmas, moves))
        return np.where(moved > 0, quotient(total, moved), otherwise)

    overall = per_movement(known, np.where(known.any(axis=-1, keepdims=True), 0.0, np.nan))
    borrowed = moves * np.where(known.cumsum(axis=-1) > 0, per_movement(later, overall), overall)
    borrowed[moves == 0] = 0.0
    given = development.choices._tail.sigma
    if given is not None:
        borrowed[..., -1] = given**2
    unsupported = development.judged & np.isnan(errors)
    if development.occurred is not None and development.choices._power > 0:
        # The next ratio of a part-run origin mostly corrects its level, an error that shrinks in proportion.
        is_next = np.arange(len(development.stated)) == np.floor(development.start)[:, None]
        sizes = np.where(is_next, sizes * development.occurred[:, None] ** development.choices._power, sizes)
    return Variances(
        development,
        np.where(unsupported, borrowed, sigmas),
        np.where(unsupported, development.judgement_errors**2, errors),
        sizes,
    )
