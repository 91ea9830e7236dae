"""One file read and checked in a temporary store, for an answer without a workspace."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from expectations.settings import DatasetSettings
from expectations.validate import validate_quickly
from keelmark import UsageError
from warehouse.database import Connection, connect
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.reading.dataset import read_dataset
from warehouse.reading.problems import require_sane_size
from warehouse.storage.manifest import RawFile
from warehouse.storage.stage import Stage, StageWriter


@dataclass(frozen=True)
class CheckedFile:
    dataset: Dataset
    connection: Connection
    notes: list[Finding]  # the reader's
    findings: list[Finding]  # the checks'


@contextmanager
def checked_file(settings: DatasetSettings) -> Iterator[CheckedFile]:
    """Raises Unreadable."""
    (name,) = settings.path
    if settings.expectations:
        raise UsageError("expectations need a workspace. Make one with `keelmark init`.")
    path = Path(name).expanduser()
    if not path.is_file():
        raise UsageError(f"There is no file {name}.")
    size = path.stat().st_size
    require_sane_size(name, packed=size, unpacked=size)
    with TemporaryDirectory(prefix="keelmark-") as folder:
        read, checked = StageWriter("", Path(folder, "read")), connect()
        try:
            notes = read_dataset(name, settings, {RawFile(name=name, sha256="", bytes=size): path.resolve()}, read)
            read.finish({})
            dataset = Dataset(name, Stage(read.folder))
            findings = validate_quickly(dataset, settings, checked)
            blocked = dict.fromkeys(f.segment for f in findings if f.severity == "error" and f.segment)
            yield CheckedFile(replace(dataset, blocked_segments=tuple(blocked)), read.connection, notes, findings)
        finally:
            read.close()
            checked.close()
