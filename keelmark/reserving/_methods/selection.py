"""A selected ultimate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark._caveat import Caveat
from keelmark.errors import UsageError
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._pattern.layout import name_origins
from keelmark.reserving._reserves import Reserves, common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Selected(Reserves):
    """Reserves from a weighted mean of several methods' ultimates."""

    weights: dict[str, Floats]
    """For each method's name, its weights by origin. Each origin's add up to 1."""

    def to_frame(self) -> pd.DataFrame:
        return super().to_frame().assign(**{f"{name}_weight": np.append(w, np.nan) for name, w in self.weights.items()})


def select(results: Mapping[str, Reserves], weights: Mapping[str, ByOrigin]) -> Selected:
    """Blend several methods into a selected ultimate: their weighted mean, origin by origin.

    Args:
        results: A mapping from names of your choice to `Reserves` on the same origins. The latest amounts and the
            pattern are those of the first, so a paid result can be blended with an incurred one.
        weights: A mapping from some of those names to their weights: one number, a list by origin, or a mapping by
            origin in which one left out gets none. Each origin's weights are scaled to add up to 1.

    Returns:
        A `Selected`, with the notes of every result that `weights` names.

    Raises:
        UsageError: If `weights` is empty or names no such result, the results differ in their origins, or an origin's
            weights are negative or all zero.

    Source:
        Standard.
    """
    if not weights or weights.keys() - results.keys():
        raise UsageError(f"weights must name some of the results ({', '.join(results)}), not {list(weights)}.")
    first = next(iter(results.values()))
    if any(results[name].origins != first.origins for name in weights):
        raise UsageError("The results differ in their origins.")
    triangle = first._development.layout.triangle
    given = np.nan_to_num([by_origin(f"the weights of {name}", w, triangle) for name, w in weights.items()])
    unweighted = (given.sum(axis=0) <= 0) | (given < 0).any(axis=0)
    if unweighted.any():
        raise UsageError(f"The weights are negative or all zero for {name_origins(first.origins, unweighted)}.")
    usable = given * ~np.array([results[name].unprojected for name in weights])
    left_out = np.asarray(~usable.any(axis=0))
    moved = (usable != given).any(axis=0) & ~left_out
    given = np.where(left_out, given, usable)
    shares = dict(zip(weights, given / given.sum(axis=0), strict=True))
    reserve = sum(
        share * (results[name].latest - first.latest + results[name].reserve) for name, share in shares.items()
    )
    notes = [note for name in weights for note in results[name].notes if not getattr(note, "left_out", ())]
    if moved.any():
        problem = f"No factor reaches {name_origins(first.origins, moved)}, so the other methods take all its weight."
        notes.append(Caveat(problem, "weight_not_used"))
    if left_out.any():
        problem = f"The selection leaves out {name_origins(first.origins, left_out)}, whose reserve is unknown."
        remedy = "Give it weight on a method that uses premium or exposure."
        notes.append(Caveat(problem, "origin_not_projected", remedy, None, np.array(first.origins)[left_out].tolist()))
    return Selected(**common_fields(first._development, np.asarray(reserve), notes), weights=shares)
