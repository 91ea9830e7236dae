"""Where to cut a number into bands, and what to call them. A band holds its lower edge and not its upper."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

BLANK = "(blank)"
YES = ("1", "1.0", "true", "yes", "y")
NO = ("0", "0.0", "false", "no", "n")
TAIL = 0.005


def number_label(value: float) -> str:
    return f"{value + 0.0:.15g}"


def band_labels(edges: Sequence[float]) -> list[str]:
    """
    >>> band_labels([25, 40.5])
    ['under 25', '25 to under 40.5', '40.5 and over']
    """
    if not edges:
        return ["all"]
    shown = [number_label(edge) for edge in edges]
    return [f"under {shown[0]}", *(f"{low} to under {high}" for low, high in pairwise(shown)), f"{shown[-1]} and over"]


def equal_count_edges(values: NDArray[np.float64], bands: int) -> tuple[float, ...]:
    """Round numbers near the quantiles, with some value in every band."""
    ordered = np.sort(values)
    cuts = ordered[np.arange(1, bands) * len(ordered) // bands]
    beyond_least = ordered[ordered > ordered[0]]
    if cuts[0] == ordered[0] and len(beyond_least):  # a heap at the least value, such as zero, is a band of its own
        cuts = np.maximum(cuts, beyond_least[0])
    cuts = np.unique(cuts[cuts > ordered[0]])
    gaps = np.diff([ordered[0], *cuts, ordered[-1]])
    gaps[-1] = gaps[-1] or math.inf
    room = np.minimum(gaps[:-1], gaps[1:]) / 2
    edges = np.array([round(float(cut), -math.floor(math.log10(gap))) for cut, gap in zip(cuts, room, strict=True)])
    below, first = np.unique(np.searchsorted(ordered, edges), return_index=True)
    return tuple(edges[first[(below > 0) & (below < len(ordered))]].tolist())


def histogram_edges(values: NDArray[np.float64], bins: int) -> tuple[float, ...]:
    """Round, equal steps between open tails; equal counts where one step would hold most of the values."""
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    if high > low:
        place = math.floor(math.log10((high - low) / bins))
        step = next(size * 10.0**place for size in (1, 2, 5, 10, 20) if size * 10.0**place * bins >= high - low)
        edges = [round(n * step, -place) for n in range(math.floor(low / step) + 1, math.ceil(high / step))]
        if np.bincount(np.searchsorted(edges, values, side="right")).max() <= len(values) / 2:
            return tuple(edges)
    return equal_count_edges(values, bins)
