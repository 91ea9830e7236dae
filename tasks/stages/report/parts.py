"""An analysis's part of the report. Drawing is slow, so what is drawn is stored and reused like any stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from keelmark._wording import some_of
from tasks.machinery.versions import versions
from tasks.run import Run
from tasks.stages.report.blocks import Grid, Section, column, grid
from tasks.stages.report.contents import SECTIONS
from tasks.stages.report.sections import SectionInput
from warehouse.settings import describe_money
from warehouse.storage.history import Result
from warehouse.storage.manifest import Outcome
from warehouse.storage.run_tables import rows_of
from warehouse.storage.stage import StageWriter
from warehouse.storage.store import Store
from warehouse.tables import REFUSALS

SECTION_FILE = "section.json"
_PLACE = ("segment", "column_name", "origin", "age", "valuation")


@dataclass(frozen=True)
class Part:
    outcome: Outcome
    section: Section | None  # None where it gave no figures
    refusals: Grid
    current: Result | None  # what the warehouse shows for it now

    @property
    def title(self) -> str:
        return self.section.title if self.section else self.outcome.section.replace("_", " ").capitalize()

    @property
    def money(self) -> str:
        by_segment = f"{some_of(self.outcome.currencies)} by segment" if self.outcome.currencies else None
        return describe_money(self.outcome.currency or by_segment, self.outcome.unit)

    @property
    def basis(self) -> str:
        dated = f"as of {self.outcome.as_of}" if self.outcome.as_of else "no valuation date"
        unit = self.section.unit if self.section else ""
        return f"{unit or self.money or 'No currency stated'}, {dated}"

    @property
    def trouble(self) -> str | None:
        if self.outcome.status == "done":
            return None
        status = "Partly blocked" if self.outcome.status == "partial" else self.outcome.status.capitalize()
        trouble = f"{status}. {self.outcome.reason}"
        if self.current and not self.section:
            trouble += f" The warehouse still shows the stale figures of run {self.current.run.run_id}."
        return trouble


def part_of(run: Run, outcome: Outcome, findings: Sequence[dict[str, Any]], current: Result | None) -> Part:
    fields = (column("segment", "Segment"), column("item", "Figure"), column("reason", "Reason"))
    refusals = grid("Not estimated", rows_of(run.store, [outcome], REFUSALS), *fields, limit=15)
    section = section_of(run.store, subject_of(run, outcome, findings)) if outcome.is_usable else None
    return Part(outcome, section, refusals, current)


def subject_of(run: Run, outcome: Outcome, findings: Sequence[dict[str, Any]]) -> SectionInput[Any]:
    suspects = [
        {key: row[key] for key in _PLACE}
        for row in findings
        if row["source"] in outcome.inputs and row["severity"] != "info" and (row["origin"] or row["valuation"])
    ]
    return SectionInput(run.results_of(outcome), suspects)


def section_of(store: Store, subject: SectionInput[Any]) -> Section:
    outcome = subject.outcome
    recipe = {"name": outcome.name, "previous_step": outcome.stages[-1].key, "suspects": subject.suspects}
    return drawn_once(store, recipe, lambda: SECTIONS[outcome.section](subject))


def drawn_once(store: Store, recipe: dict[str, Any], draw: Callable[[], Section]) -> Section:
    def build(out: StageWriter) -> None:
        (out.folder / SECTION_FILE).write_text(draw().model_dump_json(), encoding="utf-8")

    stage, _ = store.reuse_or_build({"step": "report", "versions": versions(), **recipe}, build)
    return Section.model_validate_json((stage.folder / SECTION_FILE).read_bytes())
