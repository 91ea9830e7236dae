"""The time over which a source recorded its losses."""

from datetime import date, timedelta
from typing import Any

import keelmark as km
from tasks.job import Job
from tasks.loss_models.sources.settings import RecordingSettings
from warehouse.database import first_row
from warehouse.dataset import Dataset, Selection
from warehouse.reading.dates import month_end


def observation_window(job: Job[Any], settings: RecordingSettings, selection: Selection) -> "km.frequency.Window":
    """Judged on the whole dataset, so that a quiet segment keeps its years without a loss.

    Where a dataset names each loss's source, the other sources' years do not count.
    """
    dataset = selection.dataset
    _require_ends_that_where_cuts(job, settings, dataset)
    query = f"SELECT min(date), max(date), count(*) FROM {dataset.relation} AS loss"
    if "source" in dataset.columns:
        query += f" SEMI JOIN {selection.relation} AS used ON loss.source IS NOT DISTINCT FROM used.source"
    first, last, losses = first_row(job.connection, query)
    months = dataset.facts["grains"]["date"]
    seen = km.frequency.Window.around(first, month_end(last, months - 1) if months else last, losses)
    first_day = (
        _start_of_next_whole_period(settings.observed_from, months) if settings.observed_from else seen.first_day
    )
    last_day = settings.observed_to or seen.last_day
    if last > last_day:  # it cuts the record short, and does not say where the record ends
        last_day = _end_of_last_whole_period(last_day, months)
    if job.as_of and job.as_of < last_day:
        last_day = _end_of_last_whole_period(job.as_of, months)
    return km.frequency.Window(first_day, last_day)


def _require_ends_that_where_cuts(job: Job[Any], settings: RecordingSettings, dataset: Dataset) -> None:
    """Years that `where` drops would otherwise count as years without a loss."""
    named = dataset.columns_in(settings.where)
    if not settings.where or not any(
        dataset.facts["types"][name] == "date" or "year" in name.lower() for name in named
    ):
        return
    picked = f"FILTER {dataset.condition(job.connection, settings.where)}"
    ends = f"SELECT min(date) {picked} > min(date), max(date) {picked} < max(date) FROM {dataset.relation}"
    cuts = zip(("observed_from", "observed_to"), first_row(job.connection, ends), strict=True)
    if unstated := [end for end, is_cut in cuts if is_cut and getattr(settings, end) is None]:
        raise km.UsageError(
            f'where: "{settings.where}" picks losses of dataset {dataset.name} by date, so the time over which they '
            f"were counted is not known. Set {' and '.join(unstated)}."
        )


def _start_of_next_whole_period(day: date, months: int) -> date:
    start = _end_of_last_whole_period(day - timedelta(1), months) + timedelta(1)
    return day if start == day else month_end(start, months - 1) + timedelta(1)


def _end_of_last_whole_period(day: date, months: int) -> date:
    """A loss dated by its year alone cannot be placed before or after a day within that year."""
    if not months:
        return day
    next_day = day + timedelta(1)
    return date(next_day.year, (next_day.month - 1) // months * months + 1, 1) - timedelta(1)
