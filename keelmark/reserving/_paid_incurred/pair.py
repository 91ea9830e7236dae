"""A paid and an incurred triangle that describe the same claims on the same dates."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from keelmark._caveat import Caveat
from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arguments import require_choice
from keelmark.reserving._arrays import Floats, Mask
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._methods.counts import require_one_grid
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import lay_out
from keelmark.reserving._pattern.notes import pattern_notes
from keelmark.reserving._pattern.projection import Projection, develop, develop_stack
from keelmark.reserving._pattern.thin import last_run

Measure = Literal["paid", "incurred"]

_OTHER = {"paid": "incurred", "incurred": "paid"}
_NO_CASE_RESERVES = 1e-9  # of all incurred amounts


@dataclass(frozen=True, eq=False)
class Pair:
    paid: Projection
    incurred: Projection
    measure: Measure
    """Which of the two has the tail and the selected factors, and has the reserve stated against it."""

    @property
    def own(self) -> Projection:
        return self.paid if self.measure == "paid" else self.incurred

    @property
    def shown(self) -> Mask:
        """By link: whether the triangles reach it. The rest are the tail, and the ages that a late start left empty."""
        return np.append(~last_run(self.paid.assumed[:-1] & ~self.incurred.links.movement.any(axis=0)), False)

    def cells(self) -> tuple[Floats, Floats]:
        """Paid and incurred, by origin and linked age."""
        columns = self.paid.layout.columns
        return self.paid.layout.triangle.values[:, columns], self.incurred.layout.triangle.values[:, columns]

    def notes(self) -> list[str]:
        other = self.incurred if self.measure == "paid" else self.paid
        own = list(pattern_notes(self.own))
        caveats = [note for note in pattern_notes(other) if isinstance(note, Caveat) and note not in own]
        return [*own, *(caveat.on(f"{_OTHER[self.measure]} triangle") for caveat in caveats)]


def pair_of(paid: Triangle, incurred: Triangle, choices: Factors | None, measure: str) -> Pair:
    require_choice("measure", measure, get_args(Measure))
    if not isinstance(paid, Triangle) or not isinstance(incurred, Triangle):
        raise UsageError("paid and incurred must each be a Triangle. Make them with Triangle.from_frame.")
    require_one_grid(paid, incurred)
    _require_case_reserves(paid, incurred)
    choices = choices or Factors()
    own = develop(paid if measure == "paid" else incurred, choices)
    if len(own.layout.ages) == 1:
        raise Refusal("The triangles have only one age, so they show no development. Use the chain ladder with a tail.")
    other = _develop_other(incurred if measure == "paid" else paid, own.checked())
    if other.faults.any():  # selected factors do not reach this triangle, so the usual advice would not help
        problem = str(other.refusal(other.faults)).rpartition(". ")[0]
        raise Refusal(
            f"On the {_OTHER[measure]} triangle: {problem}. Pool segments, or use a method on {measure} alone."
        )
    own, other = _without_empty_origins(own, other)
    return Pair(own, other, "paid") if measure == "paid" else Pair(other, own, "incurred")


def _require_case_reserves(paid: Triangle, incurred: Triangle) -> None:
    if np.nansum(incurred.values) < 0:
        raise Refusal("The method is for losses, and these amounts are negative. Use the chain ladder.")
    held = np.nansum(incurred.values - paid.values)
    least = _NO_CASE_RESERVES * np.nansum(np.abs(incurred.values))
    if held < -least:
        raise Refusal(
            "Incurred is below paid, taking all cells together. It must be paid plus case reserves: check that the "
            "two are not swapped, and that it is not the case reserves alone."
        )
    if held <= least and np.nansum(np.abs(paid.values)) > 0:
        raise Refusal("Incurred equals paid, so there are no case reserves to learn from. Use calibrated.")


def _without_empty_origins(*both: Projection) -> list[Projection]:
    """An origin from before a line began would count as one that developed exactly as expected."""
    has_claims = np.any([np.nan_to_num(each.layout.triangle.values).any(axis=1) for each in both], axis=0)
    return [replace(each, links=replace(each.links, used=each.links.used & has_claims[:, None])) for each in both]


def _develop_other(triangle: Triangle, own: Projection) -> Projection:
    layout = lay_out(triangle, has_curve=bool(own.choices._tail.curve))
    apart = (layout.latest_age != own.layout.latest_age) & (layout.begun | own.layout.begun)
    if apart.any():
        raise Refusal(
            f"Paid and incurred are last known at different ages for {layout.name_origins(apart)}. "
            "Supply both on the latest diagonal."
        )
    if not np.array_equal(layout.ages, own.layout.ages):
        raise Refusal("Paid and incurred are not known at the same ages. Supply both on the same diagonals.")
    return develop_stack(layout, triangle.values, replace(own.choices, selected={}, tail=None))
