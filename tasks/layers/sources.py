"""Reading the losses, and the rows of other datasets that go with each of their segments."""

from collections.abc import Mapping

import pandas as pd

import keelmark as km
from keelmark._wording import nearest
from tasks.job import Blocked, Job
from tasks.layers.settings import LayersSettings
from tasks.loss_models.sources.settings import RecordingSettings
from tasks.loss_models.sources.window import require_ends_that_where_cuts
from warehouse.database import identifier, literal
from warehouse.dataset import Dataset, Selection
from warehouse.findings import Finding


class Companion:
    """A dataset beside the losses. It is split by those of their segment columns that it has."""

    def __init__(
        self, job: Job[LayersSettings], name: str, losses: Selection, columns: str, where: str | None = None
    ) -> None:
        self.dataset = job.datasets[name]
        shared = [column for column in losses.segment_by if column in self.dataset.columns]
        selection = self.dataset.select(job.connection, where=where, segment_by=shared, as_of=job.as_of)
        self._blocked = {part or "" for part in selection.blocked}
        matches = (
            f"SELECT DISTINCT _segment, coalesce({losses.dataset.segment_label(shared)}, '') FROM {losses.relation}"
        )
        self._parts: Mapping[str | None, str] = dict(job.connection.execute(matches).fetchall())
        query = f"SELECT coalesce(_segment, '') AS part, {columns}, _file, _row FROM {selection.relation} ORDER BY ALL"
        self.rows = job.connection.execute(query).df()
        self._of_part = dict(iter(self.rows.groupby("part")))

    def of(self, segment: str | None) -> pd.DataFrame:
        if (part := self._parts[segment]) in self._blocked:
            raise Blocked(f"It needs rows of dataset {self.dataset.name} that are blocked.")
        if part not in self._of_part:
            raise km.Refusal(f"No row of dataset {self.dataset.name} goes with these losses. Check its segments.")
        return self._of_part[part]


def read_losses(job: Job[LayersSettings], losses: Selection) -> dict[str | None, pd.DataFrame]:
    dataset, development = losses.dataset, job.settings.development
    if "firm" not in dataset.columns:
        raise km.UsageError(f'dataset: {dataset.name} needs a firm column. Set columns = {{ firm = "..." }} on it.')
    columns, known = f"firm, date, amount, {_threshold(dataset, dataset)}", "true"
    if development and development.report_date:
        name = dataset.column(development.report_date, "development.report_date")
        if dataset.facts["types"][name] != "date":
            raise km.UsageError(
                f'development.report_date: column "{development.report_date}" of dataset {dataset.name} does not hold '
                f'dates alone. Set types = {{ {name} = "date" }} on the dataset.'
            )
        if name in dataset.columns_in(job.settings.where) and not development.valued_at:
            raise km.UsageError(
                f'where: "{job.settings.where}" picks losses by the date of their report, so the day up to which they '
                "are known is not. Set development.valued_at."
            )
        # A report dated by its year or month is known by the end of that.
        length = f"INTERVAL {months} MONTH - INTERVAL 1 DAY" if (months := dataset.facts["grains"].get(name)) else "0"
        columns += f", ({identifier(name)} + {length})::DATE AS reported"
        if ends := [day for day in (job.as_of, development.valued_at) if day]:
            known = f"coalesce(({identifier(name)} + {length})::DATE <= DATE {literal(min(ends))}, true)"
    query = f"SELECT _segment, {columns}, _file, _row FROM {losses.relation} WHERE {known} ORDER BY ALL"
    groups = job.connection.execute(query).df().groupby("_segment", dropna=False)
    if not len(groups.indices):
        raise km.Refusal(f"No loss of dataset {dataset.name} had been reported by then.")
    return {name if isinstance(name, str) else None: rows for name, rows in groups}


def read_exposures(job: Job[LayersSettings], losses: Selection) -> Companion:
    settings, dataset = job.settings, job.datasets[job.settings.exposures]
    client = dataset.column(settings.client, "client")
    columns = (
        f"firm, period, CASE WHEN {identifier(client)} NOT NULL THEN {dataset.segment_label([client])} END AS client, "
        f"{identifier(dataset.number_column(settings.exposure, 'exposure'))}::DOUBLE AS exposure, "
        + _threshold(dataset, losses.dataset)
    )
    _check_names(job, dataset, client)
    return Companion(job, settings.exposures, losses, columns, _where(job, dataset, losses))


def where_if_it_fits(job: Job[LayersSettings], dataset: Dataset) -> str | None:
    if where := job.settings.where:
        try:
            dataset.condition(job.connection, where)
        except km.UsageError:
            return None
    return where


def _threshold(dataset: Dataset, losses: Dataset) -> str:
    """SQL for it in the losses' unit, which is also that of a dataset that states none."""
    if "threshold" not in dataset.columns:
        return "NULL::DOUBLE AS threshold"
    theirs, ours = dataset.money, losses.money
    if theirs.currency and ours.currency and theirs.currency != ours.currency:
        raise km.UsageError(
            f"exposures: the thresholds of dataset {dataset.name} are in {theirs.currency} and the losses in "
            f"{ours.currency}. Give both in one currency."
        )
    column = f"{dataset.number_column('threshold', 'threshold')}::DOUBLE"
    if theirs.unit and (ratio := theirs.unit_size / ours.unit_size) != 1:
        column += f" * {ratio:.0f}" if ratio > 1 else f" / {1 / ratio:.0f}"
    return f"{column} AS threshold"


def _where(job: Job[LayersSettings], exposures: Dataset, losses: Selection) -> str | None:
    """A firm or year whose losses are left out must not stay in as one that had none."""
    settings, shared = job.settings, where_if_it_fits(job, exposures)
    if settings.where and not shared:
        recording = settings.model_dump(include={"where", "observed_from", "observed_to"})
        require_ends_that_where_cuts(job, RecordingSettings(**recording), losses.dataset)
        if not settings.exposures_where:
            message = (
                f'"{settings.where}" cannot be applied to dataset {exposures.name}, so all its exposure counts. If it '
                'drops firms or years, do the same with exposures_where; if not, set exposures_where = "true".'
            )
            job.report(Finding("all_exposure_counted", "warning", message))
    return settings.exposures_where or shared


def _check_names(job: Job[LayersSettings], exposures: Dataset, column: str) -> None:
    settings = job.settings
    query = f"SELECT DISTINCT {exposures.segment_label([column])} FROM {exposures.relation} ORDER BY 1"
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
