from dataclasses import dataclass
from itertools import count

import pytest

from warehouse.database import parquet, records
from warehouse.reading.dataset import read_dataset
from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import RawFile
from warehouse.storage.stage import StageWriter


@dataclass
class Read:
    rows: list
    unread: list
    set_aside: list
    files: list
    notes: list

    def column(self, name):
        return [row[name] for row in self.rows]

    def values(self):
        """The rows without the places they came from."""
        return [{name: value for name, value in row.items() if name[0] != "_"} for row in self.rows]


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads files' contents as one dataset. The files are called a.csv, b.csv and so on, whatever they hold."""
    root, numbers = tmp_path_factory.mktemp("reading"), count()

    def read(*contents, kind="loss_events", **settings):
        folder, files = root / str(next(numbers)), {}
        folder.mkdir()
        for letter, content in zip("abcdef", contents, strict=False):
            path = folder / f"{letter}.csv"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            files[RawFile(name=path.name, sha256=letter, bytes=path.stat().st_size)] = path
        out = StageWriter("", folder / "stage")
        try:
            _, notes = read_dataset("data", ReadSettings(kind=kind, path="*", **settings), files, out)
            out.finish({})
            tables = ("rows", "unread", "set_aside", "files")
            return Read(
                *(records(out.connection, f"FROM {parquet(out.folder / f'{t}.parquet')}") for t in tables), notes
            )
        finally:
            out.close()

    return read
