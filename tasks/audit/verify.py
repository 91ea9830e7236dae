"""Checking every file in the store against the hash that was recorded for it."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from tasks.analyses.registry import TABLES
from tasks.machinery.versions import versions
from warehouse.catalog.build import refresh_catalog, runs_shown, set_suspects
from warehouse.storage.alerts import AlertRecord
from warehouse.storage.files import has_hash
from warehouse.storage.manifest import Manifest, RawFile
from warehouse.storage.records import Damaged, read_sealed
from warehouse.storage.store import Store, place_of
from warehouse.workspace import Workspace

BACKUP = "Restore it from a backup"
REPAIR = "`keelmark verify --repair`"


@dataclass(frozen=True)
class Problem:
    path: Path
    state: Literal["missing", "changed"]
    what: str
    remedy: str
    runs: tuple[str, ...] = ()


@dataclass
class Inspection:
    problems: list[Problem] = field(default_factory=list)
    runs: list[Manifest] = field(default_factory=list)  # those that can be read
    history_is_readable: bool = True
    raw_files: int = 0
    stages: int = 0
    damaged_raw: dict[str, list[RawFile]] = field(default_factory=dict)  # by hash: the names it came under
    damaged_stages: dict[str, list[tuple[Manifest, str]]] = field(default_factory=dict)  # by key: runs and analyses


def inspect_store(workspace: Workspace) -> Inspection:
    """It changes nothing, and may go on beside a run."""
    store = workspace.store
    found = Inspection()
    # Looked at before the manifests: a run is recorded before either of these shows it.
    seen = {*runs_shown(workspace.catalog_path), *(path.name for path in workspace.reports.glob("[0-9]*T*-*/"))}
    _inspect_records(store, seen, found)
    _inspect_raw(workspace, found)
    _inspect_stages(store, found)
    return found


def rebuild_catalog(workspace: Workspace, found: Inspection) -> str:
    """Says what became of it."""
    name = workspace.catalog_path.name
    if not found.history_is_readable:
        return f"{name} was left as it is, since a record that it is built from is damaged."
    if not workspace.store.root.exists():
        return f"{name} was not built, since there is no store."
    try:
        set_suspects(workspace.store, found.damaged_stages)
        replaced = refresh_catalog(workspace, TABLES, force=True)
    except OSError as error:
        return f"{name} could not be rebuilt: {error}."
    if not replaced:
        return f"{name} is open in another program, and was not replaced."
    if any(found.damaged_stages.values()):
        return f"{name} was rebuilt, without the damaged results."
    return f"{name} was rebuilt."


def restore_raw_files(workspace: Workspace, found: Inspection) -> None:
    """From wherever they were delivered, if they still lie there unchanged."""
    for sha256, deliveries in found.damaged_raw.items():
        if source := _still_delivered(workspace, deliveries):
            workspace.store.keep_raw(source, source.name)
        elif not deliveries:
            (workspace.store.raw_folder / sha256).unlink(missing_ok=True)


def drop_unlisted_stages(store: Store, found: Inspection) -> None:
    """The damaged ones that belong to no run: they only save work."""
    with store.scratch() as scratch, store.lock():
        for key, users in found.damaged_stages.items():
            if not users and store.stage(key).folder.exists() and not store.reusable(key):
                store.stage(key).folder.rename(scratch / key)


def restore_stage(store: Store, recomputed: Path) -> None:
    with store.scratch() as scratch:
        copy = Path(shutil.copytree(recomputed, scratch / "stage"))
        with store.lock():
            store.put_stage(recomputed.name, copy)


def _inspect_records(store: Store, seen: set[str], found: Inspection) -> None:
    manifests = store.manifest_paths()
    alerts = store.alert_paths()
    for path in (*manifests, *alerts):
        try:
            if path in manifests:
                found.runs.append(read_sealed(Manifest, path))
            else:
                read_sealed(AlertRecord, path)
        except Damaged:
            found.history_is_readable = False
            what = "a run's manifest" if path in manifests else "a record of alerts"
            remedy = f"{BACKUP}. With no backup, move it out of the store: history then goes on without it."
            found.problems.append(Problem(path, "changed", what, remedy))
    lost = sorted(seen - {path.stem.partition("-")[2] for path in manifests})
    for run_id in lost:
        what = "the manifest of a run that the catalog or the reports show"
        remedy = f"{BACKUP}. If the store was put back to before that run on purpose, move its report away."
        found.problems.append(Problem(store.root / "runs" / f"*-{run_id}.json", "missing", what, remedy, (run_id,)))
    gaps = [*_gaps(manifests, "-*.json")]
    for path in (*(gaps if len(gaps) > len(lost) else ()), *_gaps(alerts, ".json")):
        found.problems.append(Problem(path, "missing", "a record between others", f"{BACKUP}."))
    if manifests and not store.format_path.exists():
        remedy = f"{BACKUP}, or use {REPAIR} if no later Keelmark has used this store."
        found.problems.append(Problem(store.format_path, "missing", "the store's format", remedy))


def _gaps(records: Sequence[Path], ending: str) -> Iterator[Path]:
    places = {place_of(path) for path in records}
    return (records[0].with_name(f"{n:06d}{ending}") for n in range(1, max(places, default=0)) if n not in places)


def _inspect_raw(workspace: Workspace, found: Inspection) -> None:
    folder = workspace.store.raw_folder
    uses: dict[str, list[tuple[Manifest, RawFile]]] = {path.name: [] for path in sorted(folder.glob("[0-9a-f]" * 64))}
    for run in found.runs:
        for file in (file for outcome in run.outcomes for file in outcome.files):
            uses.setdefault(file.sha256, []).append((run, file))
    found.raw_files = len(uses)
    for sha256, users in uses.items():
        path = folder / sha256
        if has_hash(path, sha256):
            continue
        files = found.damaged_raw[sha256] = list(dict.fromkeys(file for _, file in users))
        if not files:
            what = "a delivered file that no run lists"
            remedy = f"Delete it, or use {REPAIR}."
        elif source := _still_delivered(workspace, files):
            what = f"the copy of {files[0].name}"
            remedy = f"{REPAIR} copies it in again from {source}."
        else:
            what = f"the copy of {files[0].name}"
            remedy = f"{BACKUP}, or copy the file as it was delivered to this path."
        found.problems.append(Problem(path, _state(path), what, remedy, _ids(run for run, _ in users)))


def _still_delivered(workspace: Workspace, files: Sequence[RawFile]) -> Path | None:
    return next(
        (workspace.root / file.name for file in files if has_hash(workspace.root / file.name, file.sha256)), None
    )


def _inspect_stages(store: Store, found: Inspection) -> None:
    uses: dict[tuple[str, str | None], list[tuple[Manifest, str, str]]] = {}
    for run in found.runs:
        for outcome in run.outcomes:
            for use in outcome.stages:
                uses.setdefault((use.key, use.seal), []).append((run, outcome.name, use.step))
    listed = {key for key, _ in uses}
    uses |= {(path.name, None): [] for path in sorted(store.stage_folder.glob("*/")) if path.name not in listed}
    found.stages = len({key for key, _ in uses})
    for (key, seal), users in uses.items():
        damaged = store.stage(key).damaged_files(seal)
        if not damaged:
            continue
        found.damaged_stages.setdefault(key, []).extend((run, name) for run, name, _ in users)
        what = "a stage that no run lists"
        remedy = f"Delete its folder, or use {REPAIR}."
        if users:
            run, name, step = users[0]
            what = f"step {step} of {name}"
            remedy = f"{REPAIR} recomputes it from the raw files. Or restore a backup."
            if run.versions != versions():
                remedy = (
                    f"{BACKUP}, or use {REPAIR} under the versions that `keelmark explain --run {run.run_id}` lists."
                )
        found.problems += (Problem(path, _state(path), what, remedy, _ids(u[0] for u in users)) for path in damaged)


def _state(path: Path) -> Literal["missing", "changed"]:
    return "changed" if path.exists() else "missing"


def _ids(runs: Iterator[Manifest]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(run.run_id for run in runs))
