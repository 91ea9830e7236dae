"""The last task of a close: write the run's report, as a page and as a workbook."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from prefect import task

from tasks.machinery.progress import log, watcher
from tasks.run import Run
from tasks.settings.recorded import settings_from
from tasks.stages.declaring import RETRIED
from tasks.stages.report.pack import gather
from tasks.stages.report.page import render_page
from tasks.stages.report.parts import Part
from tasks.stages.report.workbook import render_workbook
from warehouse.reports import LATEST, PAGE, WORKBOOK, keep_report, lacks_report, run_for_latest, show_latest
from warehouse.storage.alerts import Attempt, last_attempts
from warehouse.storage.manifest import Manifest
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Report:
    path: Path  # of the page; the workbook lies beside it
    parts: list[Part]
    left_old: list[Path]  # copies in `latest` that another program held open


@task(name="report", task_run_name="report", **RETRIED)
def report(run: Run, manifest: Manifest, alerts: list[Attempt]) -> Report:
    """`reports/latest` follows the published runs; a draft's report stays in its own folder."""
    watcher().started("report")
    workspace = run.workspace
    parts = _write(run, manifest, alerts)
    _write_those_cut_off(workspace)
    left_old = show_latest(workspace)
    folder = LATEST if run_for_latest(workspace) == run.run_id and not left_old else run.run_id
    watcher().finished("report", "written")
    return Report(workspace.reports / folder / PAGE, parts, left_old)


def write_again(workspace: Workspace, manifest: Manifest) -> None:
    """A past run's report, from its stored results and with its own settings."""
    settings = settings_from(manifest.run_id, manifest.settings)
    run = Run(workspace.root, as_of=manifest.requested_as_of, only=manifest.only, settings=settings)
    run.prepare()
    alerts = [each for each in last_attempts(workspace.store.alert_records()) if each.run_id == manifest.run_id]
    _write(run, manifest, alerts)


def _write(run: Run, manifest: Manifest, alerts: Sequence[Attempt]) -> list[Part]:
    pack = gather(run, manifest, alerts)
    keep_report(run.workspace, manifest.run_id, {PAGE: render_page(pack).encode(), WORKBOOK: render_workbook(pack)})
    return pack.parts


def _write_those_cut_off(workspace: Workspace) -> None:
    runs = workspace.store.manifests()
    at_work = workspace.store.at_work()
    for manifest in runs:
        if manifest.run_id in at_work or not lacks_report(workspace, manifest):
            continue
        try:
            write_again(workspace, manifest)
        except Exception as error:  # trouble with an old run must not cost this one its report
            log.warning("warning: run %s has no report, and none can be written. %s", manifest.run_id, error)
        else:
            log.warning("Run %s was cut off after it published. Its report has now been written.", manifest.run_id)
