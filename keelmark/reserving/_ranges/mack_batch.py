"""Mack on many triangles at once."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from keelmark._caveat import caveats_in
from keelmark.errors import Refusal
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._display import Displayed
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import lay_out
from keelmark.reserving._pattern.projection import Index, Projection, develop_stack
from keelmark.reserving._pattern.thin_notes import factor_caveats, unprojected_caveats
from keelmark.reserving._ranges.variances import mack_variances

_COLUMNS = ("latest", "ultimate", "reserve", "std_error", "process_error", "parameter_error")
_CELLS_PER_STACK = 30_000  # so that the working arrays stay in the processor's cache


@dataclass(frozen=True, eq=False, repr=False)
class MackBatch(Displayed):
    """Mack's results for many segments. Each has the rows that `mack` gives it alone, or a reason in `refusals`."""

    refusals: dict[Hashable, str]
    """The reason for each segment that was refused, by the segment's key."""
    warnings: dict[Hashable, tuple[str, ...]]
    """By segment, where it has any: the factors that no ratio gave, and the origins that its total leaves out."""
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """For each `segment`, a row per origin and then its total with origin None, in the columns of `mack`."""
        return self._table.copy()

    def _remarks(self) -> tuple[str, ...]:
        refused = [f"{len(self.refusals):,} segments were refused; see refusals."] if self.refusals else []
        thin = [f"{len(self.warnings):,} segments are thin; see warnings."] if self.warnings else []
        return (*refused, *thin)


def mack_batch(triangles: Mapping[Any, Triangle], factors: Factors | None = None) -> MackBatch:
    """Compute Mack's reserves and standard errors for many segments at once.

    Triangles with the same known cells are computed as one array.

    Args:
        triangles: A mapping from each segment's key to its `Triangle`, such as `Triangle.by_segment` gives.
        factors: One `Factors` for all segments. By default the development factors are volume-weighted over all
            origins, with no tail.

    Returns:
        A `MackBatch`. A segment that `mack` would refuse is listed in its `refusals`, and does not stop the others.

    Source:
        Mack (1993, 1999).
    """
    choices = factors or Factors()
    segments = list(triangles)
    given = list(triangles.values())
    reasons: dict[int, str] = {}
    warnings: dict[int, tuple[str, ...]] = {}
    places = [np.empty(0, np.intp)]
    origins = [np.empty(0, object)]
    figures = [np.empty((0, len(_COLUMNS)))]
    for members in _alike(given):
        try:
            layout = lay_out(given[members[0]], has_curve=bool(choices._tail.curve))
        except Refusal as refusal:
            reasons |= dict.fromkeys(members, str(refusal))
            continue
        stacks = layout.is_regular and choices._tail.curve is None
        size = max(_CELLS_PER_STACK // layout.triangle.values.size, 1) if stacks else 1
        for part in (members[start : start + size] for start in range(0, len(members), size)):
            values = np.array([given[member].values for member in part])
            try:
                development = develop_stack(layout, values if stacks else values[0], choices)
            except Refusal as refusal:
                reasons |= dict.fromkeys(part, str(refusal))
                continue
            table, faults = _stacked(development)
            warnings |= {part[at]: told for at, told in _warnings(development).items() if at not in faults}
            reasons |= {part[at]: reason for at, reason in faults.items()}
            sound = np.delete(np.arange(len(part)), list(faults))
            places.append(np.repeat(np.array(part)[sound], table.shape[1]))
            origins.append(np.tile(np.array([*layout.triangle.origins, None], dtype=object), len(sound)))
            figures.append(table[sound].reshape(-1, len(_COLUMNS)))

    order = np.concatenate(places).argsort(kind="stable")
    labels = np.fromiter(segments, dtype=object, count=len(segments))
    frame = pd.DataFrame(np.concatenate(figures)[order], columns=list(_COLUMNS))
    frame.insert(0, "origin", pd.Series(np.concatenate(origins)[order], dtype=object))
    frame.insert(0, "segment", pd.Series(labels[np.concatenate(places)[order]], dtype=object))
    refusals = {segments[at]: reasons[at] for at in sorted(reasons)}
    return MackBatch(refusals, {segments[at]: warnings[at] for at in sorted(warnings)}, frame)


def _alike(triangles: list[Triangle]) -> list[list[int]]:
    groups = defaultdict(list)
    for at, triangle in enumerate(triangles):
        groups[triangle.origins, triangle.ages, triangle.origin_months, np.isnan(triangle.values).tobytes()].append(at)
    return list(groups.values())


def _warnings(development: Projection) -> dict[int, tuple[str, ...]]:
    shared = caveats_in(development.notes)
    is_thin = (development.assumed[..., :-1] | development.links.kept).any(axis=-1)
    is_thin |= development.unprojected.any(axis=-1) | bool(shared)
    thin: list[Index] = [tuple(at) for at in np.argwhere(is_thin).tolist()]
    return {
        at[0] if at else 0: (*shared, *factor_caveats(development, at), *unprojected_caveats(development, at))
        for at in thin
    }


def _stacked(development: Projection) -> tuple[Floats, dict[int, str]]:
    variances = mack_variances(development)
    process, parameter = variances.square_errors()
    latest = development.latest
    reserve = development.reserve()
    amounts = [np.append(part, part.sum(axis=-1, keepdims=True), -1) for part in (latest, latest + reserve, reserve)]
    with np.errstate(invalid="ignore"):  # only in triangles that are refused
        errors = [np.sqrt(part) for part in (process + parameter, process, parameter)]
    table = np.stack([*amounts, *errors], axis=-1).reshape(-1, process.shape[-1], len(_COLUMNS))
    table[:, :-1, 1:][np.atleast_2d(development.unprojected)] = np.nan
    return table, {at[0] if at else 0: str(reason) for at, reason in variances.faults().items()}
