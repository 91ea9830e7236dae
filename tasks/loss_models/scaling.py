"""Scaling one source of external losses to a target firm."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import keelmark as km
from keelmark._imports import import_now
from tasks.job import Job
from tasks.loss_models.scaling_settings import ScalingSettings
from tasks.loss_models.scaling_source import Predicted, Scaled, Source
from tasks.loss_models.scaling_tables import TABLES
from warehouse.dataset import Dataset

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["TABLES", "Predicted", "Scaled", "ScalingSettings", "scale_source"]


def scale_source(
    job: Job[Any],
    settings: ScalingSettings,
    *,
    dataset: Dataset,
    segment: str | None,
    rows: "pd.DataFrame",
    window: "km.frequency.Window",
    where: str | None = None,
    curves: Sequence[Any] | None = None,
    name: str | None = None,
) -> Scaled:
    """`rows` are one segment's losses in the model's money, with a `threshold`; `curves` their reporting curves."""
    source = Source(job, settings, name or dataset.name, dataset, segment, window)
    scaled: Scaled = import_now("tasks.loss_models.scaling_losses").scale(source, rows, where, curves)
    return scaled
