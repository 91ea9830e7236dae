"""The losses that a model is fitted to, and the time they were recorded over."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import keelmark as km
from tasks.job import Job
from tasks.loss_models.settings import LossModelSettings
from warehouse.database import first_row, literal, sql
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.reading.dates import month_end

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Losses:
    segment: str | None
    amounts: "NDArray[np.float64]"
    thresholds: "NDArray[np.float64]"
    without_threshold: int


def observation_window(job: Job[LossModelSettings], dataset: Dataset) -> "km.frequency.Window":
    """Judged on the whole dataset, so that a quiet segment keeps its years without a loss."""
    first, last, losses = first_row(job.connection, f"SELECT min(date), max(date), count(*) FROM {dataset.relation}")
    months = dataset.facts["grains"]["date"]
    seen = km.frequency.Window.around(first, month_end(last, months - 1) if months else last, losses)
    last_day = job.settings.observed_to or seen.last_day
    if job.as_of and job.as_of < last_day:
        last_day = _end_of_last_whole_period(job.as_of, months)
    return km.frequency.Window(job.settings.observed_from or seen.first_day, last_day)


def losses_by_segment(job: Job[LossModelSettings], dataset: Dataset, window: "km.frequency.Window") -> Iterator[Losses]:
    query = sql(
        "losses_by_segment",
        rows=job.select(dataset.name).relation,
        stated=f"{literal(job.settings.threshold)}::DOUBLE",
        own="threshold" if "threshold" in dataset.columns else "0.0",
        first_day=literal(window.first_day),
        last_day=literal(window.last_day),
    )
    found = job.connection.execute(query).fetchnumpy()
    segments: list[Any] = list(found["segment"].tolist())
    for segment, amounts, thresholds, left_out, unknown in zip(
        segments, found["amounts"], found["thresholds"], found["left_out"], found["unknown"], strict=True
    ):
        if left_out:
            message = (
                f"{left_out:,} losses are left out of the fit: they are nil, below their threshold, or outside "
                f"{window.first_day} to {window.last_day}."
            )
            job.report(Finding("losses_left_out", "info", message, segment=segment))
        yield Losses(segment, amounts, thresholds, int(unknown))


def _end_of_last_whole_period(as_of: date, months: int) -> date:
    """A loss dated by its year alone cannot be placed before or after a day within that year."""
    if not months:
        return as_of
    next_day = as_of + timedelta(1)
    return date(next_day.year, (next_day.month - 1) // months * months + 1, 1) - timedelta(1)
