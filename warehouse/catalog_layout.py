"""The catalog's views and comments, which are the same in every workspace."""

import threading
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from warehouse.alerts import ALERTS
from warehouse.cache import OF_INSTALLATION, cached
from warehouse.database import connect, identifier, literal, sql
from warehouse.schema import Column, Table, day, flag, integer, number, table, text
from warehouse.stage import empty_relation
from warehouse.store import Store

READABLE_FROM = "v1.0.0"  # the oldest DuckDB that can open the file
_ONE_AT_A_TIME = threading.Lock()

RUN_ID = text("run_id", "The run that produced the row.")
AS_OF = day("as_of", "The valuation date: the run's --as-of, or else the last date in the data.")
ANALYSIS = text("analysis", "The analysis's name: what follows the dot in its section of keelmark.toml.")
SECTION = text("section", "The kind of analysis: what precedes that dot.")
STAGE = text("stage", "The folder under store/stages that holds the row.")

RUNS = table(
    "runs",
    "The runs. `latest` lists those that a current result comes from.",
    RUN_ID,
    AS_OF,
    text("command", "run or check."),
    Column("started", "TIMESTAMP", "When it started, in UTC."),
    number("seconds", "How long it took."),
    text("status", "done, blocked, refused, misconfigured or failed."),
    text("standing", "published; or kept in history only: draft, earlier (date) or withheld (after a failure)."),
    integer("stages_computed", "Stages it computed."),
    integer("stages_reused", "Stages it found unchanged in the store."),
    text("overrides", "Its --set arguments."),
    text("requested_by", "Who asked for it."),
    text("reason", "Why."),
    text("flow_run_id", "Its id in Prefect."),
)

OUTCOMES = table(
    "outcomes",
    "What became of each dataset and analysis. `latest` shows where each current result comes from.",
    RUN_ID,
    AS_OF,
    SECTION,
    ANALYSIS,
    text("status", "done, partial (some segments blocked), blocked, refused, misconfigured, failed or skipped."),
    text("reason", "Why it is not done, or why it is stale."),
    flag("stale", "A later run could not renew it, or what it was computed from has changed."),
    text("currency", "The currency of its amounts, where declared."),
    text("unit", "What an amount of 1 stands for, where declared."),
)


LISTINGS = (RUNS, OUTCOMES, ALERTS)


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
            source, columns = f"catalog.{schema}_{stored.name}", view_columns(stored)
            query = f"SELECT {', '.join(identifier(column.name) for column in columns)} FROM {source}"
            if stored in LISTINGS:
                statements.append(f"CREATE TABLE {source} AS FROM {empty_relation(stored)}")
            else:
                statements.append(f"CREATE VIEW {source} AS {no_rows(stored)}")
                query += f" JOIN catalog.{schema}_stages USING (stage)"
            statements.append(commented_view(f"{schema}.{stored.name}", query, stored.comment, columns))
    return ";".join(statements)
