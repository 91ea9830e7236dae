"""Freeing disk space. Raw files, manifests, findings and every figure that was ever published stay."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from keelmark import KeelmarkError, UsageError
from tasks.analyses.registry import TABLES
from tasks.audit.acts import act
from tasks.audit.verify import inspect_store
from tasks.stages.accepted import contents, last_accepted
from warehouse.catalog.build import record_and_show
from warehouse.reports import FILES, record_path
from warehouse.storage.history import current_results
from warehouse.storage.manifest import Manifest
from warehouse.storage.records import sealed
from warehouse.storage.stage import PRUNED_FILE, Pruning
from warehouse.storage.store import Store
from warehouse.workspace import Workspace

DRAFTS = "results of drafts and other runs that were never published"
ROWS = "rows of past deliveries, which their raw files give again"
UNLISTED = "stages that no run lists"
REPORTS = "reports of runs that were never published"


@dataclass(frozen=True)
class Removal:
    what: str
    paths: tuple[Path, ...]
    bytes: int


@dataclass
class Plan:
    tables: dict[str, list[str]] = field(default_factory=dict)  # by stage: those to remove from it
    removals: list[Removal] = field(default_factory=list)
    younger_drafts: int = 0


def prune(workspace: Workspace, older_than: timedelta, *, dry_run: bool) -> Plan:
    store = workspace.store
    if not store.manifest_paths():
        raise UsageError("The workspace has no run yet, so there is nothing to prune.")
    if inspect_store(workspace).has_damaged_store:  # a stage may then be all that is left of a raw file or a run
        raise KeelmarkError("The store is damaged, so nothing was pruned. `keelmark verify` says how to mend it.")
    cutoff = datetime.now(UTC) - older_than
    if dry_run:
        return _plan(workspace, cutoff)
    with store.pruning_lock(), store.lock():
        if store.at_work():
            raise KeelmarkError("A run or another command is at work here, so nothing was pruned. Try again after it.")
        plan = _plan(workspace, cutoff)
        if plan.removals:
            _carry_out(workspace, plan, older_than)
        return plan


def _plan(workspace: Workspace, cutoff: datetime) -> Plan:
    store = workspace.store
    runs = store.manifests()
    unpublished = [run for run in runs if run.command == "run" and not run.was_published]
    drafts = [run for run in unpublished if run.finished < cutoff]
    plan = Plan(younger_drafts=len(unpublished) - len(drafts))

    draft_ids = {run.run_id for run in drafts}
    old_results = _analysis_stages(drafts) - _analysis_stages(run for run in runs if run.run_id not in draft_ids)
    old_rows = _row_stages(runs) - _row_stages(run for run in runs if run.finished >= cutoff) - _rows_in_use(runs)
    plan.tables = {key: store.stage(key).tables for key in sorted(old_results)}
    plan.tables |= {key: ["rows"] for key in sorted(old_rows) if "rows" in store.stage(key).tables}
    plan.tables = {key: tables for key, tables in plan.tables.items() if tables}

    listed = {use.key for run in runs for outcome in run.outcomes for use in outcome.stages}
    folders = sorted(store.stage_folder.glob("*/"))
    unlisted = [each for each in folders if each.name not in listed and each.stat().st_mtime < cutoff.timestamp()]
    if store.runs_noted_lost():  # these are then the only trace of what that run was delivered
        unlisted = [each for each in unlisted if store.stage(each.name).record.recipe.get("step") != "ingest"]
    needed = _files_needed(store, [each.name for each in folders if each not in unlisted], plan.tables)
    found = {
        DRAFTS: _files_of(store, old_results) - needed,
        ROWS: _files_of(store, old_rows) - needed,
        REPORTS: {path for run in drafts for path in _report_of(workspace, run) if path.exists()},
    }
    found[ROWS] -= found[DRAFTS]
    found[UNLISTED] = {*unlisted, *store.part_folder.glob("*.parquet")} - needed - found[DRAFTS] - found[ROWS]
    plan.removals = [Removal(what, tuple(sorted(paths)), _size(paths)) for what, paths in found.items() if paths]
    return plan


def _analysis_stages(runs: Iterable[Manifest]) -> set[str]:
    return {use.key for run in runs for outcome in run.outcomes if not outcome.is_dataset for use in outcome.stages}


def _row_stages(runs: Iterable[Manifest]) -> set[str]:
    return {key for run in runs for outcome in run.outcomes if (key := outcome.key_of("ingest"))}


def _rows_in_use(runs: Sequence[Manifest]) -> set[str | None]:
    """Those behind the current figures, those last delivered, and those that the next delivery is compared with."""
    kept = []
    for name, result in current_results(runs).items():
        kept += [outcome for outcome in result.run.outcomes if outcome.is_dataset]
        if result.outcome.is_dataset:
            accepted = [*last_accepted(runs, name), *last_accepted(runs, name, other_than=contents(result.outcome))]
            kept += [each.outcome for each in accepted]
    return {outcome.key_of("ingest") for outcome in kept}


def _files_needed(store: Store, keys: Iterable[str], removed: dict[str, list[str]]) -> set[Path]:
    stages = map(store.stage, keys)
    return {
        path
        for stage in stages
        for table in stage.tables
        if table not in removed.get(stage.key, ())
        for path in stage.files(table)
    }


def _files_of(store: Store, keys: Iterable[str]) -> set[Path]:
    """With any that an earlier pruning was stopped from removing."""
    stages = map(store.stage, keys)
    named = (path for stage in stages for table in (*stage.tables, *stage.pruned) for path in stage.files(table))
    return {path for path in named if path.exists()}


def _report_of(workspace: Workspace, run: Manifest) -> Iterator[Path]:
    yield from (workspace.reports / run.run_id / name for name in FILES)
    yield record_path(workspace, run.run_id)


def _size(paths: Iterable[Path]) -> int:
    return sum(file.stat().st_size for path in paths for file in (path.iterdir() if path.is_dir() else [path]))


def _carry_out(workspace: Workspace, plan: Plan, older_than: timedelta) -> None:
    """Nothing is removed until the stages and the views have let go of it, so a crash leaves no damage."""
    store = workspace.store
    store.create()
    for key, tables in plan.tables.items():
        stage = store.stage(key)
        store.write(stage.folder / PRUNED_FILE, sealed(Pruning(tables=(*stage.pruned, *tables))))
    freed = sum(removal.bytes for removal in plan.removals)
    record_and_show(workspace, TABLES, act("prune", None, f"{freed:,} bytes, older than {older_than.days} days"))
    # A report's record goes before its files, which would else count as missing.
    paths = sorted((path for each in plan.removals for path in each.paths), key=lambda path: path.suffix != ".json")
    with store.scratch() as scratch:
        for path in paths:
            if path.is_dir():
                shutil.rmtree(path.rename(scratch / path.name))
            else:
                path.unlink()
            if path.parent.parent == workspace.reports:
                with suppress(OSError):  # it stays if it holds a file of the user's
                    path.parent.rmdir()
