"""Laying the sections out as one HTML page that needs no network and no script."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from tasks.registry import ANALYSES
from tasks.report.blocks import Grid, Section, column, grid
from tasks.report.numbers import shown, with_error
from tasks.report.quality import quality_blocks
from tasks.run import Run
from tasks.run_tables import findings_of, rows_of
from warehouse.alerts import Attempt
from warehouse.history import Result
from warehouse.manifest import Manifest, Outcome
from warehouse.settings import describe_money
from warehouse.tables import FILES, REFUSALS


@dataclass(frozen=True)
class Part:
    """One analysis in the report."""

    outcome: Outcome
    section: Section | None  # None where it gave no figures
    current: Result | None  # what the warehouse shows for it now

    @property
    def money(self) -> str:
        return describe_money(self.outcome.currency, self.outcome.unit)


def render_page(run: Run, manifest: Manifest, parts: Sequence[Part], alerts: Sequence[Attempt]) -> str:
    environment = Environment(
        loader=PackageLoader("tasks.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(shown=shown, with_error=with_error)
    findings = findings_of(run.store, manifest.outcomes)
    return environment.get_template("report.html").render(
        workspace=run.workspace.root.name,
        run=manifest,
        parts=sorted(parts, key=lambda part: list(ANALYSES).index(part.outcome.section)),
        troubled=[outcome for outcome in manifest.outcomes if outcome.status != "done"],
        counts={level: sum(row["severity"] == level for row in findings) for level in ("error", "warning", "info")},
        waived=sum(bool(row["waived_by"]) for row in findings),
        undelivered=[attempt for attempt in alerts if attempt.status == "undelivered"],
        quality=quality_blocks(run.store, manifest, findings, alerts),
        refusals={part.outcome.name: _refusals(run, part.outcome) for part in parts},
        lineage=[_assumptions(manifest), _files(run, manifest), _stages(manifest)],
    )


def _refusals(run: Run, outcome: Outcome) -> Grid:
    rows = rows_of(run.store, [outcome], REFUSALS)
    return grid(
        "Not estimated",
        rows,
        column("segment", "Segment"),
        column("item", "Figure"),
        column("reason", "Reason"),
    )


def _assumptions(manifest: Manifest) -> Grid:
    rows = [{"name": "seed", "given": str(manifest.settings["seed"])}]
    for outcome in manifest.outcomes:
        given = manifest.settings[outcome.section][outcome.short_name].items()
        rows.append(
            {
                "name": outcome.name,
                "given": "; ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given),
            }
        )
    return grid("Settings", rows, column("name", "Section"), column("given", "As given"), limit=len(rows))


def _files(run: Run, manifest: Manifest) -> Grid:
    rows = [{**row, "sha256": row["sha256"][:12]} for row in rows_of(run.store, manifest.outcomes, FILES)]
    counts = (column("rows_loaded", "Rows loaded", "count"), column("rows_set_aside", "Set aside", "count"))
    return grid(
        "Files relied on",
        rows,
        column("dataset", "Dataset"),
        column("file", "File"),
        *counts,
        column("sha256", "SHA-256"),
    )


def _stages(manifest: Manifest) -> Grid:
    rows = [{"name": outcome.name, **stage.model_dump()} for outcome in manifest.outcomes for stage in outcome.stages]
    fields = (
        column("name", "Section"),
        column("step", "Step"),
        column("key", "Stage"),
        column("reused", "Reused"),
    )
    return grid("Stages", rows, *fields, limit=len(rows), folded=True)
