"""The last task of a close: write the run's report."""

from dataclasses import dataclass
from pathlib import Path

from keelmark._imports import import_now
from tasks.analyse import results_of
from tasks.progress import watcher
from tasks.report.blocks import Section
from tasks.report.page import Part, render_page
from tasks.run import Run
from tasks.versions import versions
from warehouse.alerts import Attempt
from warehouse.files import write_atomically
from warehouse.history import current_results
from warehouse.manifest import Manifest, Outcome
from warehouse.stage import StageWriter

SECTION_FILE = "section.json"


@dataclass(frozen=True)
class Report:
    path: Path
    parts: list[Part]


def report(run: Run, manifest: Manifest, alerts: list[Attempt]) -> Report:
    """`reports/latest` follows the published runs; a draft's report stays in its own folder."""
    watcher().started("report")
    current = current_results(run.store.manifests())
    parts = [
        Part(outcome, _section(run, outcome) if outcome.is_usable else None, current.get(outcome.name))
        for outcome in manifest.outcomes
        if not outcome.is_dataset
    ]
    page = render_page(run, manifest, parts, alerts)
    path = run.workspace.reports / run.run_id / "report.html"
    with run.store.scratch() as scratch, run.store.lock():
        write_atomically(path, page, scratch=scratch)
        published = [
            other.run_id for other in run.store.manifests() if other.command == "run" and other.standing == "published"
        ]
        if published[-1:] == [run.run_id]:
            path = run.workspace.reports / "latest" / path.name
            write_atomically(path, page, scratch=scratch)
    watcher().finished("report", "written")
    return Report(path, parts)


def _section(run: Run, outcome: Outcome) -> Section:
    """Drawing is slow, so a section is stored and reused like any stage."""

    def build(out: StageWriter) -> None:
        section = import_now(f"tasks.report.sections.{outcome.section}").section(results_of(run, outcome))
        (out.folder / SECTION_FILE).write_text(section.model_dump_json(), encoding="utf-8")

    recipe = {
        "name": outcome.name,
        "step": "report",
        "versions": versions(),
        "previous_step": outcome.stages[-1].key,
    }
    stage, _ = run.store.reuse_or_build(recipe, build)
    return Section.model_validate_json((stage.folder / SECTION_FILE).read_bytes())
