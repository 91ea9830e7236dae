"""Link ratios: which are used, and their averages. Arrays may have a leading axis of triangles."""

from dataclasses import dataclass

import numpy as np

from keelmark._advice import sentence, to_assume
from keelmark._caveat import own_setting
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
    only_zeros: Mask
    """By link: some origins are known at both ages, and have nothing at either."""
    kept: Mask
    """By link: its ratios are used though their origin or diagonal is excluded, since it has no other."""
    notes: tuple[str, ...]

    @property
    def are_recoveries(self) -> bool:
        """Whether any factor of a single triangle is between negative sums."""
        return bool(((self.volumes < 0) & np.isfinite(self.averages)).any())


def average_links(layout: Layout, values: Floats, choices: Factors) -> Links:
    cells = values if layout.is_regular else values[..., layout.columns]
    before = cells[..., :-1]
    after = cells[..., 1:]
    excluded, singled_out, notes = _excluded(layout, choices)
    telling = layout.paired & ((before != 0) | (after != 0))
    used = in_window(layout.paired, choices.latest) & ~excluded
    kept = np.zeros(telling.shape[:-2] + telling.shape[-1:], dtype=bool)
    if excluded.any():
        spared = telling & in_window(layout.paired, choices.latest) & ~singled_out
        is_wanted = layout.ahead.any(axis=0) & ~np.isin(layout.ages[:-1], list(choices.selected))
        kept = (spared & (before != 0)).any(axis=-2) & ~(telling & ~excluded).any(axis=-2) & is_wanted
        used = used | (spared & kept[..., None, :])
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
    has_factor = (volumes > 0) & (volumes + gains > residue)
    of_recoveries = (volumes < 0) & (volumes + gains < -residue) & _has_recoveries_ahead(layout, values)
    averages = np.where(has_factor | of_recoveries, 1 + quotient(gains, volumes), np.nan)
    averages[(volumes == 0) & ((gains > 0) | ((gains < 0) & of_recoveries.any(axis=-1, keepdims=True)))] = np.inf
    if choices.average != "volume":  # these leave out ratios from zero, which may be all that the first links have
        nothing_yet = (layout.paired & (cells[..., :-1] != 0)).any(axis=-2).cumsum(axis=-1) == 0
        averages[nothing_yet & telling.any(axis=-2) & has_factor.any(axis=-1, keepdims=True)] = np.inf
    only_zeros = layout.paired.any(axis=0) & ~telling.any(axis=-2)
    used = np.broadcast_to(used, before.shape)
    return Links(used, before, movement, volumes, gains, averages, only_zeros, kept, notes)


def _has_recoveries_ahead(layout: Layout, values: Floats) -> Mask:
    """By link. Recoveries develop as losses do, but in a book of losses a negative sum is no guide to the others."""
    latest = np.nan_to_num(values[..., np.arange(len(layout.begun)), layout.latest_column])
    return np.asarray((latest.sum(axis=-1, keepdims=True) < 0) & ((latest < 0) @ layout.ahead))


def in_window(paired: Mask, latest: int | None) -> Mask:
    return paired if latest is None else paired & (paired[::-1].cumsum(axis=0)[::-1] <= latest)


def link_from(layout: Layout, age: int, what: str, setting: str) -> int | None:
    """The link that starts at `age`; None if the triangle does not reach so far."""
    if age >= layout.ages[-1]:
        return None
    if age not in layout.ages:
        shown = ", ".join(map(str, layout.ages[:3]))
        advice = to_assume(own_setting(setting))
        problem = f"{what} is at age {age}, but the triangle's ages run {shown} and so on."
        raise Refusal(f"{problem} Use one of those. {sentence(advice)}", advice=advice)
    return int(np.searchsorted(layout.ages, age))


def _excluded(layout: Layout, choices: Factors) -> tuple[Mask, Mask, tuple[str, ...]]:
    """All the ratios that are excluded, those of them that are named one by one, and what to say."""
    triangle = layout.triangle
    idle = []
    excluded = np.zeros(layout.paired.shape, dtype=bool)
    singled_out = excluded.copy()
    for origin, age in choices.exclude:
        named = np.zeros_like(excluded)
        row = row_of(triangle, origin)
        link = slice(None) if age is None else link_from(layout, age, f"The exclusion for origin {origin}", "exclude")
        if row is not None and link is not None:
            named[row, link] = True
            singled_out[row, link] |= age is not None
        excluded |= named
        if not (named & layout.paired).any():
            idle.append(f"origin {origin}" if age is None else f"origin {origin} at age {age}")
    for day in choices.exclude_valuations:
        named = triangle.valuations[:, layout.columns[1:]] == months_until(triangle, day)
        excluded |= named
        if not (named & layout.paired).any():
            idle.append(f"valuation {day}")
    return excluded, singled_out, (f"There is no link ratio to exclude for {'; '.join(idle)}.",) if idle else ()


def _extremes(ratios: Floats, choices: Factors) -> Mask:
    # Rounded, so that equal ratios rank by origin in any unit. NaN sorts last.
    ranks = ratios.round(12).argsort(axis=-2, kind="stable").argsort(axis=-2)
    counts = (~np.isnan(ratios)).sum(axis=-2, keepdims=True)
    extreme = (ranks < choices.drop_low) | ((ranks >= counts - choices.drop_high) & (ranks < counts))
    return np.asarray(extreme & (counts > choices.drop_high + choices.drop_low))
