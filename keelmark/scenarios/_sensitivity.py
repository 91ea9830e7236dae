"""The scenario with one input changed at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from keelmark.errors import KeelmarkError, Refusal
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._parts import deciding_nodes, moments, years_of
from keelmark.scenarios._structure import EXPOSURE, OCCURRENCE, Structure, class_shares, evaluated
from keelmark.scenarios._tail import Tail, tails

MOST_SENSITIVITY_WORK = 5_000_000_000
_POINTS = 2**13


@dataclass(frozen=True)
class Sensitivity:
    """The annual loss with one input changed, from `Scenario.sensitivities`."""

    node: str
    """The name of the node that was changed, which may be "exposure" or "occurrence"."""
    change: str
    """What was changed: the "number" of a class's exposures, a state's "probability", all the "values", or the node
    "fixed" at a state. The other states make room for a probability in proportion. Unlike evidence, fixing a node
    leaves its causes as they were."""
    state: str | None
    """The state or class that was changed, or None for "values"."""
    factor: float | None
    """What the input was multiplied by, or None for "fixed"."""
    status: str = "ok"
    """Either "ok", or why the changed scenario has no figures."""
    mean: float | None = None
    """The expected annual loss after the change, or None if there are no figures."""
    tail: Tail | None = None
    """The VaR and TVaR after the change, as a `Tail`, or None if there are no figures."""


def sensitivities(
    structure: Structure, level: float, step: float, progress: Callable[[int, int], None] | None
) -> Iterator[Sensitivity]:
    variations = list(_variations(structure, (1 - step, 1 + step)))
    _require_affordable(structure, len(variations))
    for done, (varied, changed) in enumerate(variations, 1):
        try:
            years = years_of(changed())
        except KeelmarkError as error:
            yield replace(varied, status=str(error))
        else:
            yield replace(varied, mean=moments(years)[0], tail=tails(years, [level], _POINTS)[0])
        if progress:
            progress(done, len(variations))


def _require_affordable(structure: Structure, changes: int) -> None:
    """Each change solves the network again, and transforms a grid for each class in each kind of year."""
    network = structure.network
    yearly, axes = deciding_nodes(structure)
    grids = math.prod(network.shape([*yearly, EXPOSURE]))
    work = changes * (network.work(axes) + grids * _POINTS)
    if work > MOST_SENSITIVITY_WORK:
        raise Refusal(
            f"Sensitivities to {changes:,} changes would compute {work:,} cells, and the limit is "
            f"{MOST_SENSITIVITY_WORK:,}. Use fewer nodes, states or classes, or do without them."
        )


def _variations(base: Structure, factors: tuple[float, float]) -> Iterator[tuple[Sensitivity, Callable[[], Structure]]]:
    network = base.network
    for name in network.bearing_on(base.used):
        for place, state in enumerate(network.variables[name].outcomes.states):
            if name == EXPOSURE:
                for factor in factors:
                    yield Sensitivity(name, "number", state, factor), partial(_more_exposed, base, place, factor)
            elif name not in network.evidence and (name, state) != (OCCURRENCE, "no"):
                for factor in factors:
                    yield Sensitivity(name, "probability", state, factor), partial(_likelier, base, name, place, factor)
                if name != OCCURRENCE:
                    yield Sensitivity(name, "fixed", state, None), partial(_fixed, base, name, place)
        if name in base.valued:
            for factor in factors:
                yield Sensitivity(name, "values", None, factor), partial(_larger, base, name, factor)


def _more_exposed(base: Structure, place: int, factor: float) -> Structure:
    exposures = base.exposures.copy()
    exposures[..., place] = np.round(exposures[..., place] * factor)
    if np.array_equal(exposures, base.exposures):
        raise Refusal("So few exposures round back to the same number. Restate it, or take a larger step.")
    network = base.network.changed(EXPOSURE, table=class_shares(exposures, base.network))
    return replace(base, network=network, exposures=exposures)


def _likelier(base: Structure, name: str, place: int, factor: float) -> Structure:
    """The other states make room in proportion. A state that is certain has none to trade with, and stays so."""
    table = base.network.variables[name].table
    others = np.delete(table, place, axis=-1).sum(axis=-1)
    own = np.where(others > 0, np.minimum(table[..., place] * factor, 1.0), 1.0)
    changed: Floats = table * ((1 - own) / np.where(others > 0, others, 1.0))[..., None]
    changed[..., place] = own
    return replace(base, network=base.network.changed(name, table=changed))


def _fixed(base: Structure, name: str, place: int) -> Structure:
    """An intervention: unlike evidence, it says nothing about the node's causes."""
    table = np.zeros_like(base.network.variables[name].table)
    table[..., place] = 1
    return replace(base, network=base.network.changed(name, table=table))


def _larger(base: Structure, name: str, factor: float) -> Structure:
    outcomes = base.network.variables[name].outcomes
    assert outcomes.values is not None
    network = base.network.changed(name, outcomes=replace(outcomes, values=outcomes.values * factor))
    return evaluated(network, base.counts, base.probability, base.loss)
