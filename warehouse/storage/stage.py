"""A stage: the stored, immutable output of one step, in a folder named by everything it was made from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from keelmark import KeelmarkError
from warehouse.database import Connection, column_types, identifier, literal, parquet, working_database
from warehouse.schema import Table
from warehouse.storage.declared import columns_of, declared_query, write_columns
from warehouse.storage.files import flush_folder, flush_to_disk, has_hash, sha256_of
from warehouse.storage.parts import PARTS, SMALLEST_SHARED_BYTES, cut_into_parts, part_name
from warehouse.storage.records import Damaged, read_sealed, sealed

STAGE_FILE = "stage.json"
PRUNED_FILE = "pruned.json"


class Metadata(BaseModel):
    """Small values that a stage keeps beside its tables, for later steps. Each step declares its own fields."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="constants")


M = TypeVar("M", bound=Metadata)


class Artifact(BaseModel):
    model_config = ConfigDict(frozen=True)

    sha256: str
    bytes: int


class StageRecord(BaseModel):
    """The content of `stage.json`."""

    model_config = ConfigDict(frozen=True, serialize_by_alias=True, validate_by_name=True)

    key: str
    recipe: dict[str, Any]
    artifacts: dict[str, Artifact]
    metadata: dict[str, Any] = Field(alias="facts")  # its name in the store's format
    parts: dict[str, tuple[Artifact, ...]] = {}  # by table: its rows in order, kept under store/parts
    seal: str | None = None


class Pruning(BaseModel):
    """The content of `pruned.json`, which tells a table that was removed on purpose from one that was lost."""

    tables: tuple[str, ...]


class Pruned(KeelmarkError):
    """A result that was asked for has been removed on purpose."""


class Stage:
    """A finished stage, for reading."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.key = folder.name

    @cached_property
    def record(self) -> StageRecord:
        return read_sealed(StageRecord, self.folder / STAGE_FILE)

    def read(self, kind: type[M]) -> M:
        return read_metadata(kind, [self])

    @cached_property
    def pruned(self) -> tuple[str, ...]:
        path = self.folder / PRUNED_FILE
        return read_sealed(Pruning, path).tables if path.exists() else ()

    @property
    def tables(self) -> list[str]:
        """Those that it still holds."""
        whole = [name.removesuffix(".parquet") for name in self.record.artifacts if name.endswith(".parquet")]
        return [name for name in sorted([*whole, *self.record.parts]) if name not in self.pruned]

    def files(self, table: str) -> dict[Path, Artifact]:
        """Where a table's rows are, in order."""
        if table in self.record.parts:
            folder = self.folder.parent.parent / PARTS
            return {folder / part_name(part.sha256): part for part in self.record.parts[table]}
        name = f"{table}.parquet"
        return {self.folder / name: self.record.artifacts[name]}

    def every_file(self) -> dict[Path, Artifact]:
        others = {self.folder / name: item for name, item in self.record.artifacts.items()}
        others = {path: item for path, item in others.items() if path.suffix != ".parquet"}
        return others | {path: item for table in self.tables for path, item in self.files(table).items()}

    def is_whole(self) -> bool:
        """Whether every file is there at its full size. `damaged_files` reads them too."""
        try:
            return all(path.stat().st_size == item.bytes for path, item in self.every_file().items())
        except (OSError, Damaged):
            return False

    def damaged_files(self, seal: str | None = None) -> list[Path]:
        """Those that are missing or have changed. `seal` is what a manifest says that the record's was."""
        try:
            expected = self.every_file()
        except Damaged as damaged:
            return [damaged.path if self.folder.exists() else self.folder]
        if self.record.key != self.key or seal not in (None, self.record.seal):
            return [self.folder / STAGE_FILE]
        return [path for path, artifact in expected.items() if not has_hash(path, artifact.sha256)]

    def has_sound(self, table: str) -> bool:
        return all(has_hash(path, artifact.sha256) for path, artifact in self.files(table).items())

    def require_sound(self, seal: str | None = None) -> None:
        if damaged := self.damaged_files(seal):
            raise Damaged(damaged[0])

    def source(self, table: str) -> str:
        """SQL for a table as it is stored."""
        if table in self.pruned:
            name = self.record.recipe.get("name")
            raise Pruned(f"That run's result for {name} has been pruned. `keelmark replay` still checks it.")
        return parquet(*self.files(table))

    def relation(self, table: Table) -> str:
        """SQL for the table's rows in this stage; none if the stage did not write it."""
        if table.name not in (*self.tables, *self.pruned):
            return empty_relation(table)
        return (
            f"(SELECT {'*' if table.name in self.record.parts else '* EXCLUDE (stage)'} FROM {self.source(table.name)})"
        )


