"""Read-only SQL on a workspace's results."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb

from keelmark import UsageError
from keelmark._wording import some_of
from warehouse.catalog.build import LEFT_OUT, build_catalog, log, open_catalog, refresh_catalog
from warehouse.catalog.checked import every_file, files_named_in, require_sound
from warehouse.database import Connection, exact_path, literal, literals, plain_message
from warehouse.schema import Table
from warehouse.workspace import Workspace


@contextmanager
def query(
    workspace: Workspace, tables: Sequence[Table], statement: str
) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and a stream of rows. Raises Damaged, rather than give a changed figure."""
    store = workspace.store
    with _up_to_date_catalog(workspace, tables) as catalog, ExitStack() as connections:
        try:
            connection = connections.enter_context(open_catalog(catalog))
            _require_one_select(connection, statement)
            _warn_of_gaps(connection, statement)
            require_sound(files := files_named_in(statement, connection, store))
            try:
                cursor = _confined(connection, "allowed_paths", files).execute(statement)
            except duckdb.PermissionException:  # it reads more than it names, as through query_table
                connection = connections.enter_context(open_catalog(catalog))
                require_sound(every_file(connection, store))
                cursor = _confined(connection, "allowed_directories", [store.root]).execute(statement)
            yield [column[0] for column in cursor.description], _stream(cursor)
        except duckdb.Error as error:
            raise UsageError(f"The query failed. {plain_message(error)}") from None


def _confined(connection: Connection, setting: str, paths: Iterable[Path]) -> Connection:
    """It can then read nothing that has not been checked."""
    allowed = literals({name for path in paths for name in (path.as_posix(), exact_path(path))})
    return connection.execute(
        f"SET {setting} = {allowed}; SET search_path = 'latest';"
        "SET enable_external_access = false; SET lock_configuration = true"
    )


def _warn_of_gaps(connection: Connection, statement: str) -> None:
    schema = "history" if "history" in statement.lower() else "latest"
    left_out = f"SELECT DISTINCT section || '.' || analysis FROM {schema}.outcomes WHERE reason = {literal(LEFT_OUT)}"
    if names := [name for (name,) in connection.execute(f"{left_out} ORDER BY 1").fetchall()]:
        log.warning("warning: the views leave out damaged results of %s. Run keelmark verify.", some_of(names))


def _require_one_select(connection: Connection, statement: str) -> None:
    parsed = connection.extract_statements(statement)
    if len(parsed) != 1 or parsed[0].type != duckdb.StatementType.SELECT:
        raise UsageError("The warehouse is read-only: give exactly one SELECT, DESCRIBE, SHOW or SUMMARIZE.")


def _stream(cursor: Connection) -> Iterator[tuple[Any, ...]]:
    while rows := cursor.fetchmany(10_000):
        yield from rows


@contextmanager
def _up_to_date_catalog(workspace: Workspace, tables: Sequence[Table]) -> Iterator[Path]:
    try:
        refreshed = workspace.store.root.exists() and refresh_catalog(workspace, tables)
    except OSError:  # a read-only copy of a workspace can still be queried
        refreshed = False
    with tempfile.TemporaryDirectory() as folder:
        path = workspace.catalog_path
        if not refreshed:
            path = Path(folder) / path.name
            build_catalog(path, workspace.store, tables)
        yield path
