"""A scenario: what is exposed, how likely each exposure is to have a loss, and how large that is."""

import copy
from collections.abc import Callable, Mapping, Sequence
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
    """A risk stated by experts, as a discrete Bayesian network of exposure, occurrence and severity.

    Each of `exposure` things has, with probability `occurrence`, one loss in a year, of the amount `loss`. All three
    may be formulas: text that holds numbers, the names of nodes with values, `+ - * / ^`, brackets, `max`, `min`,
    `abs`, `exp`, `ln` and `sqrt`. The first two are nodes themselves, so others may depend on them: "exposure" has the
    classes for states, and "occurrence" has "no" and "yes".

    Args:
        exposure: The number of things exposed in a year: a whole number, a formula, or a mapping from each class's name
            to either. A formula may use only yearly nodes, and is rounded.
        occurrence: The probability that one of them has a loss in a year: a number, a formula, or a mapping with a
            probability for each combination of the states of `occurrence_parents`.
        loss: The amount of one loss, zero or more: a number or a formula.
        nodes: A mapping from each name to its `Node`. A name has letters, digits and underscores, and does not start
            with a digit. By default there are none.
        occurrence_parents: A list of the nodes whose states are the keys of `occurrence`, where that is a mapping. By
            default the keys are the classes.

    Raises:
        UsageError: If a formula cannot be read, a node or a row of probabilities is missing or invalid, the nodes form
            a cycle, an exposure or probability is out of range, or there are too many nodes or parents.

    Source:
        Gamonet (2011), "Modelling operational risk in the insurance industry", SCOR Papers.

    Example:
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
        """The names of each node's parents, by node. Every node comes after its parents."""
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
        """Condition the scenario on evidence about its nodes, which changes their causes as well as their effects.

        The evidence holds for every exposure. The classes keep their numbers, and one that the evidence rules out is
        left out. Evidence on a node replaces any that was given for it before.

        Args:
            evidence: A mapping from a node's name to the state that it is known to be in, or to a list of the states
                that it may be in. A state is given by its name or its value.

        Returns:
            A new `Scenario`. Impossible evidence is refused only when a figure is asked of it.

        Raises:
            UsageError: If a node or a state does not exist, or a list of states is empty.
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
        """Compute the exact distribution of a node, for one exposure taken at random, given the evidence.

        Args:
            node: The node's name, which may be "exposure" or "occurrence".

        Returns:
            A dictionary of probabilities, by the name of the state.

        Raises:
            UsageError: If there is no such node.
            Refusal: If the evidence is impossible, or the network is too large to add up.
        """
        states = self._variable(node, "probabilities").outcomes.states
        return dict(zip(states, self._structure.network.joint([node]).tolist(), strict=True))

    def annual_loss(self) -> AnnualLoss:
        """Compute the distribution of the total loss in a year, given the evidence.

        Returns:
            An `AnnualLoss`.

        Raises:
            UsageError: If the loss is negative or undefined in a case that can occur, or its formula has too many
                combinations of states.
            Refusal: If the evidence is impossible, the yearly nodes that bear on the loss have over 1,024 combinations,
                or the network is too large to add up.
        """
        return AnnualLoss(years_of(self._structure))

    def sensitivities(
        self, level: float = 0.995, *, step: float = 0.1, progress: Callable[[int, int], None] | None = None
    ) -> tuple[Sensitivity, ...]:
        """Recompute the mean, VaR and TVaR with one input at a time moved down and up, and each node at each state.

        The inputs are each class's number of exposures, each state's probability, and each node's values. Only nodes
        that bear on the loss are changed, and one with evidence keeps its probabilities. The grid has 8,192 steps, so a
        tail may be rougher than that of `annual_loss`.

        Args:
            level: The confidence level of the VaR and TVaR, as a fraction above 0 and up to 0.999999.
            step: The relative change, between 0 and 1. An input is multiplied by `1 - step` and by `1 + step`.
            progress: A function that is called with the changes done and the changes in all. By default nothing is
                reported.

        Returns:
            A tuple with a `Sensitivity` for each change. One that has no figures says why in its `status`.

        Raises:
            UsageError: If the level or the step is out of range.
            Refusal: If the network is too large to add up for every change.
        """
        if not 0 < step < 1:
            raise UsageError(f"The step is a fraction between 0 and 1, not {step}.")
        return tuple(sensitivities(self._structure, level, step, progress))

    def _variable(self, name: str, place: str) -> Variable:
        variables = self._structure.network.variables
        if name not in variables:
            raise UsageError(f'{place}: there is no node "{name}". {nearest(name, variables)}')
        return variables[name]
