"""Reinsurance layers, and what a programme of them makes of a year's losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from keelmark.errors import UsageError
from keelmark.simulation._bands import Bands, Floats


@dataclass(frozen=True, kw_only=True)
class Layer:
    """An excess-of-loss layer, on each loss or on what the per-loss layers leave of the year's total.

    Amounts are for 100% of the layer, of which `share` is placed. A layer per year takes only `excess`, `limit` and
    `share`.

    Raises:
        UsageError: If a term is out of range, or the terms do not go together.
    """

    excess: float
    """The attachment point: the amount, zero or more, above which it pays."""
    limit: float = math.inf
    """The width of the layer: the most that it pays for one loss, or in the year if per year. Infinity is unlimited."""
    per: Literal["loss", "year"] = "loss"
    """Either "loss" for a cover of each loss, or "year" for a stop loss on the year's total."""
    share: float = 1.0
    """The fraction of the layer that is placed, above 0 and up to 1."""
    aggregate_deductible: float = 0.0
    """What the year's losses to the layer must exceed before it pays."""
    aggregate_limit: float = math.inf
    """The most that it pays in a year, after the aggregate deductible. Infinity is unlimited."""
    reinstatements: int | None = None
    """How often a used limit is restored, so that it pays at most 1 + this many limits. None is without end."""
    reinstatement_premiums: tuple[float, ...] = ()
    """The cost in money of each whole reinstatement in turn, paid in proportion to the amount restored. The last serves
    any after it. With none given, reinstatements are free.
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "reinstatement_premiums", tuple(self.reinstatement_premiums))
        times = self.reinstatements
        premiums = self.reinstatement_premiums
        is_reinstated = times is not None or bool(premiums)
        rules = {
            'per must be "loss" or "year"': self.per in ("loss", "year"),
            "excess, aggregate_deductible and reinstatement_premiums must be amounts of zero or more": all(
                0 <= amount < math.inf for amount in (self.excess, self.aggregate_deductible, *premiums)
            ),
            "limit and aggregate_limit must be positive": self.limit > 0 and self.aggregate_limit > 0,
            "share must be a fraction above 0 and up to 1": 0 < self.share <= 1,
            "reinstatements must be a whole number, zero or more": times is None or (times >= 0 and times % 1 == 0),
            "reinstatements need a limit to restore": not is_reinstated or self.limit < math.inf,
            "reinstatement_premiums must be no more in number than reinstatements": times is None
            or len(premiums) <= times,
            "excess, limit and share alone describe a layer per year": self.per == "loss"
            or not (is_reinstated or self.aggregate_deductible or self.aggregate_limit < math.inf),
        }
        for rule, holds in rules.items():
            if not holds:
                raise UsageError(f"In the layer {self.name}, {rule}.")

    @property
    def name(self) -> str:
        """A label such as "75 xs 25 per loss", which starts with the share if that is below 100%."""
        limit = "unlimited" if self.limit == math.inf else f"{self.limit:,.15g}"
        whole = f"{limit} xs {self.excess:,.15g} per {self.per}"
        return whole if self.share == 1 else f"{100 * self.share:.6g}% of {whole}"

    @property
    def most_in_a_year(self) -> float:
        """The most that 100% of the layer pays in a year, given its reinstatements and aggregate limit."""
        if self.per == "year":
            return self.limit
        limits = math.inf if self.reinstatements is None else 1 + self.reinstatements
        return min(self.aggregate_limit, limits * self.limit)

    @property
    def has_annual_terms(self) -> bool:
        """Whether what a per-loss layer pays for one loss depends on the year's others."""
        has_cap = self.aggregate_deductible > 0 or self.most_in_a_year < math.inf
        return self.per == "loss" and (has_cap or any(self.reinstatement_premiums))

    def recovery(self, subject: Floats) -> Floats:
        """What the placed share pays in each year, after the annual terms.

        Args:
            subject: An array with each year's sum of losses to 100% of the layer, that is, after the excess and limit
                on each loss. For a layer per year, it is the year's total.
        """
        deductible = self.aggregate_deductible if self.per == "loss" else self.excess
        return self.share * np.clip(subject - deductible, 0.0, self.most_in_a_year)

    def reinstatement_cost(self, recovery: Floats) -> Floats:
        """The reinstatement premium of the placed share in each year. The last limit of the year is not restored.

        Args:
            recovery: An array of the years' recoveries at the placed share, as the method `recovery` gives them.
        """
        cost = np.zeros_like(recovery)
        for done, premium in enumerate(self.reinstatement_premiums):
            restored = np.minimum(recovery / self.share, self.most_in_a_year - self.limit) / self.limit
            is_last = done == len(self.reinstatement_premiums) - 1
            cost += self.share * premium * np.clip(restored - done, 0.0, math.inf if is_last else 1.0)
        return cost


