"""Checking the reports against the hashes that were recorded as they were written, and putting them right."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

from keelmark._wording import some_of
from tasks.audit.problems import REPAIR, Inspection, Problem, state_of
from warehouse.reports import FILES, LATEST, hashes_of, lacks_report
from warehouse.storage.files import has_hash, sha256_of
from warehouse.storage.manifest import Manifest
from warehouse.storage.records import Damaged
from warehouse.workspace import Workspace

KEEPS_THE_EDIT = "and keeps the changed file beside it"


def inspect_reports(workspace: Workspace, found: Inspection) -> None:
    """A report whose whole folder has been moved away, as to an archive, is not missed."""
    known: set[str] = set()
    withdrawn: set[str] = set()
    taken_back = {run_id for act in found.runs for run_id, _ in act.withdraws}
    unhashed = []
    for run in found.runs:
        folder = workspace.reports / run.run_id
        try:
            hashes = hashes_of(workspace, run.run_id)
        except Damaged as damaged:
            remedy = f"{REPAIR} writes the report again."
            found.problems.append(Problem(damaged.path, "changed", "a report's hashes", remedy, (run.run_id,)))
            found.reports_to_write.append(run)
            continue
        known.update(hashes.values())
        withdrawn.update(hashes.values() if run.run_id in taken_back else ())
        if hashes and folder.is_dir():
            _inspect_report(workspace, run, hashes, found)
        elif folder.is_dir():
            unhashed.append(folder)
    if known:
        known.update(sha256_of(file) for folder in unhashed for file in _files_in(folder))
        _inspect_latest(workspace, known, withdrawn, found)
    if cut_off := [run for run in found.runs if lacks_report(workspace, run)]:
        found.reports_to_write += cut_off
        ids = some_of([run.run_id for run in cut_off])
        found.notes.append(f"Run {ids} has not written its report. The next run does, and so does {REPAIR}.")
    if unhashed:
        found.notes.append(f"Reports that have no recorded hash were not checked: {len(unhashed):,}.")


def set_aside_edits(found: Inspection) -> None:
    """Somebody may have put work into them."""
    for path in found.edited_reports:
        names = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
        path.rename(next(name for name in names if not name.exists()))


def _inspect_report(workspace: Workspace, run: Manifest, hashes: dict[str, str], found: Inspection) -> None:
    found.reports += 1
    for name, sha256 in hashes.items():
        path = workspace.reports / run.run_id / name
        if has_hash(path, sha256):
            continue
        if has_hash(copy := workspace.reports / LATEST / name, sha256):
            found.sound_twins[path] = copy
            remedy = f"{REPAIR} puts it back from reports/latest"
        else:
            found.reports_to_write += [] if run in found.reports_to_write else [run]
            remedy = f"{REPAIR} writes it again from the stored results"
        if path.exists():
            found.edited_reports.append(path)
            remedy += f", {KEEPS_THE_EDIT}"
        found.problems.append(Problem(path, state_of(path), "a run's report", f"{remedy}.", (run.run_id,)))


def _inspect_latest(workspace: Workspace, known: set[str], withdrawn: set[str], found: Inspection) -> None:
    for path in _files_in(workspace.reports / LATEST):
        if (sha256 := sha256_of(path)) in withdrawn:
            remedy = f"{REPAIR} replaces it."
            found.problems.append(Problem(path, "changed", "the copy of a report that has been withdrawn", remedy))
        elif sha256 not in known:
            found.edited_reports.append(path)
            remedy = f"{REPAIR} copies it again, {KEEPS_THE_EDIT}."
            found.problems.append(Problem(path, "changed", "the copy of the last published report", remedy))


def _files_in(folder: Path) -> Iterator[Path]:
    return (folder / name for name in FILES if (folder / name).is_file())
