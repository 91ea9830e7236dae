"""Claim counts times severity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from keelmark._caveat import Caveat
from keelmark.errors import DataError, Refusal
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._methods.chain_ladder import ChainLadder, chain_ladder
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import name_origins
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import develop
from keelmark.reserving._reserves import Reserves, common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CountsTimesSeverity(Reserves):
    """Reserves from the ultimate number of claims and their average cost, both of which `to_frame` shows."""

    ultimate_counts: Floats
    """Each origin's projected number of claims."""
    ultimate_severity: Floats
    """Each origin's projected amount per claim."""

    def to_frame(self) -> pd.DataFrame:
        counts = np.append(self.ultimate_counts, self.ultimate_counts.sum())
        severity = np.append(self.ultimate_severity, quotient(self.ultimate.sum(), counts[-1]))
        return super().to_frame().assign(ultimate_count=counts, ultimate_severity=severity)


def counts_times_severity(
    triangle: Triangle, factors: Factors | None = None, *, counts: Triangle
) -> CountsTimesSeverity:
    """Estimate each ultimate as the chain ladder on claim counts times the chain ladder on the amount per claim.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail. Selected factors describe amounts, and are not used. The
            tail applies to the severity.
        counts: A `Triangle` of cumulative claim counts, reported or closed, on the same origins and ages.

    Returns:
        A `CountsTimesSeverity`, with the reserves and the ultimate counts and severities.

    Raises:
        DataError: If the triangles differ in their origins or ages.
        Refusal: If a latest amount has no claims counted beside it, or either chain ladder is refused.

    Source:
        Standard.
    """
    require_one_grid(triangle, counts)
    choices = replace(factors or Factors(), selected={})
    development = develop(triangle, choices)
    at_latest = np.arange(len(triangle.origins)), development.layout.latest_column
    latest_counts = np.where(development.layout.begun, counts.values[at_latest], 0.0)
    uncounted = ~(latest_counts > 0) & (development.latest != 0)
    if uncounted.any():
        raise Refusal(
            f"The latest amount of {name_origins(triangle.origins, uncounted)} has no claims counted beside it."
        )
    severities = quotient(triangle.values, counts.values, np.nan)
    severities[at_latest] = np.where(development.layout.begun, quotient(development.latest, latest_counts), np.nan)
    of_counts = chain_ladder_on("claim counts", counts, replace(choices, tail=None))
    of_severities = chain_ladder_on("severities", triangle.with_values(severities), choices)
    number = of_counts.ultimate
    size = of_severities.ultimate
    is_projected = development.remaining.any(axis=1) & ~of_counts.unprojected & ~of_severities.unprojected
    reserve = np.where(is_projected, number * size - development.latest, 0.0)
    reserve[np.abs(reserve) < 1e-12 * np.abs(development.latest)] = 0.0
    notes = [note for note in projection_notes(development) if not getattr(note, "left_out", ())]
    notes += [*of_counts.warnings, *of_severities.warnings]
    if factors and factors.selected:
        notes.append("Counts times severity does not use the selected factors, which describe amounts.")
    fields = common_fields(development, reserve, notes)
    return CountsTimesSeverity(**fields, ultimate_counts=number, ultimate_severity=size)


def chain_ladder_on(what: str, triangle: Triangle, choices: Factors | None) -> ChainLadder:
    try:
        result = chain_ladder(triangle, choices)
    except Refusal as refusal:
        problem = str(refusal)
        if refusal.advice:  # selected factors and a stated tail do not reach this triangle
            problem = f"{problem.rpartition('. ')[0]}. Pool segments, or project it in an analysis of its own."
        raise Refusal(f"On the {what}: {problem}") from None
    return replace(result, notes=tuple(note.on(what) if isinstance(note, Caveat) else note for note in result.notes))


def require_one_grid(first: Triangle, *others: Triangle) -> None:
    for other in others:
        if (other.origins, other.ages) != (first.origins, first.ages):
            raise DataError("The triangles differ in their origins or ages. Build them from the same rows.")
