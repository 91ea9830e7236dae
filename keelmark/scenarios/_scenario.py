"""A scenario: what is exposed, how likely each exposure is to have a loss, and how large that is."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from keelmark._wording import nearest
from keelmark.errors import UsageError
from keelmark.scenarios._annual import AnnualLoss
from keelmark.scenarios._network import Variable
from keelmark.scenarios._node import Node, State
from keelmark.scenarios._parts import years_of
from keelmark.scenarios._sensitivity import Sensitivity, sensitivities
from keelmark.scenarios._structure import Quantity, build, evaluated


class Scenario:
    """Each of `exposure` things has, with probability `occurrence`, one loss in a year, of the amount `loss`.

    All three may be formulas in the nodes. `exposure` may also give a number for each class, and `occurrence` a
    probability for each state of `occurrence_parents`, by default the classes. Both are nodes themselves, so others
    may depend on them: "exposure" has the classes for states, and "occurrence" has "no" and "yes".

    >>> amount = Node(values=[10, 100], probabilities=[0.9, 0.1])
    >>> annual = Scenario(exposure=2, occurrence=0.1, loss="amount + 5", nodes={"amount": amount}).annual_loss()
    >>> round(annual.mean, 9), annual.tail(0.99).var
    (4.8, 105.0)
    """

    def __init__(
        self,
        *,
        exposure: Quantity | Mapping[str, Quantity],
        occurrence: Quantity | Mapping[Any, float],
        loss: Quantity,
        nodes: Mapping[str, Node] | None = None,
        occurrence_parents: Sequence[str] = (),
    ) -> None:
        self._structure = build(exposure, occurrence, occurrence_parents, loss, nodes or {})

    @property
    def parents(self) -> dict[str, tuple[str, ...]]:
        """Every node, each after its parents."""
        return {name: variable.parents for name, variable in self._structure.network.variables.items()}

    @property
    def loss_nodes(self) -> tuple[str, ...]:
        """The nodes in the loss formula."""
        return self._structure.loss.names

    @property
    def idle_nodes(self) -> tuple[str, ...]:
        """The nodes that have no bearing on the annual loss."""
        bearing = self._structure.network.bearing_on(self._structure.used)
        return tuple(name for name in self.parents if name not in bearing)

    def given(self, evidence: Mapping[str, State | Sequence[State]]) -> Self:
        """The scenario in which each of these nodes is known to be in this state, or in one of these states.

        It holds for every exposure. The classes keep their numbers, and one that the evidence rules out is left out.
        Evidence on a node replaces any that was given for it before.
        """
        known = self._structure
        network = self._structure.network
        observed = dict(network.evidence)
        for name, states in sorted(evidence.items()):
            outcomes = self._variable(name, "evidence").outcomes
            listed = states if isinstance(states, Sequence) and not isinstance(states, str) else [states]
            if not listed:
                raise UsageError(f"evidence: {name} has no state. Give one or more.")
            observed[name] = np.zeros(len(outcomes.states))
            observed[name][[outcomes.index(state, "evidence") for state in listed]] = 1
        informed = copy.copy(self)
        informed._structure = evaluated(
            replace(network, evidence=observed), known.counts, known.probability, known.loss
        )
        return informed

    def probabilities(self, node: str) -> dict[str, float]:
        """The exact probability of each state, for one exposure taken at random, given the evidence."""
        states = self._variable(node, "probabilities").outcomes.states
        return dict(zip(states, self._structure.network.joint([node]).tolist(), strict=True))

    def annual_loss(self) -> AnnualLoss:
        return AnnualLoss(years_of(self._structure))

    def sensitivities(self, level: float = 0.995, *, step: float = 0.1) -> tuple[Sensitivity, ...]:
        """The mean, VaR and TVaR with one input at a time moved down and up by `step`, and each node at each state."""
        if not 0 < step < 1:
            raise UsageError(f"The step is a fraction between 0 and 1, not {step}.")
        return tuple(sensitivities(self._structure, level, step))

    def _variable(self, name: str, place: str) -> Variable:
        variables = self._structure.network.variables
        if name not in variables:
            raise UsageError(f'{place}: there is no node "{name}". {nearest(name, variables)}')
        return variables[name]
