"""Publish: record the run in the store, and swap in a catalog that shows it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import duckdb

from tasks.registry import TABLES
from tasks.run import Run
from tasks.running.progress import watcher
from tasks.running.versions import machine, versions
from warehouse.catalog.build import record_and_show
from warehouse.catalog.layout import empty_catalog
from warehouse.storage.history import standing_of
from warehouse.storage.manifest import Manifest, Outcome


def prepare_catalog(run: Run) -> None:
    """Lay out a new store's catalog while the stages work. Should that fail, publishing tries again and says why."""
    with suppress(OSError, duckdb.Error):
        empty_catalog(run.store, tuple(TABLES))


def publish(run: Run, outcomes: Sequence[Outcome]) -> Manifest:
    with run.store.lock():
        manifest = Manifest(
            run_id=run.run_id,
            command=run.command,
            started=run.started,
            finished=datetime.now(UTC),
            requested_as_of=run.as_of,
            standing="draft" if run.is_draft else "published",
            overrides=tuple(map(_without_secrets, run.overrides)),
            only=run.only,
            settings=run.settings.for_manifest(),
            configured=(*run.settings.datasets, *run.settings.analyses),
            versions=versions(),
            outcomes=tuple(outcomes),
            today=run.today,
            requested_by=run.requested_by,
            reason=run.reason,
            flow_run_id=run.flow_run_id,
            machine=machine(),
            runs_before=len(run.earlier_runs),
        )
        manifest = manifest.model_copy(update={"standing": standing_of(manifest, run.store.manifests())})
        record_and_show(run.workspace, TABLES, manifest)
    watcher().finished("publish", manifest.standing if run.command == "run" else "findings stored")
    return manifest


def _without_secrets(override: str) -> str:
    key = override.partition("=")[0].strip()
    return f"{key}=(withheld)" if key.partition(".")[0] == "owners" else override.strip()
