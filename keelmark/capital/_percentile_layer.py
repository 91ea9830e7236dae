"""Each risk's part of the layers of capital (Bodoff, 2008)."""

import numpy as np

from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import ZERO, Rows, SampledFigure
from keelmark.capital._scenarios import Floats
from keelmark.capital._sorting import places_in_order
from keelmark.capital._tail import sums_from_top

_BANDS = 250
_MOST_SORTED_EXACTLY = 2**18


def layers_to_var(portfolio: Portfolio) -> list[tuple[SampledFigure, float]]:
    """For each risk: the integral of E[X / T | T > y] over y from 0 to the VaR, and the integrand at its top."""
    if portfolio.tail.threshold == 0:
        return [(ZERO, 0.0)] * len(portfolio.columns)
    layers = _Layers(portfolio)
    return [layers.part_of(column) for column in portfolio.columns.values()]


def layer_above_var(portfolio: Portfolio, risk: str) -> SampledFigure:
    """TVaR - VaR goes to the scenarios by their excess over the VaR: E[X / T max(T - VaR, 0)] / (1 - level)."""
    tail = portfolio.tail
    rows = portfolio.tail.rows_above
    parts = portfolio.columns[risk][rows] * (1 - tail.threshold / portfolio.total[rows])
    return (portfolio.sampling.average_at(rows, parts) + portfolio.missing_from_tail(risk)) / SampledFigure(
        1 - tail.level
    )


class _Layers:
    """One sort serves every risk, whose losses are then read in their own order."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._sampling = portfolio.sampling
        self._tail = portfolio.tail
        total = portfolio.total
        size = len(total)
        weights = portfolio.sampling.weights
        order = _rising(total, self._sampling.simulated)[np.count_nonzero(total <= 0) :]
        # Layer j lies between totals j - 1 and j. Ties make layers of no width, so they need no special care.
        used = np.diff(np.minimum(total[order], self._tail.threshold), prepend=0.0)
        used /= np.arange(len(order), 0, -1) / size if weights is None else sums_from_top(weights[order])
        np.cumsum(used, out=used)
        self._used = np.zeros(size)
        """The capital that each scenario uses, per unit of its probability."""
        self._used[order] = used
        self._per_loss = np.divide(1.0, total, out=np.zeros(size), where=total > 0)
        if self._sampling.simulated:
            self._reaching = np.unique(np.geomspace(len(order), self._tail.beyond, _BANDS).round().astype(int))[::-1]
            self._used_at = np.append(0.0, used[-self._reaching[1:] - 1])
            self._band = np.zeros(size, np.uint8)
            counts = -np.diff(self._reaching, append=0)
            self._band[order] = np.repeat(np.arange(len(counts), dtype=np.uint8), counts)

    def part_of(self, losses: Floats) -> tuple[SampledFigure, float]:
        def shares(rows: slice) -> Floats:
            return losses[rows] * self._per_loss[rows]

        if not self._sampling.simulated:
            return self._sampling.average(lambda rows: shares(rows) * self._used[rows]), 0.0
        value = 0.0
        by_band = np.zeros(len(self._reaching))
        for rows in self._sampling.blocks():
            own = shares(rows)
            value += float((own * self._used[rows]).sum())
            by_band += np.bincount(self._band[rows], own, len(by_band))
        # A scenario pulls each layer that it reaches from that layer's share towards its own. The layers' average
        # share changes slowly with the total, so bands of scenarios give it closely enough for an error.
        at_edges = sums_from_top(by_band) / self._reaching
        taken = np.append(0.0, (_midway(at_edges) * np.diff(self._used_at)).cumsum())
        usual = np.append(_midway(taken), taken[-1]) / np.maximum(
            np.append(_midway(self._used_at), self._used_at[-1]), 1e-300
        )
        pull = self._sampling.average(lambda rows: (shares(rows) - usual.take(self._band[rows])) * self._used[rows])
        return SampledFigure(value / len(losses), pull.influence), float(at_edges[-1])


def _rising(total: Floats, is_simulated: bool) -> Rows:
    """Among many simulations, totals that agree to some eight digits may swap: that is far below their noise."""
    if not is_simulated or len(total) <= _MOST_SORTED_EXACTLY:
        return np.argsort(total)
    places: Rows = places_in_order(np.array([total]), np.empty(len(total)))[0]
    return places


def _midway(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2
