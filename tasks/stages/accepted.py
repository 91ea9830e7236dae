"""The earlier deliveries that a new one is compared with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from warehouse.storage.manifest import Manifest, Outcome


@dataclass(frozen=True)
class Accepted:
    run: Manifest
    outcome: Outcome
    segments: tuple[str, ...] | None = None  # those that it stands for; None for all that it did not block


def deliveries(runs: Sequence[Manifest], name: str) -> Iterator[tuple[Manifest, Outcome]]:
    """Oldest first. A draft that pointed a dataset elsewhere, or tried a waiver, delivered nothing."""
    for run in runs:
        if run.standing == "published" or not (run.overrides_checks or run.standing == "overtaken"):
            yield from ((run, outcome) for outcome in run.outcomes if outcome.name == name)


def contents(outcome: Outcome) -> frozenset[str]:
    return frozenset(file.sha256 for file in outcome.files)


def last_accepted(runs: Sequence[Manifest], name: str, other_than: frozenset[str] = frozenset()) -> list[Accepted]:
    """The last delivery to pass, and after it, for each segment that it blocked, the last in which that one passed."""
    passed_over = _discredited(runs, name) | {other_than}
    found: list[Accepted] = []
    blocked: set[str] = set()
    for run, outcome in reversed(list(deliveries(runs, name))):
        if not outcome.is_usable or contents(outcome) in passed_over:
            continue
        if not found:
            found.append(Accepted(run, outcome))
            blocked = set(outcome.blocked_segments)
        elif passed := blocked - set(outcome.blocked_segments):
            found.append(Accepted(run, outcome, tuple(sorted(passed))))
            blocked -= passed
        if not blocked:
            break
    return found


def _discredited(runs: Sequence[Manifest], name: str) -> set[frozenset[str]]:
    """Deliveries whose figures have all been withdrawn. Putting one right must not count as a change of unit."""
    withdrawn: set[frozenset[str]] = set()
    standing: set[frozenset[str]] = set()
    for run in runs:
        delivered = run.outcome(name)
        if delivered is None or not run.was_published:
            continue
        for outcome in run.outcomes:
            if outcome.has_figures and name in outcome.inputs:
                (withdrawn if outcome.withdrawn else standing).add(contents(delivered))
    return withdrawn - standing
