"""The last task of a close: write the run's report, as a page and as a workbook."""

from dataclasses import dataclass
from pathlib import Path

from prefect import task

from tasks.machinery.progress import watcher
from tasks.run import Run
from tasks.stages.declaring import RETRIED
from tasks.stages.report.pack import gather
from tasks.stages.report.page import render_page
from tasks.stages.report.parts import Part
from tasks.stages.report.workbook import render_workbook
from warehouse.storage.alerts import Attempt
from warehouse.storage.files import write_atomically
from warehouse.storage.manifest import Manifest

PAGE = "report.html"
WORKBOOK = "report.xlsx"


@dataclass(frozen=True)
class Report:
    path: Path  # of the page; the workbook lies beside it
    parts: list[Part]
    left_old: list[Path]  # copies in `latest` that another program held open


@task(name="report", task_run_name="report", **RETRIED)
def report(run: Run, manifest: Manifest, alerts: list[Attempt]) -> Report:
    """`reports/latest` follows the published runs; a draft's report stays in its own folder."""
    watcher().started("report")
    pack = gather(run, manifest, alerts)
    folder = run.workspace.reports / run.run_id
    left_old = []
    files: dict[str, str | bytes] = {PAGE: render_page(pack), WORKBOOK: render_workbook(pack)}
    with run.store.scratch() as scratch, run.store.lock():
        for name, content in files.items():
            write_atomically(folder / name, content, scratch=scratch)
        if _is_last_published(run):
            latest = run.workspace.reports / "latest"
            for name, content in files.items():
                try:
                    write_atomically(latest / name, content, scratch=scratch)
                except PermissionError:  # Excel on Windows lets nobody replace a file that it has open
                    left_old.append(latest / name)
            folder = folder if left_old else latest
    watcher().finished("report", "written")
    return Report(folder / PAGE, pack.parts, left_old)


def _is_last_published(run: Run) -> bool:
    closes = [each for each in run.store.manifests() if each.command == "run" and each.standing == "published"]
    return bool(closes) and closes[-1].run_id == run.run_id
