"""DuckDB connections, SQL files, and the quoting that keeps users' text as text."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import duckdb

from keelmark import UsageError
from warehouse.patterns import pattern_advice

Connection = duckdb.DuckDBPyConnection

_SHARING = threading.Lock()
_IDLE: list[Connection] = []  # instances of DuckDB that nobody is using
_MOST_IDLE_BYTES = 2**24

OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
_SESSION = "SET enable_progress_bar = false; SET TimeZone = 'UTC'"


def _limits(scratch: Path | None) -> dict[str, str]:
    """Work beyond the memory limit spills into `scratch`."""
    limit = os.environ.get("KEELMARK_MEMORY_LIMIT") or "1200MB"
    if not re.fullmatch(r"\s*\d+(\.\d+)?\s*[KMGT](i?B)?\s*", limit, re.IGNORECASE):
        raise UsageError(f'KEELMARK_MEMORY_LIMIT is a size with its unit, such as 4GB, not "{limit}".')
    return {"memory_limit": limit, "temp_directory": str(scratch) if scratch else ""}


def connect(database: Path | None = None, *, scratch: Path | None = None, **options: str) -> Connection:
    config: dict[str, Any] = OFFLINE | _limits(scratch) | options
    return duckdb.connect(str(database or ":memory:"), config=config).execute(_SESSION)


@contextmanager
def working_database(scratch: Path, file: Path | None = None, *, read_only: bool = False) -> Iterator[Connection]:
    """An empty database, or the one in `file`, with a memory limit to itself.

    Starting DuckDB takes ten times as long as attaching a database, so an instance that did small work is used again.
    """
    with _SHARING:
        idle = _IDLE.pop() if _IDLE else None
    instance = idle or connect()
    try:
        limits = "".join(f"SET {name} = {literal(value)};" for name, value in _limits(scratch).items())
        instance.execute(f"{limits} ATTACH {literal(file or ':memory:')} AS working (READ_ONLY {read_only})")
        with another_connection(instance) as connection:
            yield connection
    except BaseException:
        instance.close()
        raise
    if _is_fit_for_reuse(instance):
        _IDLE.append(instance)
    else:
        instance.close()


def another_connection(working: Connection) -> Connection:
    """To a `working_database`."""
    return working.cursor().execute(f"USE working; {_SESSION}")


def _is_fit_for_reuse(instance: Connection) -> bool:
    with suppress(duckdb.Error):
        instance.execute("DETACH working; SET temp_directory = ''")  # the latter is refused once it has spilt
        return bool(first_row(instance, "SELECT sum(memory_usage_bytes) FROM duckdb_memory()")[0] < _MOST_IDLE_BYTES)
    return False


def borrow() -> Connection:
    """A connection for a small read. It shares one database, since starting another takes longer than the read."""
    with _SHARING:
        return _shared_database().cursor()


@cache
def _shared_database() -> Connection:
    return connect()


@cache
def _template(package: str, name: str) -> Template:
    return Template((files(package) / "sql" / f"{name}.sql").read_text(encoding="utf-8"))


def sql(name: str, package: str = "warehouse", /, **parts: object) -> str:
    """The text of `package/sql/name.sql` with each `${part}` filled in. Parts must be quoted already."""
    return _template(package, name).safe_substitute(parts)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def identifiers(names: Iterable[str]) -> str:
    return ", ".join(map(identifier, names))


def literal(value: object) -> str:
    if value is None:
        return "NULL"
    return "'" + str(value).replace("\x00", "").replace("'", "''") + "'"


def literals(values: Iterable[object]) -> str:
    return "[" + ", ".join(map(literal, values)) + "]"


def exact_path(path: Path) -> str:
    """A path for DuckDB's readers, which would take `[`, `*` and `?` in a folder's name for a pattern."""
    return re.sub(r"[\[*?]", r"[\g<0>]", path.as_posix())


def parquet(*paths: Path, options: str = "") -> str:
    """A table expression over Parquet files."""
    extra = f", {options}" if options else ""
    return f"read_parquet({literals(map(exact_path, paths))}, hive_partitioning = false{extra})"


def records(connection: Connection, query: str) -> list[dict[str, Any]]:
    cursor = connection.execute(query)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def first_row(connection: Connection, query: str) -> tuple[Any, ...]:
    """The one row of an aggregate query."""
    return connection.execute(query).fetchall()[0]


def column_types(connection: Connection, relation: str) -> dict[str, str]:
    return {row[0]: row[1] for row in connection.execute(f"DESCRIBE FROM {relation}").fetchall()}


def plain_message(error: Exception | str) -> str:
    """DuckDB's complaint on one line, without its echo of the query."""
    complaint = " ".join(re.split(r"\n+LINE \d+:", str(error))[0].split())
    advice = pattern_advice(complaint)
    return f"{complaint}. {advice}" if advice else complaint
