"""A discrete Bayesian network, and exact inference on it by variable elimination."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from keelmark.errors import Refusal
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._node import Outcomes

MOST_CELLS = 2**23


@dataclass(frozen=True, eq=False)
class Variable:
    outcomes: Outcomes
    parents: tuple[str, ...]
    table: Floats
    yearly: bool = False


class _Factor(NamedTuple):
    axes: tuple[str, ...]
    table: Floats


@dataclass(frozen=True, eq=False)
class Network:
    variables: Mapping[str, Variable]
    """Each after its parents."""
    evidence: Mapping[str, Floats]
    """For each observed node, 1 for the states it may be in and 0 for the rest."""

    def changed(self, name: str, **changes: Any) -> "Network":
        return replace(self, variables={**self.variables, name: replace(self.variables[name], **changes)})

    def shape(self, names: Iterable[str]) -> tuple[int, ...]:
        return tuple(len(self.variables[name].outcomes.states) for name in names)

    def bearing_on(self, names: Iterable[str]) -> list[str]:
        """These nodes, the observed ones and all their ancestors. The rest sum to 1 and can be left out."""
        found = {*names, *self.evidence}
        for name in reversed(list(self.variables)):
            if name in found:
                found.update(self.variables[name].parents)
        return [name for name in self.variables if name in found]

    def joint(self, names: Sequence[str]) -> Floats:
        """P(names | evidence), with an axis for each."""
        relevant = self.bearing_on(names)
        factors = [
            _Factor((*variable.parents, name), variable.table * self.evidence.get(name, 1.0))
            for name, variable in self.variables.items()
            if name in relevant
        ]
        hidden = [name for name in relevant if name not in names]
        while hidden:
            name = min(hidden, key=lambda each: math.prod(self.shape(_axes(f for f in factors if each in f.axes))))
            hidden.remove(name)
            joined = self._product([factor for factor in factors if name in factor.axes])
            summed = _Factor(
                tuple(axis for axis in joined.axes if axis != name), joined.table.sum(joined.axes.index(name))
            )
            factors = [*(factor for factor in factors if name not in factor.axes), summed]
        table = _aligned(self._product(factors), names)
        if not table.any():
            raise Refusal(f"The evidence on {' and '.join(self.evidence)} is impossible: the tables give it no chance.")
        return np.asarray(table / table.sum())

    def _product(self, factors: list[_Factor]) -> _Factor:
        axes = _axes(factors)
        if math.prod(self.shape(axes)) > MOST_CELLS:
            raise Refusal(
                f"The nodes {', '.join(axes)} have {math.prod(self.shape(axes)):,} combinations of states, too many "
                "to add up. Use fewer states, or split the scenario."
            )
        table = reduce(np.multiply, (_aligned(factor, axes) for factor in factors))
        return _Factor(axes, table / (table.max() or 1))  # much unlikely evidence would underflow


def _axes(factors: Iterable[_Factor]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(axis for factor in factors for axis in factor.axes))


def _aligned(factor: _Factor, axes: Sequence[str]) -> Floats:
    """The table with these axes, of length 1 where it has none."""
    table = np.transpose(factor.table, [factor.axes.index(axis) for axis in axes if axis in factor.axes])
    return np.expand_dims(table, [place for place, axis in enumerate(axes) if axis not in factor.axes])
