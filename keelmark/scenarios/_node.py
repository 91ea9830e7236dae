"""A node as an expert states it, and as a checked table."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from keelmark._wording import nearest
from keelmark.errors import UsageError
from keelmark.scenarios._formula import NAME, Floats

State = str | float
Row = TypeVar("Row")
_ROUNDING = 1.5e-6  # lets three times 0.333333 pass for 1


@dataclass(frozen=True, kw_only=True)
class Node:
    """A discrete variable of a `Scenario`, with the probabilities that an expert gives it.

    Give it `values` if a formula uses it, `states` to name its outcomes, or both. It is checked when the scenario is
    built.

    Example:
        An outage lasts 72 hours with a probability of `0.9 * 0.01 + 0.1 * 0.5`.

        >>> from keelmark.scenarios import Scenario
        >>> backup = Node(states=["up", "down"], probabilities=[0.9, 0.1])
        >>> hours = Node(values=[2, 72], parents=["backup"], probabilities={"up": [0.99, 0.01], "down": [0.5, 0.5]})
        >>> outages = Scenario(exposure=40, occurrence=0.02, loss="hours", nodes={"backup": backup, "hours": hours})
        >>> round(outages.probabilities("hours")["72"], 6)
        0.059
    """

    probabilities: Sequence[float] | Mapping[Any, Sequence[float]]
    """A list with one for each state, adding up to 1. With parents, a mapping with such a row for each combination of
    their states, keyed as "weak/retail" or by a tuple, in the order of `parents`."""
    values: Sequence[float] = ()
    """The number that each state stands for in a formula. By default there are none, and no formula can use it."""
    states: Sequence[str] = ()
    """The names of its outcomes, with no "/" in them. By default they are the values, as text."""
    parents: Sequence[str] = ()
    """The names of the nodes that it depends on, which may include "exposure" and "occurrence". By default none."""
    yearly: bool = False
    """Whether it is drawn once a year and shared by every exposure, rather than drawn for each exposure anew. The
    parents of a yearly node must be yearly too."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What a node can turn out to be."""

    node: str
    states: tuple[str, ...]
    values: Floats | None = None

    @classmethod
    def of(cls, name: str, node: Node) -> "Outcomes":
        if not re.fullmatch(NAME, name):
            raise UsageError(f'node "{name}" must be named with letters, digits and _, and not start with a digit.')
        values = np.array(node.values, dtype=np.float64) if len(node.values) else None
        states = tuple(map(label, node.states if len(node.states) else node.values))
        if not states:
            raise UsageError(f"node {name} has no outcomes. Give it values or states.")
        if values is not None and (values.shape != (len(states),) or not np.isfinite(values).all()):
            raise UsageError(f"node {name} needs one finite value for each of its {len(states)} states.")
        return cls(name, states, values)

    def __post_init__(self) -> None:
        for state, count in Counter(self.states).items():
            if count > 1:
                raise UsageError(f'node {self.node} has "{state}" twice. Join the two, or name them with states.')
            if "/" in state or state != state.strip():
                raise UsageError(f'node {self.node} has the state "{state}". Take out its "/" or outer spaces.')

    def index(self, state: State, place: str) -> int:
        """By its name, or else by its value."""
        text = label(state).strip()
        if text in self.states:
            return self.states.index(text)
        try:
            (found,) = np.flatnonzero(self.values == float(text))
        except ValueError:
            raise UsageError(f'{place}: {self.node} has no state "{text}". {nearest(text, self.states)}') from None
        return int(found)


def label(state: State) -> str:
    if isinstance(state, bool):
        return "yes" if state else "no"
    return state if isinstance(state, str) else f"{state:.15g}"


def describe(parents: Sequence[Outcomes], place: Sequence[int]) -> str:
    return " and ".join(f"{each.node} is {each.states[at]}" for each, at in zip(parents, place, strict=True))


def rows_in_order(place: str, parents: Sequence[Outcomes], rows: Mapping[Any, Row]) -> dict[tuple[int, ...], Row]:
    """Exactly one row for each combination of the parents' states."""
    found: dict[tuple[int, ...], Row] = {}
    for key, row in rows.items():
        states = key if isinstance(key, tuple) else label(key).split("/")
        if len(states) != len(parents):
            pattern = "/".join(parent.node for parent in parents)
            raise UsageError(f'{place} has a row "{key}". Name each row by the states of {pattern}.')
        at = tuple(parent.index(state, place) for parent, state in zip(parents, states, strict=True))
        if at in found:
            raise UsageError(f"{place} has two rows for when {describe(parents, at)}. Remove one.")
        found[at] = row
    for at in np.ndindex(*(len(parent.states) for parent in parents)):
        if at not in found:
            raise UsageError(f"{place} has no row for when {describe(parents, at)}. Add it.")
    return dict(sorted(found.items()))


def table_of(
    own: Outcomes, parents: Sequence[Outcomes], given: Sequence[float] | Mapping[Any, Sequence[float]]
) -> Floats:
    """With an axis for each parent, and last the node's own."""
    place = f"node {own.node}"
    if isinstance(given, Mapping) != bool(parents):
        if not parents:
            raise UsageError(f"{place} has no parents. Give its probabilities as one list.")
        example = "/".join(parent.states[0] for parent in parents)
        raise UsageError(
            f"{place} depends on {' and '.join(parent.node for parent in parents)}. Give its probabilities as a row "
            f'for each state of its parents, as {{ "{example}" = [...] }}.'
        )
    rows = rows_in_order(place, parents, given) if isinstance(given, Mapping) else {(): given}
    table = np.empty([len(each.states) for each in (*parents, own)])
    for at, row in rows.items():
        which = f"the probabilities of {place}" + (f" when {describe(parents, at)}" if parents else "")
        if np.shape(row) != (len(own.states),):
            raise UsageError(f"{which} number {np.size(row)}, but it has {len(own.states)} states. Give one for each.")
        if not all(0 <= probability <= 1 for probability in row):
            raise UsageError(f"{which} must be fractions from 0 to 1, such as 0.25 for 25%.")
        total = math.fsum(row)
        if abs(total - 1) > _ROUNDING:
            raise UsageError(f"{which} sum to {total:.10g}, not 1. Correct them.")
        table[at] = np.divide(row, total)
    return table
