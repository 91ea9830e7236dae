"""Scenarios that come from elsewhere, and how they join the other risks."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._scenarios import Floats, checked_columns, checked_probabilities
from keelmark.errors import UsageError
from keelmark.kernels.seeds import derive_seed


class ScenarioTable:
    """A loss for each risk in each scenario. Without `probabilities`, the rows are equally likely simulations."""

    def __init__(self, losses: Mapping[str, ArrayLike], probabilities: ArrayLike | None = None) -> None:
        self.losses = checked_columns(losses)
        self.probabilities = None if probabilities is None else checked_probabilities(probabilities, len(self))

    def __len__(self) -> int:
        return len(next(iter(self.losses.values())))

    def crossed(self, other: "ScenarioTable") -> "ScenarioTable":
        """Every pair of scenarios from two independent tables, with its exact probability."""
        if shared := self.losses.keys() & other.losses.keys():
            raise UsageError(f"Both tables have a risk called {min(shared)}. Rename one.")
        mine = {risk: column.repeat(len(other)) for risk, column in self.losses.items()}
        theirs = {risk: np.tile(column, len(self)) for risk, column in other.losses.items()}
        return ScenarioTable(mine | theirs, np.outer(self._weights, other._weights).ravel())

    def draw(self, simulations: int, *, seed: int = 0) -> dict[str, Floats]:
        """Whole rows in random order. Simulated rows are not repeated if there are enough of them."""
        random = np.random.default_rng(derive_seed(seed, "scenario_table"))
        repeats = self.probabilities is not None or simulations > len(self)
        rows = random.choice(len(self), simulations, replace=repeats, p=self.probabilities)
        return {risk: column[rows] for risk, column in self.losses.items()}

    @property
    def _weights(self) -> Floats:
        weights = np.ones(len(self)) if self.probabilities is None else self.probabilities
        return weights / float(weights.sum())
