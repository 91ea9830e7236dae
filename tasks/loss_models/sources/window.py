"""The time over which a source recorded its losses."""

from datetime import date, timedelta
from typing import Any

import keelmark as km
from tasks.job import Job
from tasks.loss_models.sources.settings import RecordingSettings
from warehouse.database import first_row, identifier, literal
from warehouse.dataset import Dataset, Selection
from warehouse.periods import end_before
from warehouse.reading.dates import month_end

# Losses are strays if they are this few, and parted from the rest by so long a silence, with so many losses due in it.
_STRAY_SHARE, _STRAY_DAYS, _STRAY_LOSSES_DUE = 0.02, 3 * 366, 20


def observation_window(
    job: Job[Any], settings: RecordingSettings, selection: Selection, as_of: date | None
) -> "km.frequency.Window":
    """Judged on the whole dataset, so that a quiet segment keeps its years without a loss.

    Where a dataset names each loss's source, the other sources' years do not count.
    """
    dataset = selection.dataset
    require_ends_that_where_cuts(job, settings, dataset)
    rows = f"{dataset.relation} AS loss"
    if "source" in dataset.columns:
        rows += f" SEMI JOIN {selection.relation} AS used ON loss.source IS NOT DISTINCT FROM used.source"
    first, last, losses = first_row(job.connection, f"SELECT min(date), max(date), count(*) FROM {rows}")
    months = dataset.facts["grains"]["date"]
    # Some losses may be dated more finely than the rest. One that starts no period is of those.
    is_period = months and _start_of_next_whole_period(last, months) == last
    seen = km.frequency.Window.around(first, month_end(last, months - 1) if is_period else last, losses)
    first_day = (
        _start_of_next_whole_period(settings.observed_from, months) if settings.observed_from else seen.first_day
    )
    last_day = settings.observed_to or seen.last_day
    if last > last_day:  # it cuts the record short, and does not say where the record ends
        last_day = _end_of_last_whole_period(last_day, months)
    if as_of and as_of < last_day:
        last_day = _end_of_last_whole_period(as_of, months)
    window = km.frequency.Window(first_day, last_day)
    if settings is job.settings:  # only the first source's losses are counted
        _refuse_strays(job, settings, dataset, rows, window)
        if not (settings.scaling and settings.scaling.where):
            _require_months_that_where_keeps(job, settings, dataset, window)
    return window


def _refuse_strays(
    job: Job[Any], settings: RecordingSettings, dataset: Dataset, rows: str, window: "km.frequency.Window"
) -> None:
    """One mistyped year would otherwise stretch the window over decades without a loss."""
    silences = f"""
        SELECT date, lead(date) OVER (ORDER BY date) AS next, (sum(n) OVER (ORDER BY date))::BIGINT,
            (sum(n) OVER ())::BIGINT, min(date) OVER (), max(date) OVER ()
        FROM (SELECT date, count(*) AS n FROM {rows} WHERE date IS NOT NULL GROUP BY date)
        QUALIFY next - date > {_STRAY_DAYS} ORDER BY date"""
    for before, after, earlier, total, first, last in job.connection.execute(silences).fetchall():
        is_early = earlier < total / 2
        strays, span = (earlier, last - after) if is_early else (total - earlier, before - first)
        end = "observed_from" if is_early else "observed_to"
        silence = min(after, window.last_day) - max(before, window.first_day)
        due = (total - strays) * silence.days / (span.days + 365)
        if getattr(settings, end) is None and strays <= max(_STRAY_SHARE * total, 1) and due > _STRAY_LOSSES_DUE:
            raise km.Refusal(
                f"Dataset {dataset.name} has no loss between {before} and {after}, and only {strays:,} of its "
                f"{total:,} {'before' if is_early else 'after'} that, so the time over which they were counted is not "
                f"known. Correct any wrong date, or set {end}."
            )


def _require_months_that_where_keeps(
    job: Job[Any], settings: RecordingSettings, dataset: Dataset, window: "km.frequency.Window"
) -> None:
    """The picked losses are moved to every year of the window. A month in which `where` drops them all is not quiet."""
    if not settings.where or not (named := _times_in(dataset, settings.where)):
        return
    years = [identifier(name) for name in named if name != "date"]
    agree = " AND ".join(["true", *(f"TRY_CAST({name}::VARCHAR AS DOUBLE) = year(date)" for name in years)])
    if not first_row(job.connection, f"SELECT bool_and({agree}) FROM {dataset.relation}")[0]:
        return  # another time, such as that of the report, cannot be moved with the loss
    condition = dataset.condition(job.connection, settings.where)
    moved = [
        "(date + to_years((_to - year(date))::INTEGER))::DATE AS date",
        *(f"cast_to_type(_to, {name}) AS {name}" for name in years),
    ]
    query = f"""
        SELECT strftime(date, '%Y-%m'), count(DISTINCT date) FROM (
            SELECT * REPLACE ({", ".join(moved)})
            FROM (FROM {dataset.relation} WHERE {condition}),
                range({window.first_day.year}, {window.last_day.year + 1}) AS _years(_to)
        )
        WHERE date BETWEEN DATE {literal(window.first_day)} AND DATE {literal(window.last_day)}
        GROUP BY 1 HAVING bool_or({condition}) IS NOT TRUE ORDER BY 1"""
    dropped = dict(job.connection.execute(query).fetchall())
    is_one_event = sum(dropped.values()) == 1 and not dataset.facts["grains"]["date"]
    if dropped and not is_one_event:
        raise km.UsageError(
            f'where: "{settings.where}" drops the losses of months from {min(dropped)} to {max(dropped)}, which would '
            "count as months without a loss. Set observed_from and observed_to to an unbroken time that it keeps. "
            "Losses of other times can be listed under sources."
        )


def require_ends_that_where_cuts(job: Job[Any], settings: RecordingSettings, dataset: Dataset) -> None:
    """Years that `where` drops would otherwise count as years without a loss."""
    if not settings.where or not _times_in(dataset, settings.where):
        return
    picked = f"FILTER {dataset.condition(job.connection, settings.where)}"
    ends = f"SELECT min(date) {picked} > min(date), max(date) {picked} < max(date) FROM {dataset.relation}"
    cuts = zip(("observed_from", "observed_to"), first_row(job.connection, ends), strict=True)
    if unstated := [end for end, is_cut in cuts if is_cut and getattr(settings, end) is None]:
        raise km.UsageError(
            f'where: "{settings.where}" picks losses of dataset {dataset.name} by date, so the time over which they '
            f"were counted is not known. Set {' and '.join(unstated)}."
        )


def _times_in(dataset: Dataset, where: str) -> list[str]:
    types = dataset.facts["types"]
    return [name for name in dataset.columns_in(where) if types[name] == "date" or "year" in name.lower()]


def _start_of_next_whole_period(day: date, months: int) -> date:
    start = _end_of_last_whole_period(day - timedelta(1), months) + timedelta(1)
    return day if start == day else month_end(start, months - 1) + timedelta(1)


def _end_of_last_whole_period(day: date, months: int) -> date:
    """A loss dated by its year alone cannot be placed before or after a day within that year."""
    return end_before(day + timedelta(1), months) if months else day
