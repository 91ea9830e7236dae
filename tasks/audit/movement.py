"""What has moved since the previous published close, and why. Nothing is rerun, so the report can afford it."""

from dataclasses import dataclass
from datetime import date
from itertools import takewhile

from tasks.audit.causes import Cause, causes_between
from tasks.audit.figures import figures_of
from warehouse.history import current_results
from warehouse.manifest import Manifest
from warehouse.store import Store


@dataclass(frozen=True)
class Moved:
    label: str  # such as "reserve, mack" or "var, total"
    before: float
    after: float


@dataclass(frozen=True)
class Movement:
    name: str  # SECTION.NAME
    previous_run: str
    previous_as_of: date | None
    figures: tuple[Moved, ...]  # total reserves and total capital; none if the currency or unit has changed
    causes: tuple[Cause, ...]  # none if nothing that it depends on has changed


def movements(store: Store, manifest: Manifest) -> dict[str, Movement]:
    """For each analysis that gave figures in this run, against the result that was current just before it."""
    earlier = list(takewhile(lambda run: run.run_id != manifest.run_id, store.manifests()))
    current, found = current_results(earlier), {}
    for outcome in manifest.outcomes:
        if outcome.is_dataset or not outcome.is_usable or (previous := current.get(outcome.name)) is None:
            continue
        then = previous.outcome
        comparable = (then.currency, then.unit) == (outcome.currency, outcome.unit)
        readable = all(store.stage(use.key).is_whole() for use in then.stages)
        before = figures_of(store, then, main_only=True) if comparable and readable else {}
        after = figures_of(store, outcome, main_only=True) if before else {}
        found[outcome.name] = Movement(
            outcome.name,
            previous.run.run_id,
            previous.as_of,
            tuple(Moved(key[0], before[key].value, figure.value) for key, figure in after.items() if key in before),
            tuple(causes_between(previous.run, manifest, outcome.name)),
        )
    return found
