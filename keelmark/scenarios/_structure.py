"""A scenario's statements, checked and joined into one network with a node for exposure and one for occurrence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from keelmark._wording import nearest
from keelmark.errors import UsageError
from keelmark.scenarios._elimination import MOST_AXES, MOST_CELLS
from keelmark.scenarios._formula import Floats, Formula
from keelmark.scenarios._network import Network, Variable
from keelmark.scenarios._node import Node, Outcomes, describe, rows_in_order, table_of

EXPOSURE = "exposure"
OCCURRENCE = "occurrence"
ONE_CLASS = "all"
MOST_NODES = 1_000
_MOST_EXPOSURES = 1e15

Quantity = float | str


@dataclass(frozen=True, eq=False)
class Structure:
    network: Network
    exposures: Floats
    """The number in each class (the last axis), for each combination of the exposure node's parents."""
    counts: tuple[Formula, ...]
    probability: Formula | None
    loss: Formula

    @property
    def used(self) -> list[str]:
        """The nodes that the annual loss is read from."""
        return [EXPOSURE, OCCURRENCE, *self.loss.names]

    @property
    def valued(self) -> set[str]:
        """The nodes whose values a formula uses."""
        return {name for formula in (*self.counts, self.probability, self.loss) if formula for name in formula.names}


def build(
    exposure: Quantity | Mapping[str, Quantity],
    occurrence: Quantity | Mapping[Any, float],
    occurrence_parents: Sequence[str],
    loss: Quantity,
    nodes: Mapping[str, Node],
) -> Structure:
    if taken := nodes.keys() & {EXPOSURE, OCCURRENCE}:
        raise UsageError(f"{min(taken)} is a node already, made from the setting of that name. Rename yours.")
    if len(nodes) > MOST_NODES:
        raise UsageError(f"there are {len(nodes):,} nodes, and the limit is {MOST_NODES:,}. Split the scenario.")
    by_class = dict(sorted(exposure.items())) if isinstance(exposure, Mapping) else {ONE_CLASS: exposure}
    if not by_class:
        raise UsageError("exposure has no class. Give a number, or one for each class.")
    outcomes = {name: Outcomes.of(name, node) for name, node in sorted(nodes.items())}
    outcomes |= {EXPOSURE: Outcomes(EXPOSURE, tuple(by_class)), OCCURRENCE: Outcomes(OCCURRENCE, ("no", "yes"))}
    counts = tuple(_formula(count, EXPOSURE, outcomes) for count in by_class.values())
    parents = {name: tuple(nodes[name].parents) for name in sorted(nodes)}
    parents[EXPOSURE] = tuple(sorted({name for count in counts for name in count.names}))

    probability = None if isinstance(occurrence, Mapping) else _formula(occurrence, OCCURRENCE, outcomes)
    if probability and occurrence_parents:
        raise UsageError(
            "occurrence_parents needs occurrence to be a table, with a probability for each of their states."
        )
    parents[OCCURRENCE] = probability.names if probability else tuple(occurrence_parents) or (EXPOSURE,)
    yearly = {name for name, node in nodes.items() if node.yearly}
    order = _parents_first(parents, yearly)

    def above(name: str) -> list[Outcomes]:
        return [outcomes[parent] for parent in parents[name]]

    for name in order:
        _require_small_table(name, [*above(name), outcomes[name]])
    tables = {name: table_of(outcomes[name], above(name), nodes[name].probabilities) for name in sorted(nodes)}
    if isinstance(occurrence, Mapping):
        rows = rows_in_order(OCCURRENCE, above(OCCURRENCE), occurrence)
        probabilities = np.reshape(
            [float(row) for row in rows.values()], [len(each.states) for each in above(OCCURRENCE)]
        )
        tables[OCCURRENCE] = _no_or_yes(probabilities, above(OCCURRENCE))
    unset = np.empty(0)
    variables = {
        name: Variable(outcomes[name], parents[name], tables.get(name, unset), name in yearly) for name in order
    }
    return evaluated(Network(variables, {}), counts, probability, _formula(loss, "loss", outcomes))


