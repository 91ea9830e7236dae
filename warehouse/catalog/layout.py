"""The catalog's views and comments, which are the same in every workspace."""

import threading
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from warehouse.catalog.listings import ANALYSIS, AS_OF, LISTINGS, RUN_ID, SECTION, STAGE
from warehouse.database import connect, identifier, literal, sql
from warehouse.schema import Column, Table
from warehouse.storage.cache import OF_INSTALLATION, cached
from warehouse.storage.stage import empty_relation
from warehouse.storage.store import Store

READABLE_FROM = "v1.0.0"  # the oldest DuckDB that can open the file
_ONE_AT_A_TIME = threading.Lock()


def view_columns(stored: Table) -> tuple[Column, ...]:
    if stored in LISTINGS:
        return stored.columns
    if stored.per_analysis:
        return (RUN_ID, AS_OF, ANALYSIS, *stored.columns, SECTION, STAGE)
    return (RUN_ID, AS_OF, *stored.columns, STAGE)


def no_rows(stored: Table) -> str:
    return f"SELECT *, NULL::VARCHAR AS stage FROM {empty_relation(stored)}"


def commented_view(name: str, query: str, comment: str, columns: Iterable[Column]) -> str:
    statements = [f"CREATE VIEW {name} AS {query}", f"COMMENT ON VIEW {name} IS {literal(comment)}"]
    statements += [f"COMMENT ON COLUMN {name}.{identifier(c.name)} IS {literal(c.comment)}" for c in columns]
    return ";".join(statements)


def empty_catalog(store: Store, tables: tuple[Table, ...]) -> bytes:
    """A catalog file with no run in it. Its comments take seconds to write, so it is kept: in the store too, in case
    the installation is read-only."""
    script = _script(tables)
    recipe = f"{duckdb.__version__} {script}"
    with _ONE_AT_A_TIME:
        return cached(
            store.cache, "catalog", recipe, lambda: cached(OF_INSTALLATION, "catalog", recipe, lambda: _built(script))
        )


def catalog_with_views(store: Store, tables: tuple[Table, ...], views: str, draft: Path) -> bytes:
    """The empty catalog after the statements in `views`, which a run that changes no result leaves as they were."""

    def make() -> bytes:
        draft.write_bytes(empty_catalog(store, tables))
        return _executed(draft, views)

    return cached(store.cache, "views", f"{duckdb.__version__} {_script(tables)} {views}", make)


@cache
def _built(script: str) -> bytes:
    with TemporaryDirectory() as folder:
        return _executed(Path(folder, "empty.duckdb"), script)


def _executed(path: Path, script: str) -> bytes:
    with connect(path, storage_compatibility_version=READABLE_FROM) as connection:
        connection.execute(f"BEGIN; {script}; COMMIT; CHECKPOINT")
    return path.read_bytes()


@cache
def _script(tables: tuple[Table, ...]) -> str:
    """Each public view reads one of the same name in the schema `catalog`, which a run fills."""
    statements = [sql("catalog")]
    for schema in ("latest", "history"):
        for stored in (*LISTINGS, *tables):
            source = f"catalog.{schema}_{stored.name}"
            columns = view_columns(stored)
            query = f"SELECT {', '.join(identifier(column.name) for column in columns)} FROM {source}"
            if stored in LISTINGS:
                statements.append(f"CREATE TABLE {source} AS FROM {empty_relation(stored)}")
            else:
                statements.append(f"CREATE VIEW {source} AS {no_rows(stored)}")
                query += f" JOIN catalog.{schema}_stages USING (stage)"
            statements.append(commented_view(f"{schema}.{stored.name}", query, stored.comment, columns))
    return ";".join(statements)
