"""The warnings for a thin triangle: each factor that no ratio gave, and each origin that no factor reaches."""

from collections.abc import Iterator

import numpy as np

from keelmark._advice import sentence, to_assume, to_run_as_of
from keelmark._caveat import Caveat
from keelmark.calendar import Period
from keelmark.reserving._arrays import Mask
from keelmark.reserving._data.triangle import first_month
from keelmark.reserving._pattern.layout import Layout
from keelmark.reserving._pattern.projection import Index, Projection
from keelmark.reserving._pattern.remedies import to_select, to_state_tail
from keelmark.reserving._pattern.thin import last_run


def factor_caveats(development: Projection, at: Index = ()) -> Iterator[str]:
    layout = development.layout
    choices = development.choices
    assumed = development.assumed[at][:-1]
    at_end = last_run(assumed)
    if at_end.any():
        yield _late_start(development, int(at_end.argmax()), at)
    if (within := assumed & ~at_end).any():
        advice = to_select(layout.ages[:-1][within], choices)
        problem = f"The triangle has only zeros {layout.name_links(within)}, so a factor of 1 is assumed there."
        yield Caveat(problem, "assumed_factor", f"To use your own, {advice}.", advice)
    if (kept := development.links.kept[at]).any():
        advice = to_select(layout.ages[:-1][kept], choices)
        ratios = "sole ratio was" if development.links.used[at][:, kept].sum() == 1 else "ratios were"
        problem = f"The exclusions would leave no factor {layout.name_links(kept)}, so the {ratios} kept."
        yield Caveat(problem, "exclusion_not_applied", f"To use another factor, {advice}.", advice)


def _late_start(development: Projection, link: int, at: Index) -> str:
    layout = development.layout
    empty = f"The origins older than {layout.ages[link]} months have only zeros from that age"
    if development.choices._tail.curve:
        return f"{empty}, so the factors after it are read from the tail's curve."
    problem = f"{empty}, so the factors after it are assumed to be 1."
    if development.choices.tail is not None:
        return f"{problem} The tail stands for all development beyond it."
    last = development.factors[at][link - 1]
    still = f"The factor {layout.name_link(link - 1)} is still {last:.3f}, and no" if 1.0005 <= last < np.inf else "No"
    advice = to_state_tail()
    return Caveat(f"{problem} {still} tail is added beyond it.", "assumed_factor", sentence(advice), advice)


def unprojected_caveats(development: Projection, at: Index = ()) -> Iterator[Caveat]:
    layout = development.layout
    left_out = development.unprojected[at]
    if not left_out.any():
        return
    links = np.isinf(development.factors[at][:-1]) & layout.ahead[left_out].any(axis=0)
    problem = (
        f"The chain ladder's total leaves out {layout.name_origins(left_out)}, whose reserve is unknown: the earlier "
        f"origins grew from nothing {layout.name_links(links)}, so there is no factor."
    )
    advice = to_assume("methods", ["bornhuetter_ferguson"])
    remedy = f"With premium or exposure by origin, {advice}."
    if _is_barely_begun(layout, left_out):
        months = layout.triangle.origin_months
        before = Period.from_month(first_month(layout.triangle) + months * (int(left_out.argmax()) - 1), months)
        earlier = to_run_as_of(before.end)
        remedy += f" To value whole periods only, {earlier}."
        advice |= earlier
    yield Caveat(problem, "origin_not_projected", remedy, advice, np.array(layout.triangle.origins)[left_out].tolist())


def _is_barely_begun(layout: Layout, origins: Mask) -> bool:
    return bool((layout.ages_at(layout.valuation)[origins] < layout.triangle.origin_months).all())
