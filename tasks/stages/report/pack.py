"""The close pack: all that the page and the workbook show, gathered once."""

from collections.abc import Sequence
from dataclasses import dataclass

from tasks.analyses.registry import ANALYSES
from tasks.run import Run
from tasks.stages.report.blocks import Chart, Grid, Note
from tasks.stages.report.lineage import lineage_grids
from tasks.stages.report.opening import HeadlineRow, Trust, lines_of, trust_in
from tasks.stages.report.parts import Part, part_of
from tasks.stages.report.quality import quality_blocks
from warehouse.storage.alerts import Attempt
from warehouse.storage.history import current_results
from warehouse.storage.manifest import Manifest
from warehouse.storage.run_tables import findings_of


@dataclass(frozen=True)
class Pack:
    title: str
    about: str
    trust: Trust
    lines: list[HeadlineRow]
    quality: list[Grid | Chart | Note]
    parts: list[Part]
    lineage: list[Grid]


def gather(run: Run, manifest: Manifest, alerts: Sequence[Attempt]) -> Pack:
    current = current_results(run.store.manifests())
    findings = findings_of(run.store, manifest.outcomes)
    analyses = [outcome for section in ANALYSES for outcome in manifest.outcomes if outcome.section == section]
    parts = [part_of(run, outcome, findings, current.get(outcome.name)) for outcome in analyses]
    about = f"Run {manifest.run_id}, started {manifest.started:%Y-%m-%d %H:%M} UTC"
    if manifest.requested_by:
        about += f", for {manifest.requested_by}"
    if manifest.reason:
        about += f": {manifest.reason}"
    return Pack(
        title=f"{run.workspace.root.name}: close" + (f" at {manifest.as_of}" if manifest.as_of else ""),
        about=about,
        trust=trust_in(manifest, parts, findings, alerts, current),
        lines=lines_of(run.store, manifest, parts),
        quality=quality_blocks(run.store, manifest, findings, alerts),
        parts=parts,
        lineage=lineage_grids(run, manifest),
    )
