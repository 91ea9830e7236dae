"""Checking the store's records, which nothing can recompute: the manifests with their spares, and the alerts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from keelmark._wording import some_of
from tasks.audit.problems import BACKUP, REPAIR, Inspection, Problem, state_of
from warehouse.storage.alerts import AlertRecord
from warehouse.storage.manifest import Manifest
from warehouse.storage.records import Damaged, read_sealed
from warehouse.storage.store import Store, place_of

GO_ON_WITHOUT = f"{BACKUP}. With no backup, move it out of the store: history then goes on without it."


def inspect_records(store: Store, seen: set[str], found: Inspection) -> None:
    """`seen` are the runs that the catalog or the reports show."""
    manifests = store.manifest_paths()
    alerts = store.alert_paths()
    for path in manifests:
        _inspect_manifest(store, path.name, found)
    for path in alerts:
        try:
            read_sealed(AlertRecord, path)
        except Damaged:
            found.history_is_readable = False
            found.problems.append(Problem(path, "changed", "a record of alerts", GO_ON_WITHOUT))
    lost = sorted(seen - {_run_id(path) for path in manifests})
    found.lost_runs.update(lost)
    for run_id in lost:
        what = "the manifest of a run that the catalog or the reports show"
        remedy = f"{BACKUP}. If there is none, or the store was put back on purpose, move that run's report away."
        found.problems.append(Problem(store.run_folder / f"*-{run_id}.json", "missing", what, remedy, (run_id,)))
    if noted := sorted(store.runs_noted_lost() - {run.run_id for run in found.runs} - found.lost_runs):
        found.notes.append(
            f"History goes on without run {some_of(noted)}. If that withdrew figures, withdraw them again."
        )
    gaps = [*_gaps(store.run_folder, manifests, "-*.json")]
    for path in (*(gaps if len(gaps) > len(lost) else ()), *_gaps(store.root / "alerts", alerts, ".json")):
        found.problems.append(Problem(path, "missing", "a record between others", f"{BACKUP}."))
    if manifests and not store.format_path.exists():
        remedy = f"{BACKUP}, or use {REPAIR} if no later Keelmark has used this store."
        found.problems.append(Problem(store.format_path, "missing", "the store's format", remedy))


def _inspect_manifest(store: Store, name: str, found: Inspection) -> None:
    """A spare that is merely absent is no damage: the next run makes it."""
    own = store.run_folder / name
    spare = store.spare_folder / name
    sound = {path: run for path in (own, spare) if (run := _read(path))}
    found.runs += list(sound.values())[:1]
    if own not in sound:
        found.history_is_readable &= bool(sound) and not own.exists()
    if not sound:
        found.lost_runs.add(_run_id(own))
    for path, what in ((own, "a run's manifest"), (spare, "the spare copy of a run's manifest")):
        if path in sound or not (path.exists() or (path == own and sound)):
            continue
        if sound:
            found.sound_twins[path] = next(iter(sound))
        remedy = f"{REPAIR} puts it back from its other copy." if sound else GO_ON_WITHOUT
        found.problems.append(Problem(path, state_of(path), what, remedy))


def _read(path: Path) -> Manifest | None:
    try:
        return read_sealed(Manifest, path)
    except Damaged:
        return None


def _run_id(manifest: Path) -> str:
    return manifest.stem.partition("-")[2]


def _gaps(folder: Path, records: Sequence[Path], ending: str) -> Iterator[Path]:
    places = {place_of(path) for path in records}
    return (folder / f"{n:06d}{ending}" for n in range(1, max(places, default=0)) if n not in places)
