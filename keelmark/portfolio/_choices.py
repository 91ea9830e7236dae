"""Choosing one option in each cell, for the most profit at a given volume. Tables are cells by options."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from keelmark.portfolio._columns import Codes, Floats

SLACK = 1e-12  # of the volume: a floor that today's rates meet exactly must not be missed by rounding


@dataclass(frozen=True)
class Frontier:
    """From the most profitable choice to the largest, by the moves that cost least for the volume they add."""

    volume: Floats
    profit: Floats  # -inf where an option is not allowed
    start: Codes
    moves: list[tuple[float, int, int, float]]  # profit given up for a unit of volume, cell, option, volume added

    @classmethod
    def of(cls, volume: Floats, profit: Floats) -> "Frontier":
        start = profit.argmax(axis=1)
        moves = []
        for cell, at in enumerate(start):
            price = 0.0
            while len(larger := np.flatnonzero((volume[cell] > volume[cell, at]) & np.isfinite(profit[cell]))):
                added = volume[cell, larger] - volume[cell, at]
                prices = (profit[cell, at] - profit[cell, larger]) / added
                best = prices.argmin()
                at = larger[best]
                price = max(price, prices[best])
                moves.append((price, cell, int(at), float(added[best])))
        return cls(volume, profit, start, sorted(moves, key=lambda move: move[0]))

    @property
    def volumes(self) -> Floats:
        """After none of the moves, one, two and so on."""
        return np.cumsum([total(self.volume, self.start), *(move[3] for move in self.moves)])

    def choice(self, moves: int) -> Codes:
        chosen = self.start.copy()
        for _, cell, option, _ in self.moves[:moves]:
            chosen[cell] = option
        return chosen

    def best(self, floor: float, fallback: Codes) -> Codes | None:
        """The most profitable choice with at least this volume, and no worse than `fallback` if that has it."""
        floor *= 1 - SLACK
        moves = int(np.searchsorted(self.volumes, floor))
        if moves > len(self.moves):
            return None
        found = [self.choice(moves), fallback]
        if moves:
            found += self._between_corners(floor, found[0], self.moves[moves - 1][0])
        allowed = [choice for choice in found if total(self.volume, choice) >= floor * (1 - SLACK)]
        return max(allowed, key=lambda choice: total(self.profit, choice))

    def _between_corners(self, floor: float, corner: Codes, price: float) -> list[Codes]:
        """The corner overshoots the floor. Only options that cost less than the overshoot is worth can beat it."""
        values = self.profit + price * self.volume
        gap = price * (total(self.volume, corner) - floor)
        if gap <= 0:
            return []
        cell, option = np.nonzero(values.max(axis=1, keepdims=True) - values <= gap)
        volume = (self.volume[cell, option] - self.volume[cell, corner[cell]]) * price / gap
        profit = (self.profit[cell, option] - self.profit[cell, corner[cell]]) / gap
        one_each = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))), shape=(len(corner), len(cell)))
        solved = milp(
            -profit,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(volume, lb=-1)],
            options={"node_limit": 200},
        )
        return [] if solved.x is None else [option[solved.x > 0.5]]


def total(table: Floats, choice: Codes) -> float:
    return float(table[np.arange(len(choice)), choice].sum())
