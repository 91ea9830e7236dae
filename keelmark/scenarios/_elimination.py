"""The order in which a network's nodes are summed out. It follows from the shape alone, so its cost is known first."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from keelmark._wording import some_of
from keelmark.errors import Refusal
from keelmark.scenarios._formula import Floats

MOST_CELLS = 2**23  # in one table
MOST_AXES = 32  # of one table; nodes with a single state add no cells
MOST_WORK = 250_000_000  # cells in all the tables of one answer

Axes = tuple[str, ...]
_SIMPLIFY = "Use fewer states or fewer parents, or split the scenario."


class Alignment(NamedTuple):
    """How one table is laid along the axes of another."""

    table: int
    order: tuple[int, ...]
    spread: tuple[slice | None, ...]

    @classmethod
    def of(cls, table: int, own: Axes, axes: Axes) -> "Alignment":
        order = tuple(own.index(axis) for axis in axes if axis in own)
        return cls(table, order, tuple(slice(None) if axis in own else None for axis in axes))


class Step(NamedTuple):
    """Multiply some tables, and sum along one axis. The result takes the next number."""

    inputs: tuple[Alignment, ...]
    summed: int | None


class Plan(NamedTuple):
    steps: tuple[Step, ...]
    order: tuple[int, ...]
    """Of the last table's axes, as they were asked for."""
    work: int

    def carry_out(self, given: Sequence[Floats]) -> Floats:
        """The joint distribution, up to a constant."""
        tables = dict(enumerate(given))
        for number, step in enumerate(self.steps, len(given)):
            product, *others = [tables.pop(table).transpose(order)[spread] for table, order, spread in step.inputs]
            for other in others:
                product = product * other
            product = product / (product.max() or 1)  # much unlikely evidence would underflow
            tables[number] = product if step.summed is None else product.sum(step.summed)
        (last,) = tables.values()
        return np.transpose(last, self.order)


@lru_cache(maxsize=8)  # sensitivities ask the same of many networks of one shape
def plan_for(families: tuple[Axes, ...], states: tuple[int, ...], wanted: Axes) -> Plan:
    """Each family is a node after its parents, and `states` counts that node's."""
    size = {family[-1]: count for family, count in zip(families, states, strict=True)}
    axes_of = dict(enumerate(families))
    holding: dict[str, set[int]] = {name: set() for name in size}
    for number, family in axes_of.items():
        for name in family:
            holding[name].add(number)
    steps: list[Step] = []
    work = 0
    for hidden in _cheapest_first(families, size, wanted):
        inputs = {table: axes_of.pop(table) for table in sorted(holding[hidden])}
        axes = _joined(inputs.values())
        work = _with_table(work, axes, size)
        result = len(families) + len(steps)
        axes_of[result] = tuple(axis for axis in axes if axis != hidden)
        for name in axes_of[result]:
            holding[name].difference_update(inputs)
            holding[name].add(result)
        steps.append(Step(_aligned(inputs, axes), axes.index(hidden)))
    axes = _joined(axes_of.values())
    work = _with_table(work, axes, size)
    return Plan((*steps, Step(_aligned(axes_of, axes), None)), tuple(map(axes.index, wanted)), work)


def _cheapest_first(families: Sequence[Axes], size: dict[str, int], wanted: Axes) -> Iterator[str]:
    """At each turn, the node that makes the smallest table with its neighbours."""
    neighbours: dict[str, set[str]] = {name: set() for name in size}  # each is among its own
    for family in families:
        for name in family:
            neighbours[name].update(family)
    cells = {name: math.prod(size[each] for each in neighbours[name]) for name in size if name not in wanted}
    place = {name: at for at, name in enumerate(size)}
    queue = sorted((count, place[name], name) for name, count in cells.items())
    while queue:
        count, _, hidden = heapq.heappop(queue)
        if cells.get(hidden) != count:  # its neighbours have changed since
            continue
        yield hidden
        del cells[hidden]
        for name in neighbours[hidden] & cells.keys():
            new = neighbours[hidden] - neighbours[name]
            neighbours[name] |= new
            neighbours[name].remove(hidden)
            cells[name] = cells[name] // size[hidden] * math.prod(size[each] for each in new)
            heapq.heappush(queue, (cells[name], place[name], name))


def _with_table(work: int, axes: Axes, size: dict[str, int]) -> int:
    cells = math.prod(size[axis] for axis in axes)
    if cells > MOST_CELLS or len(axes) > MOST_AXES:
        raise Refusal(
            f"The nodes {some_of(axes, 10)} have {cells:,} combinations of states, too many to add up: the limit is "
            f"{MOST_CELLS:,}, of up to {MOST_AXES} nodes. {_SIMPLIFY}"
        )
    if work + cells > MOST_WORK:
        raise Refusal(
            f"The network's tables have over {MOST_WORK:,} combinations of states in all, the limit, around the nodes "
            f"{some_of(axes, 10)}. {_SIMPLIFY}"
        )
    return work + cells


def _joined(several: Iterable[Axes]) -> Axes:
    return tuple(dict.fromkeys(axis for axes in several for axis in axes))


def _aligned(inputs: dict[int, Axes], axes: Axes) -> tuple[Alignment, ...]:
    return tuple(Alignment.of(table, own, axes) for table, own in inputs.items())
