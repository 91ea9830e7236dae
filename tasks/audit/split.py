"""The change in each figure between two runs, shared among its causes."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import pairwise
from math import hypot
from typing import Any

from tasks.audit.causes import NOISE_SETTINGS, Kind
from tasks.audit.figures import Figures
from warehouse.settings import describe_money
from warehouse.storage.manifest import Manifest, Outcome

PARTS = ("data", "assumptions", "noise", "code", "unsplit")
Walk = Sequence[tuple[Kind, Figures]]  # each step's cause, and the figures after it


@dataclass(frozen=True)
class Change:
    name: str  # SECTION.NAME
    figure: str
    segment: str | None
    is_main: bool
    money: str
    before: float | None
    after: float | None
    parts: Mapping[str, float] = field(default_factory=dict)  # they add up to after - before
    std_error: float | None = None
    note: str | None = None


def with_new_data(old: Manifest, new: Manifest) -> dict[str, Any]:
    """The old settings, but for how the new files are read."""
    delivered = {each.short_name: new.settings_of(each.name) for each in new.outcomes if each.is_dataset}
    datasets = new.settings.get("datasets", {}) | old.settings.get("datasets", {}) | delivered
    return old.settings | {"datasets": datasets}


def with_old_noise(old: Manifest, new: Manifest) -> dict[str, Any]:
    """The new settings, but for the seed and the numbers of simulations."""
    settings: dict[str, Any] = deepcopy(new.settings) | {"seed": old.seed}
    for name in set(old.configured) & set(new.configured):
        section, _, short_name = name.partition(".")
        kept = {key: value for key, value in settings[section][short_name].items() if key not in NOISE_SETTINGS}
        noise = {key: value for key, value in old.settings_of(name).items() if key in NOISE_SETTINGS}
        settings[section][short_name] = kept | noise
    return settings


def split(old: Outcome | None, new: Outcome | None, start: Figures, end: Figures, walk: Walk) -> Iterator[Change]:
    """`walk` leads from `start` to `end`, and is empty where nothing is known to have changed."""
    outcomes = [outcome for outcome in (old, new) if outcome]
    units = dict.fromkeys(describe_money(each.currency, each.unit) for each in outcomes if each.is_usable)
    for key, figure in (end | {key: figure for key, figure in start.items() if key not in end}).items():
        before = start.get(key)
        after = end.get(key)
        money = " to ".join(unit or "ones" for unit in units) if len(units) > 1 else next(iter(units))
        known = (outcomes[0].name, *key, figure.is_main, money if figure.is_amount else "")
        values = (before.value if before else None, after.value if after else None)
        if before is None or after is None:
            yield Change(*known, *values, note=_why_absent(old if after else new, "earlier" if after else "later"))
            continue
        if len(units) > 1 and figure.is_amount:
            yield Change(*known, *values, note="The currency or unit has changed, so the two are not subtracted.")
            continue
        points = [before.value, *(figures[key].value if key in figures else None for _, figures in walk)]
        parts = _parts([kind for kind, _ in walk] or ["unsplit"], points if walk else [before.value, after.value])
        why = "A step between the runs gives no such figure." if walk else "The manifests show no cause."
        error = hypot(before.error or 0, after.error or 0) or None
        yield Change(*known, *values, parts, error, why if parts["unsplit"] else None)


def _parts(causes: Sequence[str], points: Sequence[float | None]) -> dict[str, float]:
    """A move across a point that could not be computed has more than one cause, and stays unsplit."""
    parts = dict.fromkeys(PARTS, 0.0)
    reached = [(place, value) for place, value in enumerate(points) if value is not None]
    for (first, before), (last, after) in pairwise(reached):
        parts[causes[first] if last == first + 1 else "unsplit"] += after - before
    return parts


def _why_absent(outcome: Outcome | None, which: str) -> str:
    if outcome is None or outcome.is_usable:
        return f"Not in the {which} run."
    return f"{outcome.status.capitalize()} in the {which} run."
