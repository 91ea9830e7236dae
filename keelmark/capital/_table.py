"""Scenarios that come from elsewhere, and how they join the other risks."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._scenarios import Floats, checked_columns, checked_probabilities
from keelmark.errors import UsageError
from keelmark.kernels.seeds import derive_seed


class ScenarioTable:
    """A loss for each risk in each scenario, such as the output of a catastrophe model.

    It keeps its arguments as the attributes `losses` and `probabilities`, which `aggregate` takes. Its `len` is the
    number of scenarios.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        probabilities: An array with each scenario's probability, adding up to 1. By default the rows are equally likely
            simulations.

    Raises:
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
    """

    def __init__(self, losses: Mapping[str, ArrayLike], probabilities: ArrayLike | None = None) -> None:
        self.losses = checked_columns(losses)
        self.probabilities = None if probabilities is None else checked_probabilities(probabilities, len(self))

    def __len__(self) -> int:
        return len(next(iter(self.losses.values())))

    def crossed(self, other: "ScenarioTable") -> "ScenarioTable":
        """Combine two independent tables into one of every pair of their scenarios, with its exact probability.

        Args:
            other: A `ScenarioTable` of other risks.

        Returns:
            A `ScenarioTable` with the risks of both, and `len(self) * len(other)` scenarios.

        Raises:
            UsageError: If both tables have a risk of the same name.
        """
        if shared := self.losses.keys() & other.losses.keys():
            raise UsageError(f"Both tables have a risk called {min(shared)}. Rename one.")
        mine = {risk: column.repeat(len(other)) for risk, column in self.losses.items()}
        theirs = {risk: np.tile(column, len(self)) for risk, column in other.losses.items()}
        return ScenarioTable(mine | theirs, np.outer(self._weights, other._weights).ravel())

    def draw(self, simulations: int, *, seed: int = 0) -> dict[str, Floats]:
        """Sample whole rows in random order, so that the table can join simulated risks.

        Rows with probabilities are drawn with replacement. Simulated rows are not repeated if there are enough of them.

        Args:
            simulations: The number of rows to draw.
            seed: The integer that fixes the draw.

        Returns:
            A dictionary with an array of equally likely losses for each risk.
        """
        random = np.random.default_rng(derive_seed(seed, "scenario_table"))
        repeats = self.probabilities is not None or simulations > len(self)
        rows = random.choice(len(self), simulations, replace=repeats, p=self.probabilities)
        return {risk: column[rows] for risk, column in self.losses.items()}

    @property
    def _weights(self) -> Floats:
        weights = np.ones(len(self)) if self.probabilities is None else self.probabilities
        return weights / float(weights.sum())
