"""Publish: record the run in the store, and swap in a catalog that shows it."""

from datetime import UTC, datetime

from prefect import task

from tasks.analyses.registry import TABLES
from tasks.machinery.progress import watcher
from tasks.machinery.versions import machine, versions
from tasks.run import Run
from tasks.stages.declaring import RETRIED, received
from tasks.stages.delivered import without_part_files
from warehouse.catalog.build import record_and_show, refresh_catalog
from warehouse.storage.history import standing_of
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.store import FORMAT_VERSION


@task(name="publish", task_run_name="publish", **RETRIED)
def publish(run: Run, results: list[Outcome]) -> Manifest:
    """Record the outcome of every dataset and analysis."""
    outcomes = without_part_files(run, received(results))
    with run.store.lock():
        earlier = run.store.manifests()
        for recorded in earlier:
            if recorded.run_id == run.run_id:  # by an attempt that failed afterwards
                refresh_catalog(run.workspace, TABLES)
                return recorded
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
            format=FORMAT_VERSION,
        )
        manifest = manifest.model_copy(update={"standing": standing_of(manifest, earlier)})
        record_and_show(run.workspace, TABLES, manifest)
    watcher().finished("publish", manifest.standing if run.command == "run" else "findings stored")
    return manifest


def _without_secrets(override: str) -> str:
    key = override.partition("=")[0].strip()
    return f"{key}=(withheld)" if key.partition(".")[0] == "owners" else override.strip()