@dataclass(frozen=True)
class Programme:
    layers: Sequence[Layer]

    def __post_init__(self) -> None:
        for per in ("loss", "year"):
            kept = self.kept(per)
            overlaps = kept.edges[kept.shares < 0]
            if overlaps.size:
                raise UsageError(
                    f"The layers per {per} overlap from {overlaps[0]:,.15g}, and would recover more than the "
                    "loss. Move an excess, or place a share of each."
                )

    def kept(self, per: str) -> Bands:
        """What the layers of one kind leave of an amount, before their annual terms."""
        layers = [layer for layer in self.layers if layer.per == per]
        ends = [end for layer in layers for end in (layer.excess, layer.excess + layer.limit) if end < math.inf]
        edges = np.unique([0.0, *ends])
        # 0.1 + 0.2 must meet a layer that starts at 0.3.
        edges = edges[np.diff(edges, append=math.inf) > 1e-12 * edges]
        placed = sum((layer.share * _covers(layer, edges) for layer in layers), np.zeros(edges.size))
        return Bands(edges, np.where(np.abs(1 - placed) < 1e-9, 0.0, 1 - placed))

    @cached_property
    def bands(self) -> Bands:
        """The bands of each loss whose yearly sums `settle` needs."""
        has_per_loss = any(layer.per == "loss" for layer in self.layers)
        return self.kept("loss") if has_per_loss else Bands(np.empty(0), np.empty(0))

    def tail_shares(self) -> tuple[float, ...]:
        """The share of a loss beyond every limit that stays in the net, and that each layer takes."""
        shares = [layer.share if layer.limit == layer.most_in_a_year == math.inf else 0.0 for layer in self.layers]
        per_loss, per_year = (
            sum(share for share, layer in zip(shares, self.layers, strict=True) if layer.per == per)
            for per in ("loss", "year")
        )
        left = round(1 - per_loss, 9)
        taken = (share * (left if layer.per == "year" else 1) for share, layer in zip(shares, self.layers, strict=True))
        return left * round(1 - per_year, 9), *taken

    def settle(self, gross: Floats, by_band: Floats) -> Floats:
        """Rows: gross, net, each layer's recoveries, and each layer's reinstatement premiums."""
        recovered, costs = np.zeros((2, len(self.layers), gross.size))
        # Built from what is kept and not as gross less recoveries, where one vast loss would leave only rounding.
        net = (self.bands.shares[:, None] * by_band).sum(axis=0) if by_band.size else gross
        for place, layer in enumerate(self.layers):
            if layer.per == "loss":
                in_layer = by_band[_covers(layer, self.bands.edges)].sum(axis=0)
                deducted = np.minimum(in_layer, layer.aggregate_deductible)
                net += layer.share * (deducted + np.maximum(in_layer - deducted - layer.most_in_a_year, 0.0))
                recovered[place] = layer.recovery(in_layer)
                costs[place] = layer.reinstatement_cost(recovered[place])
        for place, layer in enumerate(self.layers):
            if layer.per == "year":
                recovered[place] = layer.recovery(net)
        return np.vstack([gross, self.kept("year")(net) + costs.sum(axis=0), recovered, costs])


def check_layers(layers: Sequence[Layer]) -> None:
    """Check that a reinsurance programme cannot recover more than the loss.

    Layers per loss and layers per year are checked apart. Layers may overlap if their shares add up to 1 or less.

    Args:
        layers: A list of `Layer`, in any order.

    Returns:
        None, if the programme is sound.

    Raises:
        UsageError: If layers overlap so as to recover more than the loss.

    Source:
        Standard.
    """
    Programme(layers)


def _covers(layer: Layer, edges: Floats) -> np.typing.NDArray[np.bool_]:
    return (layer.excess <= edges) & (edges < layer.excess + layer.limit)
