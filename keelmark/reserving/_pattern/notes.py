"""Cases where a projection is arithmetically right and can still mislead."""

from collections.abc import Iterator

import numpy as np

from keelmark.reserving._pattern.layout import Layout
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._pattern.thin_notes import factor_caveats, unprojected_caveats

_STILL_MOVING = 0.01


def pattern_notes(development: Projection) -> Iterator[str]:
    """For any method that uses the pattern."""
    layout = development.layout
    yield from development.notes
    yield from factor_caveats(development)
    due = layout.ages_at(layout.valuation)
    step = layout.step if layout.is_regular else layout.triangle.ages[1] - layout.triangle.ages[0]
    stale = layout.begun & (layout.latest_age + step <= np.minimum(due, layout.triangle.ages[-1]))
    if stale.any():
        yield (
            f"The latest diagonal is unknown for {layout.name_origins(stale)}: the reserve starts from "
            "an earlier amount, and so includes development that has already happened."
        )
    if not layout.is_regular and (development.start % 1).any():
        yield f"The latest diagonal lies between the earlier ages, {layout.step} months apart: it is interpolated."
    if not layout.begun.all():
        yield f"No reserve is held for {layout.name_origins(~layout.begun)}, not yet begun at the latest diagonal."
    yield from whole_period_notes(layout)
    last = len(development.factors) - 2
    if development.choices.tail is None and abs(development.factor_less_one[last]) > _STILL_MOVING * layout.step / 12:
        factor = development.factors[last]
        yield f"The factor {layout.name_link(last)} is still {factor:.3f}, and no tail is added beyond it."


def whole_period_notes(layout: Layout) -> Iterator[str]:
    months = layout.triangle.origin_months
    due = layout.ages_at(layout.valuation)
    for row in np.flatnonzero(layout.begun & (due < months)):
        yield (
            f"Origin {layout.triangle.origins[row]} has run {due[row]} of its {months} months. Its ultimate is for "
            f"the whole period: if it is an accident period, about {1 - due[row] / months:.0%} of that is for losses "
            "that have not yet occurred."
        )


def projection_notes(development: Projection) -> Iterator[str]:
    """For the methods that multiply the latest amount."""
    yield from pattern_notes(development)
    yield from unprojected_caveats(development)
    layout = development.layout
    latest = development.latest
    unfinished = (development.remaining @ (development.factors != 1) > 0) & ~development.unprojected
    empty = unfinished & (latest == 0)
    if empty.any():
        yield (
            f"The latest amount is zero for {layout.name_origins(empty)}: factors give it no reserve, "
            "whatever claims are still to come."
        )
    negative = unfinished & (latest < 0)
    if negative.any() and not development.links.are_recoveries:
        yield f"The latest amount is negative for {layout.name_origins(negative)}, and so is the ultimate."
