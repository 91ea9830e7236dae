"""Publish: record the run in the store, and swap in a catalog that shows it."""

from datetime import UTC, datetime

from prefect import task

from tasks.analyses.registry import TABLES
from tasks.machinery.progress import watcher
from tasks.machinery.versions import machine, versions
from tasks.run import Run
from tasks.stages.declaring import ONCE, received
from warehouse.catalog.build import record_and_show
from warehouse.storage.history import standing_of
from warehouse.storage.manifest import Manifest, Outcome


@task(name="publish", task_run_name="publish", **ONCE)
def publish(run: Run, results: list[Outcome]) -> Manifest:
    """Record the outcome of every dataset and analysis. It is not retried, lest a run be recorded twice."""
    outcomes = received(results)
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
