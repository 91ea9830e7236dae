"""Taking a dataset's files from the inbox into the store, once they are whole."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from tasks.machinery.progress import log
from tasks.machinery.retries import retrying
from tasks.run import Run
from warehouse.appending.ledger import Ledger, name_order
from warehouse.appending.unrecorded import require_no_lost_delivery
from warehouse.findings import Finding
from warehouse.inbox import STILL_WRITTEN, has_grown, wait_until_settled
from warehouse.reading.problems import Unreadable, require_sane_size
from warehouse.storage.manifest import Outcome, RawFile


def delivered(run: Run, name: str) -> tuple[Sequence[RawFile], Sequence[Finding]]:
    """The files that make up the dataset now, and notes on those left out. Raises Unreadable."""
    settings = run.settings.datasets[name]
    paths: dict[str, Path] = {}
    for pattern in settings.path:
        found = run.workspace.find(pattern)
        if not found and settings.delivery != "append":
            raise _not_delivered(pattern)
        paths |= found
    inbox = _keep_files(run, paths)
    run.taken[name] = {paths[raw.name]: raw for raw in inbox}
    if settings.delivery != "append":
        return inbox, ()
    by_arrival = sorted(inbox, key=lambda raw: (paths[raw.name].stat().st_mtime_ns, name_order(raw.name)))
    lost = require_no_lost_delivery(run.workspace, name, inbox, settings.withdrawn)
    files, notes = Ledger.of(run.store, name, settings.kind).with_inbox(by_arrival, settings.withdrawn, lost)
    if not files:
        raise _not_delivered(settings.path[0])
    return files, notes


def without_part_files(run: Run, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """A writer that paused may have gone on since its file was read. Nothing that was made from that file is kept."""
    spoilt: dict[str, str] = {}
    for name, files in run.taken.items():
        if grown := [raw.name for path, raw in files.items() if has_grown(path, raw)]:
            spoilt[name] = f"{grown[0]}: it has grown since it was read, so {STILL_WRITTEN}"
    for outcome in outcomes:  # each comes after all that it needs
        if needed := sorted(spoilt.keys() & outcome.inputs.keys()):
            spoilt[outcome.name] = f"It needs {needed[0]}, which is blocked."
    return [
        Outcome(name=each.name, status="blocked", reason=spoilt[each.name]) if each.name in spoilt else each
        for each in outcomes
    ]


def _not_delivered(pattern: str) -> Unreadable:
    problem = "no such file has been delivered. Put it there, or correct path on the dataset."
    return Unreadable(pattern, problem, check="missing_delivery")


def _keep_files(run: Run, paths: Mapping[str, Path]) -> tuple[RawFile, ...]:
    for name, path in paths.items():
        try:
            size = retrying(name, partial(_size_once_opened, path))
        except PermissionError:
            raise Unreadable(name, "it may not be opened. Close it in Excel, or check its permissions.") from None
        require_sane_size(name, packed=size, unpacked=size)
    wait_until_settled(paths, on_wait=lambda name: log.info("%s is being written. Waiting for it.", name))
    return tuple(run.store.keep_raw(path, name) for name, path in sorted(paths.items()))


def _size_once_opened(path: Path) -> int:
    with path.open("rb"):
        return path.stat().st_size
