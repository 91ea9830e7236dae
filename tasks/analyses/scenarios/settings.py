"""The settings of a scenario."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

import keelmark as km
from tasks.machinery.settings import AnalysisSettings
from warehouse.settings import Level, Money, OneOrMore, SettingsModel, Texts

BASE = "base"


def _undotted(rows: Any) -> Any:
    """TOML reads the unquoted key 0.125 as a table 0 that holds 125."""
    if not isinstance(rows, dict):
        return rows
    flat: dict[str, Any] = {}
    for key, row in rows.items():
        flat |= (
            {f"{key}.{rest}": inner for rest, inner in _undotted(row).items()} if isinstance(row, dict) else {key: row}
        )
    return flat


State = bool | float | str
Evidence = dict[str, Annotated[tuple[State, ...], OneOrMore]]
ScenarioLevel = Annotated[Level, Field(le=0.999999)]


class NodeSettings(SettingsModel):
    probabilities: Annotated[tuple[float, ...] | dict[str, tuple[float, ...]], BeforeValidator(_undotted)]
    """One for each state, summing to 1. With parents, such a row for each combination of their states, joined by
    "/": { "weak/retail" = [0.7, 0.3], ... }."""
    values: tuple[float, ...] = ()
    """The number that each state stands for in a formula."""
    states: tuple[str, ...] = ()
    """The states' names. Default: their values."""
    parents: Texts = ()
    """The nodes it depends on, which may include exposure and occurrence."""
    yearly: bool = False
    """Draw it once a year for all exposures together, rather than for each one anew."""


class ScenarioSettings(AnalysisSettings, Money):
    exposure: float | str | dict[str, float | str]
    """How many things are exposed in a year, each to one loss at most: a number, a formula in yearly nodes, or one
    of these for each class, as { retail = 20000, broker = 5000 }."""
    occurrence: Annotated[float | str | dict[str, float], BeforeValidator(_undotted)]
    """The probability that one of them has a loss: a number, a formula, or a number for each state of
    occurrence_parents."""
    loss: float | str
    """The amount of one loss: arithmetic on the nodes' values, with + - * / ^, brackets, max, min, abs, exp, ln and
    sqrt."""
    nodes: dict[str, NodeSettings] = {}
    """The variables that these depend on, by name."""
    occurrence_parents: Texts = ()
    """The nodes whose states name the rows of occurrence. Default: exposure, whose states are the classes."""
    evidence: Evidence = {}
    """The state, or list of states, that a node is known to be in. It applies to every figure, and to capital."""
    what_if: dict[str, Evidence] = {}
    """Further evidence under a name for each case, to show beside the scenario. It does not reach capital."""
    levels: Annotated[tuple[ScenarioLevel, ...], OneOrMore, Field(min_length=1)] = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
    """The levels of VaR and TVaR. The sensitivities are at the highest."""
    sensitivity_step: float = Field(0.1, ge=0, lt=1)
    """The fraction by which each input is moved down and up; 0 for no sensitivities."""

    @model_validator(mode="after")
    def _is_a_network(self) -> Self:
        if BASE in self.what_if:
            raise ValueError(f'"{BASE}" is the name of the scenario itself. Rename that case of what_if.')
        self.cases()  # checks the network before anything runs
        return self

    def cases(self) -> dict[str, "km.scenarios.Scenario"]:
        base = km.scenarios.Scenario(
            exposure=self.exposure,
            occurrence=self.occurrence,
            occurrence_parents=self.occurrence_parents,
            loss=self.loss,
            nodes={name: km.scenarios.Node(**dict(node)) for name, node in self.nodes.items()},
        ).given(self.evidence)
        return {BASE: base} | {name: base.given(evidence) for name, evidence in sorted(self.what_if.items())}
