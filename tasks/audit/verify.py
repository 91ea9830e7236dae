"""Checking every file in the store against the hash that was recorded for it."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tasks.analyses.registry import TABLES
from tasks.audit.problems import BACKUP, REPAIR, Inspection, Problem, state_of
from tasks.audit.verify_records import inspect_records
from tasks.audit.verify_reports import inspect_reports
from tasks.machinery.versions import versions
from warehouse.catalog.build import refresh_catalog, runs_shown, set_suspects
from warehouse.reports import runs_reported
from warehouse.storage.files import has_hash
from warehouse.storage.manifest import Manifest, RawFile
from warehouse.storage.parts import PARTS
from warehouse.storage.stage import Stage
from warehouse.storage.store import Store
from warehouse.workspace import Workspace


def inspect_store(workspace: Workspace) -> Inspection:
    """It changes nothing, and may go on beside a run."""
    store = workspace.store
    found = Inspection()
    # Looked at before the manifests: a run is recorded before either of these shows it.
    seen = {*runs_shown(workspace.catalog_path), *runs_reported(workspace)}
    inspect_records(store, seen, found)
    _inspect_raw(workspace, found)
    _inspect_stages(store, found)
    found.has_damaged_store = bool(found.problems)
    inspect_reports(workspace, found)
    return found


def rebuild_catalog(workspace: Workspace, found: Inspection) -> str:
    """Says what became of it."""
    name = workspace.catalog_path.name
    with suppress(OSError):  # an archived store is read-only, and takes no more deliveries
        for run_id in found.lost_runs:
            workspace.store.note_lost(run_id)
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


def restore_from_twins(store: Store, found: Inspection) -> None:
    with store.lock():
        for damaged, sound in found.sound_twins.items():
            store.write(damaged, sound.read_bytes())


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


def restore_stage(store: Store, recomputed: Stage) -> None:
    """Unless a stage with other bits has taken its place, and a run rests on that."""
    with store.scratch() as scratch:
        copy = Path(shutil.copytree(recomputed.folder, scratch / "stage"))
        (copy / PARTS).mkdir()
        for table in recomputed.record.parts:
            for part in recomputed.files(table):
                shutil.copy(part, copy / PARTS)
        with store.lock():
            if not _serves_a_run(store.stage(recomputed.key), store.manifests()):
                store.put_stage(recomputed.key, copy)


def _serves_a_run(stage: Stage, runs: Sequence[Manifest]) -> bool:
    seals = {use.seal for run in runs for outcome in run.outcomes for use in outcome.stages if use.key == stage.key}
    return not stage.damaged_files() and stage.record.seal in seals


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
        found.problems.append(Problem(path, state_of(path), what, remedy, _ids(run for run, _ in users)))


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
    problems: dict[Path, Problem] = {}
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
            if _serves_a_run(store.stage(key), found.runs):
                remedy = (
                    "Another run computed it again, got other bits and rests on those, so it cannot be put back. "
                    "Read this run's figures in its report, or from a backup."
                )
            elif run.versions != versions():
                remedy = (
                    f"{BACKUP}, or use {REPAIR} under the versions that `keelmark explain --run {run.run_id}` lists."
                )
        for path in damaged:  # a part may belong to many stages
            earlier = problems.get(path, Problem(path, state_of(path), what, remedy))
            problems[path] = replace(earlier, runs=tuple(dict.fromkeys((*earlier.runs, *_ids(u[0] for u in users)))))
    found.problems += problems.values()


def _ids(runs: Iterator[Manifest]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(run.run_id for run in runs))
