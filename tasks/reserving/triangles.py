"""The first step: from a dataset's rows to triangles and exposures."""

from dataclasses import dataclass
from datetime import date

from keelmark import UsageError
from keelmark._wording import nearest
from tasks.job import Job
from tasks.reserving.settings import GRAIN_MONTHS, ReservingSettings, TriangleSettings
from tasks.reserving.tables import ORIGIN_EXPOSURES, TRIANGLES
from warehouse.database import Connection, parquet
from warehouse.dataset import Dataset, Selection
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.triangles.cells import (
    Cells,
    claimless_segments,
    delivered_cells,
    delivered_exposures,
    joined_exposures,
    lagging_segments,
    uneven_parts,
)
from warehouse.triangles.transactions import Grid, cut_histories, transaction_cells

NOT_CUMULATIVE = ("outstanding", "open_count", "premium", "exposure")
PARTS = {"incurred": {"paid", "outstanding"}, "paid": {"incurred", "outstanding"}}


@dataclass(frozen=True)
class Source:
    cells: Cells
    measure: str
    exposures: str | None  # SQL


def build_triangles(job: Job[ReservingSettings]) -> None:
    settings, selection = job.settings, job.select(job.settings.dataset)
    exposures = job.datasets[settings.exposure_dataset] if settings.exposure_dataset else None
    source = source_of(job.connection, selection, settings, job.as_of, exposures)
    job.out.write_query(TRIANGLES, source.cells.query)
    if source.exposures:
        job.out.write_query(ORIGIN_EXPOSURES, source.exposures)
    stored = parquet(job.out.folder / f"{TRIANGLES.name}.parquet")
    findings = [*source.cells.findings, *lagging_segments(job.connection, stored, source.measure)]
    if exposures:
        findings += claimless_segments(job.connection, stored, f"({source.exposures})")
    for finding in findings:
        if finding.segment is None or finding.segment not in selection.blocked:
            job.report(finding)
    job.out.facts.update(measure=source.measure, origin_months=source.cells.origin_months)


def source_of(
    connection: Connection,
    selection: Selection,
    settings: TriangleSettings,
    as_of: date | None,
    exposure_dataset: Dataset | None = None,
) -> Source:
    dataset, measure, exposures = selection.dataset, settings.measure, None
    if dataset.facts["kind"] == "triangle":
        for name in ("origin_grain", "age_grain", "year_end"):
            if getattr(settings, name):
                raise UsageError(f"{name}: dataset {dataset.name} is a triangle already, with its own. Remove it.")
        if measure and not (measure in PARTS and PARTS[measure] <= set(dataset.columns)):
            measure = dataset.number_column(measure, "measure")
        cells = delivered_cells(connection, selection, measure)
        exposures = None if exposure_dataset else delivered_exposures(selection, settings.exposure)
    else:
        origin_months = GRAIN_MONTHS[settings.origin_grain or "year"]
        grid = Grid(origin_months, GRAIN_MONTHS.get(settings.age_grain or "", origin_months), settings.year_end or 12)
        doubts = cut_histories(connection, dataset, settings.where)
        cells = transaction_cells(connection, selection, grid, as_of=as_of, closed_statuses=settings.closed_statuses)
        cells.findings.extend(doubts)
        if measure and measure not in cells.measures:
            raise UsageError(f'measure: these transactions do not give "{measure}". {nearest(measure, cells.measures)}')
    if exposure_dataset:
        rows = exposure_dataset.select(connection, where=settings.where, segment_by=selection.segment_by)
        exposures = joined_exposures(connection, rows, settings.exposure, cells, dataset)
    measure = measure or _default_measure(cells.measures)
    if measure in NOT_CUMULATIVE:
        raise UsageError(f'measure: "{measure}" does not grow to an ultimate. Project paid, incurred or a count.')
    if dataset.facts.get("cumulative") is False and measure not in DEVELOPING_MEASURES:
        raise UsageError(
            f'measure: dataset {dataset.name} holds movements, and "{measure}" is not among those that are added up. '
            f'Read it as paid or incurred, with columns = {{ paid = "{measure}" }} on a dataset of its own.'
        )
    if dataset.facts["kind"] == "triangle":
        cells.findings.extend(uneven_parts(connection, selection, measure))
    return Source(cells, measure, exposures)


def _default_measure(measures: tuple[str, ...]) -> str:
    growing = (name for name in ("paid", "incurred", *measures) if name in measures and name not in NOT_CUMULATIVE)
    return next(growing, measures[0])
