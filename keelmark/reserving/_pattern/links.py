"""Link ratios: which are used, and their averages. Arrays may have a leading axis of triangles."""

from dataclasses import dataclass

import numpy as np

from keelmark.errors import Refusal
from keelmark.reserving._arrays import ROUNDING, Floats, Mask, over_origins, quotient
from keelmark.reserving._data.triangle import months_until, row_of
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import Layout


@dataclass(frozen=True, eq=False)
class Links:
    used: Mask
    """By origin and link."""
    before: Floats
    movement: Floats
    """By origin and link, and zero where the pair is not used."""
    volumes: Floats
    """By link: the sum of the ratios' weights."""
    gains: Floats
    """By link: the weighted sum of ratio - 1."""
    averages: Floats
    """By link: infinite where amounts grow out of nothing, and NaN where there is no estimate."""
    notes: tuple[str, ...]


def average_links(layout: Layout, values: Floats, choices: Factors) -> Links:
    cells = values if layout.is_regular else values[..., layout.columns]
    before = cells[..., :-1]
    after = cells[..., 1:]
    excluded, notes = _excluded(layout, choices)
    used = in_window(layout.paired, choices.latest) & ~excluded
    if choices.drop_high or choices.drop_low:
        used = used & ~_extremes(quotient(after, np.where(used, before, 0.0), np.nan), choices)
    if choices.average != "volume":
        used = used & (before != 0)
    before, movement = np.where(used, before, 0.0), np.where(used, after - before, 0.0)

    if choices.average == "volume":
        weights = before
        weighted = movement
    else:
        weights = used * before**choices._power
        weighted = weights * quotient(movement, before)
    residue = ROUNDING * over_origins(np.abs(weights))
    volumes, gains = (np.where(np.abs(sums) <= residue, 0.0, sums) for sums in map(over_origins, (weights, weighted)))
    averages = np.where((volumes > 0) & (volumes + gains > residue), 1 + quotient(gains, volumes), np.nan)
    averages[(volumes == 0) & (gains > 0)] = np.inf
    return Links(np.broadcast_to(used, before.shape), before, movement, volumes, gains, averages, notes)


def in_window(paired: Mask, latest: int | None) -> Mask:
    return paired if latest is None else paired & (paired[::-1].cumsum(axis=0)[::-1] <= latest)


def link_from(layout: Layout, age: int, what: str) -> int | None:
    """The link that starts at `age`; None if the triangle does not reach so far."""
    if age >= layout.ages[-1]:
        return None
    if age not in layout.ages:
        shown = ", ".join(map(str, layout.ages[:3]))
        raise Refusal(f"{what} is at age {age}, but the triangle's ages run {shown} and so on. Use one of those.")
    return int(np.searchsorted(layout.ages, age))


def _excluded(layout: Layout, choices: Factors) -> tuple[Mask, tuple[str, ...]]:
    triangle = layout.triangle
    idle = []
    excluded = np.zeros(layout.paired.shape, dtype=bool)
    for origin, age in choices.exclude:
        named = np.zeros_like(excluded)
        row = row_of(triangle, origin)
        link = slice(None) if age is None else link_from(layout, age, f"The exclusion for origin {origin}")
        if row is not None and link is not None:
            named[row, link] = True
        excluded |= named
        if not (named & layout.paired).any():
            idle.append(f"origin {origin}" if age is None else f"origin {origin} at age {age}")
    for day in choices.exclude_valuations:
        named = triangle.valuations[:, layout.columns[1:]] == months_until(triangle, day)
        excluded |= named
        if not (named & layout.paired).any():
            idle.append(f"valuation {day}")
    return excluded, (f"There is no link ratio to exclude for {'; '.join(idle)}.",) if idle else ()


def _extremes(ratios: Floats, choices: Factors) -> Mask:
    # Rounded, so that equal ratios rank by origin in any unit. NaN sorts last.
    ranks = ratios.round(12).argsort(axis=-2, kind="stable").argsort(axis=-2)
    counts = (~np.isnan(ratios)).sum(axis=-2, keepdims=True)
    extreme = (ranks < choices.drop_low) | ((ranks >= counts - choices.drop_high) & (ranks < counts))
    return np.asarray(extreme & (counts > choices.drop_high + choices.drop_low))
