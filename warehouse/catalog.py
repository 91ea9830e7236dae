"""warehouse.duckdb: views over the store for SQL tools, rebuilt whole and swapped in atomically."""

import hashlib
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb

from keelmark import __version__
from warehouse.alerts import ALERTS, Attempt, last_attempts
from warehouse.catalog_layout import READABLE_FROM, commented_view, empty_catalog, no_rows
from warehouse.catalog_layout import view_columns as view_columns
from warehouse.database import Connection, column_types, connect, identifier, literal, parquet
from warehouse.files import move_into_place
from warehouse.history import Result, current_results, every_result
from warehouse.manifest import Manifest
from warehouse.schema import Table, text
from warehouse.store import Store
from warehouse.workspace import Workspace

log = logging.getLogger("keelmark")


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
    manifests, alerts = store.manifests(), store.alert_records()
    current = list(current_results(manifests).values())
    current_runs = {result.run.run_id for result in current}
    listings = {
        "latest_outcomes": map(_outcome_row, current),
        "history_outcomes": (_outcome_row(Result(run, outcome)) for run in manifests for outcome in run.outcomes),
        "latest_runs": (_run_row(run) for run in manifests if run.run_id in current_runs),
        "history_runs": map(_run_row, manifests),
        "latest_alerts": map(_alert_row, last_attempts(alerts)),
        "history_alerts": (_alert_row(attempt) for record in alerts for attempt in record.attempts),
        "state": [(_state(store),)],
    }
    path.write_bytes(empty_catalog(store, tuple(tables)))
    with connect(path, storage_compatibility_version=READABLE_FROM) as connection:
        connection.execute("BEGIN")
        for name, rows in listings.items():
            _insert(connection, f"catalog.{name}", rows)
        for schema, results in (("latest", current), ("history", every_result(manifests))):
            _point_at_stages(connection, schema, store, results, tables)
        for result in current:
            _create_data_view(connection, store, result)
        connection.execute("COMMIT")


def _point_at_stages(
    connection: Connection, schema: str, store: Store, results: list[Result], tables: Sequence[Table]
) -> None:
    uses = [(result, stage) for result in results for stage in result.outcome.stages]
    _insert(
        connection,
        f"catalog.{schema}_stages",
        ((r.run.run_id, r.as_of, r.outcome.section, r.outcome.short_name, stage.key) for r, stage in uses),
    )
    for stored in tables:
        if keys := dict.fromkeys(stage.key for _, stage in uses if stored.name in stage.tables):
            files = parquet(*(store.stage(key).path(stored.name) for key in keys), options="union_by_name = true")
            # The empty rows supply any column that the stages of an older version lack.
            rows = f"{no_rows(stored)} UNION ALL BY NAME FROM {files}"
            connection.execute(f"CREATE OR REPLACE VIEW catalog.{schema}_{stored.name} AS {rows}")


def _create_data_view(connection: Connection, store: Store, result: Result) -> None:
    key = result.outcome.key_of("ingest")
    if key is None or "rows" not in (stage := store.stage(key)).tables:
        return
    rows = parquet(stage.path("rows"))
    comments = stage.facts["comments"]
    columns = [text(name, comments[name]) for name in column_types(connection, rows)]
    comment = f"The rows of dataset {result.outcome.short_name} as last delivered, whether or not they passed."
    connection.execute(
        commented_view(f"data.{identifier(result.outcome.short_name)}", f"FROM {rows}", comment, columns)
    )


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
        run.requested_by,
        run.reason,
        run.flow_run_id,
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
