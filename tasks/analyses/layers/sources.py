"""Reading the losses, and the rows of other datasets that go with each of their segments."""

import pandas as pd

import keelmark as km
from keelmark._advice import sentence, to_assume, to_set
from keelmark._wording import nearest
from tasks.analyses.layers.settings import LayersSettings
from tasks.machinery.job import Job
from warehouse.database import identifier, literal
from warehouse.findings import Finding
from warehouse.scope.scope import Scope
from warehouse.scope.side_table import SideTable


class SideRows:
    """Some columns of a side table, by the segment of the losses that they go with."""

    def __init__(self, table: SideTable, columns: str) -> None:
        self.table = table
        query = f"SELECT coalesce(_segment, '') AS part, {columns}, _file, _row FROM {table.scope.rows} ORDER BY ALL"
        self.rows = table.scope.connection.execute(query).df()
        self._of_part = dict(iter(self.rows.groupby("part")))

    def of(self, segment: str | None) -> pd.DataFrame:
        part = self.table.part_for(segment) or ""
        if part not in self._of_part:
            raise km.Refusal(f"No row of dataset {self.table.scope.name} goes with these losses. Check its segments.")
        return self._of_part[part]


def require_firms(losses: Scope) -> None:
    if "firm" not in losses.schema.columns:
        advice = to_set("columns", column="firm", dataset=losses.name)
        raise km.UsageError(f"dataset: {losses.name} needs a firm column. {sentence(advice)}", advice=advice)


def read_losses(job: Job[LayersSettings], losses: Scope) -> dict[str | None, pd.DataFrame]:
    dataset = losses.schema
    development = job.settings.development
    columns = f"firm, date, amount, {_threshold(losses)}"
    known = "true"
    if development and development.report_date:
        name = dataset.column(development.report_date, "development.report_date")
        if dataset.types[name] != "date":
            advice = to_set("types", "date", column=name, dataset=dataset.name)
            raise km.UsageError(
                f'development.report_date: column "{development.report_date}" of dataset {dataset.name} does not hold '
                f"dates alone. {sentence(advice)}",
                advice=advice,
            )
        if name in losses.filtered_on and not development.valued_at:
            advice = to_assume("development.valued_at")
            raise km.UsageError(
                f'where: "{job.settings.where}" picks losses by the date of their report, so the day up to which they '
                f"are known is not. {sentence(advice)}",
                advice=advice,
            )
        # A report dated by its year or month is known by the end of that.
        length = f"INTERVAL {months} MONTH - INTERVAL 1 DAY" if (months := dataset.grains.get(name)) else "0"
        columns += f", ({identifier(name)} + {length})::DATE AS reported"
        if ends := [day for day in (job.as_of, development.valued_at) if day]:
            known = f"coalesce(({identifier(name)} + {length})::DATE <= DATE {literal(min(ends))}, true)"
    query = f"SELECT _segment, {columns}, _file, _row FROM {losses.rows} WHERE {known} ORDER BY ALL"
    groups = job.connection.execute(query).df().groupby("_segment", dropna=False)
    if not len(groups.indices):
        raise km.Refusal(f"No loss of dataset {dataset.name} had been reported by then.")
    return {name if isinstance(name, str) else None: rows for name, rows in groups}


def read_exposures(job: Job[LayersSettings], losses: Scope) -> SideRows:
    settings = job.settings
    table = job.scopes.beside(losses, settings.exposures, where=settings.exposures_where)
    schema = table.scope.schema
    client = schema.column(settings.client, "client")
    _check_names(job, table.scope, client)
    table.require_same_firms("pick the same firms with exposures_where")
    filtered = [name for name in table.unmatched if name in losses.filtered_on]
    if filtered and not table.has_own_filter:
        advice = to_assume("exposures_where", "true")
        message = (
            f'Dataset {schema.name} has no column "{filtered[0]}", so where leaves out none of its exposure by that. '
            f"If it drops firms or years, do the same with exposures_where; if not, {advice}."
        )
        job.report(Finding("all_exposure_counted", "warning", message, advice=advice))
    for finding in table.assumed_money() if "threshold" in schema.columns else ():
        job.report(finding)
    exposure = schema.number_column(settings.exposure, "exposure")
    is_money = settings.inflation and settings.inflation.exposure
    columns = (
        f"firm, period, CASE WHEN {identifier(client)} NOT NULL THEN {schema.segment_label([client])} END AS client, "
        f"{table.scope.amount(exposure) if is_money else f'{identifier(exposure)}::DOUBLE'} AS exposure, "
        + _threshold(table.scope)
    )
    return SideRows(table, columns)


def exposures_of(exposures: SideRows, segment: str | None) -> pd.DataFrame:
    """With their thresholds in the losses' money."""
    rows = exposures.of(segment)
    if rows["threshold"].isna().all():
        return rows
    return rows.assign(threshold=exposures.table.conversion(segment).of(rows["threshold"]))


def _threshold(scope: Scope) -> str:
    if "threshold" not in scope.schema.columns:
        return "NULL::DOUBLE AS threshold"
    return f"{scope.amount(scope.schema.number_column('threshold', 'threshold'))} AS threshold"


def _check_names(job: Job[LayersSettings], exposures: Scope, column: str) -> None:
    settings = job.settings
    query = f"SELECT DISTINCT {exposures.schema.segment_label([column])} FROM {exposures.unfiltered} ORDER BY 1"
    codes = [code for (code,) in job.connection.execute(query).fetchall()]
    names = [settings.client_names.get(code, code) for code in codes]
    thresholds = settings.reporting_threshold if isinstance(settings.reporting_threshold, dict) else {}
    for setting, given, known in (
        ("client_names", list(settings.client_names), codes),
        ("next_exposure", list(settings.next_exposure), names),
        ("reporting_threshold", list(thresholds), names),
    ):
        if unknown := sorted(set(given).difference(known)):
            raise km.UsageError(
                f'{setting}: dataset {exposures.name} has no client "{unknown[0]}". {nearest(unknown[0], known)}'
            )
