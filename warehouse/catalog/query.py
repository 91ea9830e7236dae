"""Read-only SQL on a workspace's results."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from keelmark import UsageError
from warehouse.catalog.build import build_catalog, open_catalog, refresh_catalog
from warehouse.database import Connection, exact_path, literals, plain_message
from warehouse.schema import Table
from warehouse.workspace import Workspace


@contextmanager
def query(
    workspace: Workspace, tables: Sequence[Table], statement: str
) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and a stream of rows."""
    store = workspace.store.root
    with _up_to_date_catalog(workspace, tables) as connection:
        connection.execute(
            f"SET allowed_directories = {literals([store.as_posix(), exact_path(store)])};"
            "SET search_path = 'latest'; SET enable_external_access = false; SET lock_configuration = true"
        )
        try:
            _require_one_select(connection, statement)
            cursor = connection.execute(statement)
            yield [column[0] for column in cursor.description], _stream(cursor)
        except duckdb.Error as error:
            raise UsageError(f"The query failed. {plain_message(error)}") from None


def _require_one_select(connection: Connection, statement: str) -> None:
    parsed = connection.extract_statements(statement)
    if len(parsed) != 1 or parsed[0].type != duckdb.StatementType.SELECT:
        raise UsageError("The warehouse is read-only: give exactly one SELECT, DESCRIBE, SHOW or SUMMARIZE.")


def _stream(cursor: Connection) -> Iterator[tuple[Any, ...]]:
    while rows := cursor.fetchmany(10_000):
        yield from rows


@contextmanager
def _up_to_date_catalog(workspace: Workspace, tables: Sequence[Table]) -> Iterator[Connection]:
    try:
        refreshed = workspace.store.root.exists() and refresh_catalog(workspace, tables)
    except OSError:  # a read-only copy of a workspace can still be queried
        refreshed = False
    with tempfile.TemporaryDirectory() as folder:
        path = workspace.catalog_path
        if not refreshed:
            path = Path(folder) / path.name
            build_catalog(path, workspace.store, tables)
        with open_catalog(path) as connection:
            yield connection