def evaluated(network: Network, counts: tuple[Formula, ...], probability: Formula | None, loss: Formula) -> Structure:
    """Fills in the tables that formulas give, from the nodes' values."""

    def above(name: str) -> list[Outcomes]:
        return [network.variables[parent].outcomes for parent in network.variables[name].parents]

    exposures = np.stack([_exposures(count, above(EXPOSURE)) for count in counts], axis=-1)
    filled = network.changed(EXPOSURE, table=class_shares(exposures, network))
    if probability:
        filled = filled.changed(
            OCCURRENCE, table=_no_or_yes(tabulate(probability, above(OCCURRENCE)), above(OCCURRENCE))
        )
    return Structure(filled, exposures, counts, probability, loss)


def class_shares(exposures: Floats, network: Network) -> Floats:
    """Among the classes that the evidence names. Choosing them must not favour the years in which others are few."""
    chosen = network.evidence.get(EXPOSURE, np.ones(exposures.shape[-1]))
    numbers = exposures * chosen
    some = np.where(numbers.any(axis=-1, keepdims=True), numbers, chosen)
    return np.asarray(some / some.sum(axis=-1, keepdims=True))


def tabulate(formula: Formula, axes: Sequence[Outcomes]) -> Floats:
    """The formula at every combination of states, with an axis for each node."""
    shape = [len(each.states) for each in axes]
    _require_small_table(formula.setting, axes)
    values = {
        each.node: each.values.reshape([-1 if other is each else 1 for other in axes])
        for each in axes
        if each.values is not None
    }
    return np.broadcast_to(formula.evaluate(values), shape)


def require(holds: Any, values: Floats, setting: str, axes: Sequence[Outcomes], remedy: str) -> None:
    if not np.all(holds):
        at = tuple(map(int, np.unravel_index(np.argmin(holds), values.shape)))
        shown = "undefined" if np.isnan(values[at]) else f"{values[at]:.10g}"
        raise UsageError(f"{setting} is {shown}{f' when {describe(axes, at)}' if axes else ''}. {remedy}")


def _require_small_table(name: str, axes: Sequence[Outcomes]) -> None:
    cells = math.prod(len(each.states) for each in axes)
    if cells > MOST_CELLS or len(axes) > MOST_AXES:
        raise UsageError(
            f"{name} has {cells:,} combinations of states of {len(axes)} nodes, and the limit is {MOST_CELLS:,}, of up "
            f"to {MOST_AXES} nodes. Let it depend on fewer."
        )


def _formula(text: Quantity, setting: str, outcomes: Mapping[str, Outcomes]) -> Formula:
    formula = Formula.parse(text, setting)
    for name in formula.names:
        if name not in outcomes:
            raise UsageError(f'{setting} uses "{name}", which is no node. {nearest(name, outcomes)}')
        if outcomes[name].values is None:
            raise UsageError(f"{setting} uses {name}, which has no values. Use a node that has, with it as a parent.")
    return formula


def _exposures(count: Formula, parents: Sequence[Outcomes]) -> Floats:
    numbers = tabulate(count, parents)
    remedy = "It counts the things exposed in a year, so it is a whole number from 0 up."
    require((numbers >= 0) & (numbers <= _MOST_EXPOSURES), numbers, EXPOSURE, parents, remedy)
    if not count.names:  # a formula, such as a growth factor, may need rounding; a plain fraction is a mistake
        require(np.isclose(numbers, np.round(numbers), rtol=1e-12), numbers, EXPOSURE, parents, remedy)
    return np.round(numbers)


def _no_or_yes(probabilities: Floats, parents: Sequence[Outcomes]) -> Floats:
    require(
        (probabilities >= 0) & (probabilities <= 1),
        probabilities,
        OCCURRENCE,
        parents,
        "It is a probability, from 0 to 1.",
    )
    return np.stack([1 - probabilities, probabilities], axis=-1)


def _parents_first(parents: Mapping[str, tuple[str, ...]], yearly: set[str]) -> list[str]:
    for name, own in parents.items():
        for parent in own:
            if parent not in parents:
                raise UsageError(f'node {name} has the parent "{parent}", which is no node. {nearest(parent, parents)}')
            if own.count(parent) > 1:
                raise UsageError(f"node {name} has the parent {parent} twice. Remove one.")
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        raise UsageError(
            f"the nodes form a cycle: {' -> '.join(error.args[1])}. Remove one of these parents."
        ) from None
    for name in sorted({*yearly, EXPOSURE}):
        if varying := [parent for parent in parents[name] if parent not in yearly]:
            raise UsageError(
                f"{name} holds for a whole year, so it cannot depend on {varying[0]}, which is drawn for each "
                f"exposure. Set yearly = true on {varying[0]}, or remove it there."
            )
    return order
