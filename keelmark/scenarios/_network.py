"""A discrete Bayesian network, and exact inference on it by variable elimination."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from keelmark.errors import Refusal
from keelmark.scenarios._elimination import Plan, plan_for
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._node import Outcomes


@dataclass(frozen=True, eq=False)
class Variable:
    outcomes: Outcomes
    parents: tuple[str, ...]
    table: Floats
    yearly: bool = False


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
        table = self._plan(relevant, names).carry_out([self._observed(name) for name in relevant])
        if not table.any():
            raise Refusal(f"The evidence on {' and '.join(self.evidence)} is impossible: the tables give it no chance.")
        return np.asarray(table / table.sum())

    def work(self, names: Sequence[str]) -> int:
        """How many cells `joint` would compute."""
        return self._plan(self.bearing_on(names), names).work

    def _plan(self, relevant: Sequence[str], names: Sequence[str]) -> Plan:
        families = tuple((*self.variables[name].parents, name) for name in relevant)
        return plan_for(families, self.shape(relevant), tuple(names))

    def _observed(self, name: str) -> Floats:
        table = self.variables[name].table
        return table * self.evidence[name] if name in self.evidence else table
