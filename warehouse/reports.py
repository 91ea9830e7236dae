"""The folder `reports`: each run's own, the copy in `latest`, and the hashes by which an edit shows."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from warehouse.storage.files import has_hash, write_atomically
from warehouse.storage.manifest import Manifest, Record
from warehouse.storage.records import Damaged, read_sealed, sealed
from warehouse.workspace import Workspace

PAGE = "report.html"
WORKBOOK = "report.xlsx"
FILES = (PAGE, WORKBOOK)
LATEST = "latest"
NOTICE = "WITHDRAWN.txt"
FIRST_FORMAT_WITH_HASHES = 2


class ReportRecord(Record):
    hashes: dict[str, str]  # by file


def record_path(workspace: Workspace, run_id: str) -> Path:
    return workspace.store.root / "reports" / f"{run_id}.json"


def hashes_of(workspace: Workspace, run_id: str) -> dict[str, str]:
    """Empty if its report was never finished, or is from before hashes were kept. Raises Damaged."""
    path = record_path(workspace, run_id)
    return read_sealed(ReportRecord, path).hashes if path.exists() else {}


def keep_report(workspace: Workspace, run_id: str, files: Mapping[str, bytes]) -> None:
    """The record comes last, so a report without one is unfinished."""
    store = workspace.store
    record = ReportRecord(hashes={name: hashlib.sha256(content).hexdigest() for name, content in files.items()})
    with store.scratch() as scratch:
        for name, content in files.items():
            write_atomically(workspace.reports / run_id / name, content, scratch=scratch)
        write_atomically(record_path(workspace, run_id), sealed(record), scratch=scratch)


def lacks_report(workspace: Workspace, run: Manifest) -> bool:
    is_due = run.was_published and run.format >= FIRST_FORMAT_WITH_HASHES
    return is_due and not record_path(workspace, run.run_id).exists()


def runs_reported(workspace: Workspace) -> set[str]:
    return {path.name for path in workspace.reports.glob("[0-9]*T*-*/")}


def run_for_latest(workspace: Workspace) -> str | None:
    """The last published run with a sound report and no withdrawn figure."""
    for run in reversed(workspace.store.manifests()):
        stands = run.standing == "published" and not any(outcome.withdrawn for outcome in run.outcomes)
        if stands and _has_sound_report(workspace, run):
            return run.run_id
    return None


def show_latest(workspace: Workspace) -> list[Path]:
    """Bring `latest` and the notices of withdrawal up to date. Returns the copies that another program held open."""
    left_old = []
    store = workspace.store
    with store.scratch() as scratch, store.lock():
        _leave_notices(workspace, scratch)
        run_id = run_for_latest(workspace)
        for name in FILES:
            copy = workspace.reports / LATEST / name
            try:
                if run_id is None:
                    copy.unlink(missing_ok=True)
                elif not _holds(copy, content := (workspace.reports / run_id / name).read_bytes()):
                    write_atomically(copy, content, scratch=scratch)
            except PermissionError:  # Excel on Windows lets nobody replace a file that it has open
                left_old.append(copy)
    return left_old


def _leave_notices(workspace: Workspace, scratch: Path) -> None:
    """A report is never changed, so the notice lies beside it."""
    for run in workspace.store.manifests():
        path = workspace.reports / run.run_id / NOTICE
        notice = "".join(f"{each.name}. {each.withdrawn}\n" for each in run.outcomes if each.withdrawn).encode()
        if notice and path.parent.is_dir() and not _holds(path, notice):
            write_atomically(path, notice, scratch=scratch)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _has_sound_report(workspace: Workspace, run: Manifest) -> bool:
    folder = workspace.reports / run.run_id
    with suppress(Damaged):
        if hashes := hashes_of(workspace, run.run_id):
            return all(has_hash(folder / name, sha256) for name, sha256 in hashes.items())
    return run.format < FIRST_FORMAT_WITH_HASHES and all((folder / name).is_file() for name in FILES)
