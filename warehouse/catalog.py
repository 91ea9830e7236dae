"""warehouse.duckdb: views over the store for SQL tools, rebuilt whole and swapped in atomically."""

import hashlib
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb

from keelmark import __version__
from warehouse.alerts import ALERTS, Attempt, last_attempts
from warehouse.database import Connection, column_types, connect, identifier, literal, parquet, sql
from warehouse.files import move_into_place
from warehouse.history import Result, current_results, every_result
from warehouse.manifest import Manifest
from warehouse.schema import Column, Table, day, flag, integer, number, table, text
from warehouse.stage import empty_relation
from warehouse.store import Store
from warehouse.workspace import Workspace

log = logging.getLogger("keelmark")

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


def view_columns(stored: Table) -> tuple[Column, ...]:
    if stored in (RUNS, OUTCOMES, ALERTS):
        return stored.columns
    if stored.per_analysis:
        return (RUN_ID, AS_OF, ANALYSIS, *stored.columns, SECTION, STAGE)
    return (RUN_ID, AS_OF, *stored.columns, STAGE)


def refresh_catalog(workspace: Workspace, tables: Sequence[Table]) -> bool:
    """Bring warehouse.duckdb up to date with the store. False if another program keeps it from being replaced."""
    store = workspace.store
    if _state_of(workspace.catalog_path) == _state(store):
        return True
    with store.scratch() as scratch, store.lock():
        draft = scratch / workspace.catalog_path.name
        build_catalog(draft, store, tables)
        try:
            move_into_place(draft, workspace.catalog_path)
        except PermissionError:
            log.warning(
                "%s is open in another program, so it still shows earlier figures. The run is safe in the "
                "store. Close that program; the next keelmark run or query will refresh the file.",
                workspace.catalog_path,
            )
            return False
    return True


def build_catalog(path: Path, store: Store, tables: Sequence[Table]) -> None:
    manifests = store.manifests()
    current = list(current_results(manifests).values())
    current_runs = {result.run.run_id for result in current}
    attempts = [Result(run, outcome) for run in manifests for outcome in run.outcomes]
    with connect(path, storage_compatibility_version="v1.0.0") as connection:
        connection.execute("BEGIN")
        connection.execute(sql("catalog", state=literal(_state(store))))
        for schema, results in (("latest", current), ("history", every_result(manifests))):
            _create_result_views(connection, schema, store, results, tables)
        _create_listing(connection, "latest", OUTCOMES, map(_outcome_row, current))
        _create_listing(connection, "history", OUTCOMES, map(_outcome_row, attempts))
        _create_listing(connection, "latest", RUNS, (_run_row(m) for m in manifests if m.run_id in current_runs))
        _create_listing(connection, "history", RUNS, map(_run_row, manifests))
        alerts = store.alert_records()
        _create_listing(connection, "latest", ALERTS, map(_alert_row, last_attempts(alerts)))
        _create_listing(connection, "history", ALERTS, (_alert_row(a) for record in alerts for a in record.attempts))
        for result in current:
            _create_data_view(connection, store, result)
        connection.execute("COMMIT")


def _create_result_views(
    connection: Connection, schema: str, store: Store, results: list[Result], tables: Sequence[Table]
) -> None:
    uses = [(result, stage) for result in results for stage in result.outcome.stages]
    _insert(
        connection,
        f"catalog.{schema}_stages",
        ((r.run.run_id, r.as_of, r.outcome.section, r.outcome.short_name, stage.key) for r, stage in uses),
    )
    for stored in tables:
        keys = dict.fromkeys(stage.key for _, stage in uses if stored.name in stage.tables)
        # The empty relation supplies any column that the stages of an older version lack.
        rows = f"SELECT *, NULL::VARCHAR AS stage FROM {empty_relation(stored)}"
        if keys:
            paths = (store.stage(key).path(stored.name) for key in keys)
            rows += f" UNION ALL BY NAME FROM {parquet(*paths, options='union_by_name = true')}"
        columns = ", ".join(identifier(column.name) for column in view_columns(stored))
        query = f"SELECT {columns} FROM ({rows}) JOIN catalog.{schema}_stages USING (stage)"
        _create_view(connection, f"{schema}.{stored.name}", query, stored.comment, view_columns(stored))


def _create_listing(connection: Connection, schema: str, listed: Table, rows: Iterable[Sequence[object]]) -> None:
    backing = f"catalog.{schema}_{listed.name}"
    connection.execute(f"CREATE TABLE {backing} AS FROM {empty_relation(listed)}")
    _insert(connection, backing, rows)
    _create_view(connection, f"{schema}.{listed.name}", f"FROM {backing}", listed.comment, listed.columns)


def _create_data_view(connection: Connection, store: Store, result: Result) -> None:
    key = result.outcome.key_of("ingest")
    if key is None or "rows" not in (stage := store.stage(key)).tables:
        return
    rows = parquet(stage.path("rows"))
    comments = stage.facts["comments"]
    columns = [text(name, comments[name]) for name in column_types(connection, rows)]
    comment = f"The rows of dataset {result.outcome.short_name} as last delivered, whether or not they passed."
    _create_view(connection, f"data.{identifier(result.outcome.short_name)}", f"FROM {rows}", comment, columns)


def _create_view(connection: Connection, name: str, query: str, comment: str, columns: Iterable[Column]) -> None:
    statements = [f"CREATE VIEW {name} AS {query}", f"COMMENT ON VIEW {name} IS {literal(comment)}"]
    statements += [f"COMMENT ON COLUMN {name}.{identifier(c.name)} IS {literal(c.comment)}" for c in columns]
    connection.execute(";".join(statements))


def _insert(connection: Connection, target: str, rows: Iterable[Sequence[object]]) -> None:
    if values := ", ".join(f"({', '.join(map(literal, row))})" for row in rows):
        connection.execute(f"INSERT INTO {target} VALUES {values}")


def _run_row(run: Manifest) -> tuple[object, ...]:
    reused = [stage.reused for outcome in run.outcomes for stage in outcome.stages]
    return (
        run.run_id,
        run.as_of,
        run.command,
        run.started.replace(tzinfo=None, microsecond=0),
        round((run.finished - run.started).total_seconds(), 1),
        run.status,
        run.standing,
        reused.count(False),
        reused.count(True),
        " ".join(run.overrides) or None,
    )


def _outcome_row(result: Result) -> tuple[object, ...]:
    outcome = result.outcome
    return (
        result.run.run_id,
        result.as_of,
        outcome.section,
        outcome.short_name,
        outcome.status,
        result.stale or outcome.reason,
        result.stale is not None,
        outcome.currency,
        outcome.unit,
    )


def _alert_row(attempt: Attempt) -> tuple[object, ...]:
    return tuple(getattr(attempt, column.name) for column in ALERTS.columns)


def _state(store: Store) -> str:
    """Views hold absolute paths, so a catalog is out of date once its workspace has moved."""
    parts = [__version__, str(store.root), *(path.name for path in (*store.manifest_paths(), *store.alert_paths()))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _state_of(catalog: Path) -> str | None:
    try:
        with open_catalog(catalog) as connection:
            return str(connection.execute("FROM catalog.state").fetchall()[0][0])
    except duckdb.Error:
        return None


def open_catalog(path: Path) -> Connection:
    """A read-only connection. Attaching avoids DuckDB's per-process cache, which outlives a replaced file."""
    connection = connect()
    try:
        connection.execute(f"ATTACH {literal(path)} AS warehouse (READ_ONLY); USE warehouse")
    except duckdb.Error:
        connection.close()
        raise
    return connection
