"""warehouse.duckdb: views over the store for SQL tools, rebuilt whole and swapped in atomically."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import duckdb

from keelmark import __version__
from keelmark._wording import some_of
from warehouse.catalog.layout import READABLE_FROM, catalog_with_views, commented_view, no_rows
from warehouse.catalog.listings import alert_row, outcome_row, run_row, withdrawal_rows
from warehouse.database import Connection, borrow, column_types, connect, identifier, literal, parquet, plain_message
from warehouse.dataset_schema import Schema
from warehouse.schema import Table, text
from warehouse.storage.alerts import AlertRecord, last_attempts
from warehouse.storage.files import flush_to_disk, move_into_place
from warehouse.storage.history import Result, current_results, every_result
from warehouse.storage.manifest import Manifest, StageUse
from warehouse.storage.records import read_sealed
from warehouse.storage.stage import Stage
from warehouse.storage.store import Store, read_manifest
from warehouse.storage.withdrawals import with_withdrawals
from warehouse.workspace import Workspace

log = logging.getLogger("keelmark")

LEFT_OUT = "Its stored result is damaged, so the views leave it out. Run `keelmark verify`."
PRUNED = "Its stored result has been pruned."


@dataclass(frozen=True)
class _Contents:
    manifests: list[Manifest]
    alerts: list[AlertRecord]
    state: str


def refresh_catalog(workspace: Workspace, tables: Sequence[Table], *, force: bool = False) -> bool:
    """Bring warehouse.duckdb up to date with the store. False if another program keeps it from being replaced."""
    store = workspace.store
    state = _state(store, tables, [*store.manifest_paths(), *store.alert_paths()])
    if not force and _listed(workspace.catalog_path, "FROM catalog.state") == [state]:
        return True
    with store.scratch() as scratch, store.lock():
        draft = scratch / workspace.catalog_path.name
        build_catalog(draft, store, tables)
        if lost := sorted(set(runs_shown(workspace.catalog_path)) - {run.run_id for run in store.manifests()}):
            log.warning(
                "warning: the store no longer holds run %s, so earlier figures may show. Unless you have just "
                "restored a backup, run keelmark verify.",
                some_of(lost),
            )
        return _swap_in(draft, workspace.catalog_path)


def record_and_show(workspace: Workspace, tables: Sequence[Table], manifest: Manifest) -> None:
    """The catalog is written before the run is recorded, so that a full disk publishes nothing."""
    store = workspace.store
    with store.scratch() as scratch, store.lock():
        draft = scratch / workspace.catalog_path.name
        build_catalog(draft, store, tables, pending=manifest)
        flush_to_disk(draft)
        store.record(manifest)
        try:
            _swap_in(draft, workspace.catalog_path)
            store.keep_spares()
        except OSError as error:  # the run is recorded, and must not seem to have failed
            log.warning(
                "warning: %s. The run is recorded; the next keelmark run or query brings its views up to date.", error
            )


def build_catalog(path: Path, store: Store, tables: Sequence[Table], *, pending: Manifest | None = None) -> None:
    """`pending` is a run that is about to be recorded."""
    runs = store.manifest_paths()
    alerts = store.alert_paths()
    contents = _Contents(
        with_withdrawals([*map(read_manifest, runs), *([pending] if pending else [])]),
        [read_sealed(AlertRecord, path) for path in alerts],
        _state(store, tables, [*runs, *([store.path_for(pending)] if pending else []), *alerts]),
    )
    uses = {use for run in contents.manifests for outcome in run.outcomes for use in outcome.stages}
    try:
        try:
            damaged = _damaged(store, uses, set(suspects(store)))
            _write(path, store, tables, contents, damaged)
        except duckdb.Error:  # a file of the right size may still be unreadable
            damaged = _damaged(store, uses, {use.key for use in uses})
            _write(path, store, tables, contents, damaged)
    except duckdb.Error as error:
        raise OSError(f"The catalog could not be written. {plain_message(error)}") from None
    if damaged:
        log.warning(
            "warning: the store is damaged, and the views leave out the results concerned. Run keelmark verify."
        )


def suspects(store: Store) -> list[str]:
    """The stages that were last found damaged. Only these are read in full whenever the catalog is built."""
    path = store.cache / "suspects"
    return path.read_text(encoding="ascii", errors="ignore").split() if path.exists() else []


def set_suspects(store: Store, keys: Iterable[str]) -> None:
    store.write(store.cache / "suspects", "\n".join(sorted(keys)))


def runs_shown(catalog: Path) -> list[str]:
    """The ids in a catalog as it stands; none if it cannot be read."""
    return _listed(catalog, "SELECT run_id FROM history.runs")


def _swap_in(draft: Path, catalog: Path) -> bool:
    try:
        # An analyst's unsaved changes to the old file must not be applied to the new one.
        _log_of(catalog).unlink(missing_ok=True)
        move_into_place(draft, catalog)
    except PermissionError:
        log.warning(
            "warning: %s is open in another program, so it still shows earlier figures. Every run is safe in the "
            "store. Close that program; the next keelmark run or query will refresh the file.",
            catalog,
        )
        return False
    return True


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _damaged(store: Store, uses: Iterable[StageUse], read_in_full: set[str]) -> set[tuple[str, str | None]]:
    def is_sound(key: str, seal: str | None) -> bool:
        stage = store.stage(key)
        if key in read_in_full:
            return not stage.damaged_files(seal)
        return stage.is_whole() and seal in (None, stage.record.seal)

    return {stage for stage in {(use.key, use.seal) for use in uses} if not is_sound(*stage)}


def _write(
    path: Path, store: Store, tables: Sequence[Table], contents: _Contents, damaged: set[tuple[str, str | None]]
) -> None:
    stage = cache(store.stage)  # many runs share a stage, and its record is read once

    def checked(result: Result) -> Result:
        if any((use.key, use.seal) in damaged for use in result.outcome.stages):
            return replace(result, outcome=result.outcome.changed(stages=()), stale=LEFT_OUT)
        if not result.outcome.is_dataset and any(stage(use.key).pruned for use in result.outcome.stages):
            return replace(result, outcome=result.outcome.changed(reason=PRUNED))
        return result

    manifests = contents.manifests
    alerts = contents.alerts
    current = list(map(checked, current_results(manifests).values()))
    current_runs = {result.run.run_id for result in current}
    outcomes = (checked(Result(run, outcome)) for run in manifests for outcome in run.outcomes)
    listings: dict[str, Iterable[Sequence[object]]] = {
        "latest_outcomes": map(outcome_row, current),
        "history_outcomes": map(outcome_row, outcomes),
        "latest_runs": (run_row(run) for run in manifests if run.run_id in current_runs),
        "history_runs": map(run_row, manifests),
        "latest_alerts": map(alert_row, last_attempts(alerts)),
        "history_alerts": (alert_row(attempt) for record in alerts for attempt in record.attempts),
        "latest_withdrawals": withdrawal_rows(manifests),
        "history_withdrawals": withdrawal_rows(manifests),
        "state": [(contents.state,)],
    }
    views = [view for result in current if (view := _data_view(store, result))]
    for schema, results in (("latest", current), ("history", list(map(checked, every_result(manifests))))):
        uses = [(result, use) for result in results for use in result.outcome.stages]
        listings[f"{schema}_stages"] = [
            (r.run.run_id, r.as_of, r.outcome.section, r.outcome.short_name, use.key) for r, use in uses
        ]
        stages = list(dict.fromkeys(stage(use.key) for _, use in uses))
        listings[f"{schema}_parts"] = [(each.key, part.name) for each in stages for part in _parts_in(each, tables)]
        views += _views_of_stages(schema, stages, tables)
    _log_of(path).unlink(missing_ok=True)
    path.write_bytes(catalog_with_views(store, tuple(tables), ";".join(views), path))
    with connect(path, storage_compatibility_version=READABLE_FROM) as connection:
        connection.execute("BEGIN")
        for name, rows in listings.items():
            _insert(connection, f"catalog.{name}", rows)
        connection.execute("COMMIT; CHECKPOINT")  # closing would checkpoint too, but says nothing of a full disk


def _views_of_stages(schema: str, stages: Sequence[Stage], tables: Sequence[Table]) -> Iterator[str]:
    held = {stage: stage.tables for stage in stages}
    for stored in tables:
        holding = [stage for stage in stages if stored.name in held[stage]]
        whole = [
            path for stage in holding if stored.name not in stage.record.parts for path in stage.files(stored.name)
        ]
        parts = dict.fromkeys(part for stage in holding for part in _parts_in(stage, [stored]))
        sources = [no_rows(stored)]  # they supply any column that the stages of an older version lack
        if whole:
            sources.append(f"FROM {parquet(*whole, options='union_by_name = true')}")
        if parts:
            files = parquet(*parts, options="union_by_name = true, filename = true")
            joined = f"{files} JOIN catalog.{schema}_parts ON part = parse_filename(filename)"
            sources.append(f"SELECT * EXCLUDE (filename, part) FROM {joined}")
        if holding:
            yield f"CREATE OR REPLACE VIEW catalog.{schema}_{stored.name} AS {' UNION ALL BY NAME '.join(sources)}"


def _parts_in(stage: Stage, tables: Sequence[Table]) -> list[Path]:
    shared = [stored.name for stored in tables if stored.name in stage.record.parts]
    return [path for name in shared if name not in stage.pruned for path in stage.files(name)]


def _data_view(store: Store, result: Result) -> str | None:
    key = result.outcome.key_of("ingest")
    if key is None or "rows" not in (stage := store.stage(key)).tables:
        return None
    rows = stage.source("rows")
    comments = stage.read(Schema).comments
    with borrow() as connection:
        columns = [text(name, comments[name]) for name in column_types(connection, rows)]
    comment = f"The rows of dataset {result.outcome.short_name} as last delivered, whether or not they passed."
    return commented_view(f"data.{identifier(result.outcome.short_name)}", f"FROM {rows}", comment, columns)


def _insert(connection: Connection, target: str, rows: Iterable[Sequence[object]]) -> None:
    if values := ", ".join(f"({', '.join(map(literal, row))})" for row in rows):
        connection.execute(f"INSERT INTO {target} VALUES {values}")


def _state(store: Store, tables: Sequence[Table], records: Iterable[Path]) -> str:
    """Views hold absolute paths, so a catalog is out of date once its workspace has moved."""
    parts = [__version__, repr(tuple(tables)), str(store.root), *(path.name for path in records)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _listed(catalog: Path, query: str) -> list[str]:
    try:
        with open_catalog(catalog) as connection:
            return [str(value) for (value,) in connection.execute(query).fetchall()]
    except duckdb.Error:
        return []


def open_catalog(path: Path) -> Connection:
    """A read-only connection. Attaching avoids DuckDB's per-process cache, which outlives a replaced file."""
    connection = connect()
    try:
        connection.execute(f"ATTACH {literal(path)} AS warehouse (READ_ONLY); USE warehouse")
    except duckdb.Error:
        connection.close()
        raise
    return connection
