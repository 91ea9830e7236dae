"""What differs between two runs, for one analysis and all that it needs. It reads the two manifests alone."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from keelmark._wording import some_of
from warehouse.storage.history import READING_SETTINGS
from warehouse.storage.manifest import Manifest, RawFile

Kind = Literal["data", "assumptions", "noise", "code"]

NOISE_SETTINGS = frozenset({"simulations", "max_simulations", "relative_error", "parameter_draws", "replicates"})
FILES_NAMED = 3
LONGEST_VALUE = 60


@dataclass(frozen=True)
class Cause:
    kind: Kind
    text: str


def causes_between(old: Manifest, new: Manifest, name: str) -> list[Cause]:
    """Data first, then assumptions, noise and code. Both runs must have the analysis."""
    before = lineage(old, name)
    after = lineage(new, name)
    causes: list[Cause] = []
    if old.requested_as_of != new.requested_as_of and any(other.startswith("datasets.") for other in before + after):
        dates = [str(run.requested_as_of or "all the data") for run in (old, new)]
        causes.append(Cause("data", f"valuation date: {dates[0]} to {dates[1]}"))
    for other in dict.fromkeys(before + after):
        if other.startswith("datasets."):
            causes += (Cause("data", text) for text in _dataset_changes(old, new, other))
        elif other in before and other in after:
            causes += _analysis_changes(old, new, other)
    if old.seed != new.seed:
        causes.append(Cause("noise", f"seed: {old.seed} to {new.seed}"))
    causes += (Cause("code", text) for text in code_changes(old.versions, new.versions))
    return sorted(causes, key=lambda cause: get_args(Kind).index(cause.kind))


def lineage(run: Manifest, name: str) -> list[str]:
    """It, and everything that it was computed from."""
    names = [name]
    for each in names:  # grows as it goes
        if outcome := run.outcome(each):
            names += [needed for needed in outcome.inputs if needed not in names]
    return names


def code_changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    return [
        "Keelmark's source" if name == "keelmark_code" else f"{name} {old.get(name, 'none')} to {new.get(name, 'none')}"
        for name in changed
        if name != "keelmark_code" or "keelmark" not in changed
    ]


def shown(value: Any) -> str:
    text = "the default" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."


def _analysis_changes(old: Manifest, new: Manifest, name: str) -> Iterator[Cause]:
    before = old.settings_of(name)
    after = new.settings_of(name)
    for key in {**before, **after}:
        kind: Kind = "noise" if key in NOISE_SETTINGS else "assumptions"
        yield from (Cause(kind, text) for text in _differences(f"{name}.{key}", before.get(key), after.get(key)))


def _dataset_changes(old: Manifest, new: Manifest, name: str) -> Iterator[str]:
    then = old.outcome(name)
    now = new.outcome(name)
    if then is None or now is None:  # an analysis was pointed at another, which is a change in its settings
        return
    yield from _file_changes(then.files, now.files)
    before = old.settings_of(name)
    after = new.settings_of(name)
    for key in (key for key in {**before, **after} if key in READING_SETTINGS):
        yield from _differences(f"{name}.{key}", before.get(key), after.get(key))
    if (then.is_usable, then.blocked_segments) != (now.is_usable, now.blocked_segments):
        yield f"what the checks block in {name}"


def _file_changes(old: Sequence[RawFile], new: Sequence[RawFile]) -> Iterator[str]:
    added, dropped = ({file.name: None for file in one if file not in other} for one, other in ((new, old), (old, new)))
    known = {file.name for file in old}
    groups = {
        "changed": [name for name in added if name in known],
        "new": [name for name in added if name not in known],
        "no longer used": [name for name in dropped if name not in added],
    }
    for verb, names in groups.items():
        if names:
            yield f"{some_of(names, FILES_NAMED)}: {verb}"
    if not added and not dropped and list(old) != list(new):
        yield f"{new[-1].name}: delivered again"


def _differences(place: str, before: Any, after: Any) -> Iterator[str]:
    if _are_tables(before) and _are_tables(after) and len(before) == len(after):
        before = dict(enumerate(before, 1))
        after = dict(enumerate(after, 1))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            yield from _differences(f"{place}.{key}", before.get(key), after.get(key))
    elif before != after:
        yield f"{place}: from {shown(before)} to {shown(after)}"


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)