def read_metadata(kind: type[M], stages: Iterable[Stage]) -> M:
    """Where several stages have a field, the last stands."""
    return kind.model_validate({name: value for stage in stages for name, value in stage.record.metadata.items()})


def empty_relation(table: Table) -> str:
    columns = ", ".join(f"NULL::{column.type} AS {identifier(column.name)}" for column in table.columns)
    return f"(SELECT {columns} WHERE false)"


class StageWriter:
    """Collects a stage's tables in a scratch folder. Nothing is visible until the store accepts it."""

    def __init__(self, key: str, workspace: Path) -> None:
        self.key = key
        self.folder = workspace / "output"
        self.scratch = workspace / "scratch"
        self.folder.mkdir(parents=True)
        self.scratch.mkdir()
        self._metadata: dict[str, Any] = {}
        self.rows: dict[Table, list[Mapping[str, Any]]] = defaultdict(list)
        self._growing: dict[str, tuple[str, str]] = {}
        self._open = ExitStack()

    @cached_property
    def connection(self) -> Connection:
        return self._open.enter_context(working_database(self.scratch / "spill"))

    def describe(self, metadata: Metadata) -> None:
        self._metadata |= metadata.model_dump()

    def described(self, kind: type[M]) -> M:
        return kind.model_validate(self._metadata)

    def add(self, table: Table, rows: Iterable[Mapping[str, Any]], **constants: Any) -> None:
        """Append rows, each with `constants` added. A column left out is null."""
        self.rows[table].extend({**row, **constants} for row in rows)

    def add_frame(self, table: Table, frame: pd.DataFrame, **constants: Any) -> None:
        """Append a small frame. NaN is stored as null."""
        rows = frame.to_dict("records")
        self.add(table, ({str(name): value for name, value in row.items()} for row in rows), **constants)

    def write_arrays(self, table: Table, **columns: Any) -> None:
        """Write a whole large table from arrays of equal length, with no pass through Python objects."""
        write_columns(self._new_path(table.name), table, columns, self.key)

    def write_query(self, table: Table, query: str, connection: Connection | None = None) -> None:
        """Write a whole table from SQL, out of core."""
        connection = connection or self.connection
        declared = declared_query(table, query, column_types(connection, f"({query})"), self.key)
        self.write_parquet(table.name, declared, connection)

    def write_parquet(self, name: str, query: str, connection: Connection | None = None) -> Path:
        """Write rows that are not a declared result table, such as a dataset's own."""
        path = self._new_path(name)
        # Trying a large dictionary on ids and amounts, only to give it up, is slow. DuckDB 1.0 reads version 2.
        options = "FORMAT parquet, PARQUET_VERSION V2, DICTIONARY_SIZE_LIMIT 256, WRITE_BLOOM_FILTER false"
        (connection or self.connection).execute(f"COPY ({query}) TO {literal(path)} ({options})")
        return path

    def share(self, table: Table | str, by: str) -> None:
        """Keep a table as a part for each value of `by`. Later stages that have the same parts take no more room."""
        if isinstance(table, str):
            self._growing[table] = (by, "*")
        else:
            self._growing[table.name] = (by, "* EXCLUDE (stage)")

    def discard(self) -> None:
        """Forget all that has been written so far."""
        self._metadata.clear()
        self.rows.clear()
        for path in self.folder.iterdir():
            path.unlink()

    def finish(self, recipe: dict[str, Any]) -> None:
        for table, rows in self.rows.items():
            if rows:
                write_columns(self._new_path(table.name), table, columns_of(rows), self.key)
        parts = dict(self._cut_growing_tables())
        artifacts = {
            path.name: Artifact(sha256=sha256_of(path), bytes=path.stat().st_size)
            for path in sorted(self.folder.glob("*.*"))
        }
        record = StageRecord(key=self.key, recipe=recipe, artifacts=artifacts, facts=self._metadata, parts=parts)
        (self.folder / STAGE_FILE).write_text(sealed(record), encoding="utf-8")
        for path in self.folder.glob("*.*"):
            flush_to_disk(path)
        flush_folder(self.folder)

    def close(self) -> None:
        self._open.close()

    def _cut_growing_tables(self) -> Iterator[tuple[str, tuple[Artifact, ...]]]:
        for name, (by, columns) in self._growing.items():
            whole = self.folder / f"{name}.parquet"
            if not whole.exists() or whole.stat().st_size < SMALLEST_SHARED_BYTES:
                continue
            if paths := cut_into_parts(self.connection, whole, by, columns, self.folder / PARTS):
                whole.unlink()
                yield name, tuple(Artifact(sha256=path.stem, bytes=path.stat().st_size) for path in paths)

    def _new_path(self, name: str) -> Path:
        path = self.folder / f"{name}.parquet"
        if path.exists():
            raise FileExistsError(f"{name} is written twice in one stage")
        return path
