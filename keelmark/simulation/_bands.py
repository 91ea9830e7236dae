"""A part of an amount, such as what a layer pays or what is left after it."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Amounts(Protocol):
    """What the FFT needs to know of one loss. Every severity has it."""

    def survival(self, amount: Floats) -> Floats: ...

    def limited_mean(self, limit: Floats) -> Floats: ...

    def tail_quantile(self, tail_probability: Floats) -> Floats: ...

    def mean(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Bands:
    """The function that takes `shares[i]` of the part of an amount between `edges[i]` and the next edge.

    The first edge is zero, and the last band has no top.
    """

    edges: Floats
    shares: Floats

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges, append=math.inf)

    def __call__(self, amounts: Floats) -> Floats:
        taken = np.zeros_like(amounts)
        for edge, width, share in zip(self.edges, self.widths, self.shares, strict=True):
            if share:
                taken += share * np.clip(amounts - edge, 0.0, width)
        return taken

    def largest_giving(self, parts: Floats) -> Floats:
        """The largest amount whose part is no more than each of `parts`; infinite where none gives more."""
        at_edges = self(self.edges)
        band = np.searchsorted(at_edges, parts, side="right") - 1
        shares = self.shares[band]
        beyond = np.divide(parts - at_edges[band], shares, out=np.full(parts.shape, math.inf), where=shares > 0)
        return np.asarray(self.edges[band] + beyond)


@dataclass(frozen=True, eq=False)
class PartOfLoss:
    """The distribution of `bands(X)`."""

    whole: Amounts
    bands: Bands

    def survival(self, amount: Floats) -> Floats:
        return self.whole.survival(self.bands.largest_giving(amount))

    def limited_mean(self, limit: Floats) -> Floats:
        reached = self.bands.largest_giving(limit)
        bands = self.bands
        total = np.zeros_like(limit)
        for edge, width, share in zip(bands.edges, bands.widths, bands.shares, strict=True):
            if share:
                below = self.whole.limited_mean(np.array([edge]))
                total += share * (self.whole.limited_mean(np.clip(reached, edge, edge + width)) - below)
        return total

    def tail_quantile(self, tail_probability: Floats) -> Floats:
        return self.bands(self.whole.tail_quantile(tail_probability))

    def mean(self) -> float:
        return float(self.limited_mean(np.array([np.inf]))[0])
