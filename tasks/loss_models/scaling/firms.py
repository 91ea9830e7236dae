"""The size and features of the firm behind each loss, of every firm in every period, and of the target.

Frames here hold a column for each name in size and features, as the settings spell it, and working columns that
start with an underscore.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._wording import nearest
from tasks.job import Blocked
from tasks.loss_models.scaling.source import Source
from warehouse.dataset import Dataset


@dataclass(frozen=True)
class Firms:
    of_losses: pd.DataFrame
    """A row for each loss, in order, with `_firm`, and `_period`, its row of the panel. Nulls where it has none."""
    panel: pd.DataFrame | None
    """A row for each firm and period in the window, with `_firm`, `_name`, `_year`, `_years` and `_middle`."""
    target: dict[str, Any]


def firms_of(source: Source, rows: pd.DataFrame, where: str | None) -> Firms:
    settings, dataset = source.settings, source.dataset
    if not settings.exposures:
        own = _described(source, dataset, rows).assign(
            _firm=rows.get("firm"), _name=rows.get("firm"), _start=rows["date"]
        )
        return Firms(own, None, _target(source, own, dataset.name))
    if "firm" not in dataset.columns:
        raise km.UsageError(f'scaling: dataset {dataset.name} needs a firm column. Set columns = {{ firm = "..." }}.')
    exposures = source.job.datasets[settings.exposures]
    shared = [name for name in exposures.segment_by if name in dataset.columns]
    parts = _labels(source, exposures, shared, rows)
    everyone = _read(source, exposures, shared, set(parts), None)
    where = settings.where or _if_it_applies(source, exposures, where)
    panel = _read(source, exposures, shared, set(parts), where) if where else everyone
    months, first_month = _period_lengths(exposures, everyone["_start"])
    if dataset.facts["grains"]["date"] > months or (dataset.facts["grains"]["date"] == 12 and first_month):
        raise km.Refusal(
            f"The losses of {dataset.name} are not dated finely enough to fall in one period of {exposures.name}. "
            "Give the exposures by calendar year."
        )

    def numbered(dates: pd.Series) -> Any:
        return (_month_numbers(dates) - first_month) // months

    panel = _within_window(source, panel.assign(_number=numbered(panel["_start"])), months, first_month)
    keys = pd.MultiIndex.from_frame(panel[["_firm", "_number"]])
    if keys.has_duplicates:
        twice = panel[keys.duplicated()].iloc[0]
        raise km.Refusal(
            f"Dataset {exposures.name} has two rows for firm {twice['_name']} in the period from "
            f"{twice['_start']:%Y-%m-%d}. Pick one with where, within scaling."
        )
    period = keys.get_indexer(pd.MultiIndex.from_arrays([parts + rows["firm"], numbered(rows["date"])]))
    of_losses = panel.reindex(period).set_index(rows.index).assign(_period=period)
    known = everyone[everyone["_start"] <= pd.Timestamp(source.window.last_day)]
    return Firms(of_losses, panel, _target(source, known, exposures.name))


def _described(source: Source, dataset: Dataset, rows: pd.DataFrame) -> pd.DataFrame:
    """A size that has no logarithm counts as unknown."""
    sizes = {name: rows[dataset.number_column(name, "size")].astype(float) for name in source.settings.size}
    features = {name: rows[dataset.column(name, "features")] for name in source.settings.features}
    return pd.DataFrame({name: values.where(values > 0) for name, values in sizes.items()} | features)


def _labels(source: Source, exposures: Dataset, shared: list[str], rows: pd.DataFrame) -> pd.Series:
    """The segment of the exposures that each loss belongs to, as a prefix for its firm."""
    if not shared:
        return pd.Series("", rows.index)
    labelled = source.job.connection.from_df(rows[shared]).project(f"{exposures.segment_label(shared)} || '/'")
    return pd.Series([label for (label,) in labelled.fetchall()], rows.index)


def _read(source: Source, exposures: Dataset, shared: list[str], parts: set[str], where: str | None) -> pd.DataFrame:
    job = source.job
    selection = exposures.select(job.connection, where=where, segment_by=shared, as_of=job.as_of)
    if any(part is None or f"{part}/" in parts for part in selection.blocked):
        raise Blocked(f"It needs rows of dataset {exposures.name} that are blocked.")
    rows = job.connection.execute(f"FROM {selection.relation} ORDER BY _segment, firm, period").df()
    prefix = rows["_segment"] + "/" if shared else pd.Series("", rows.index)
    if not prefix.isin(parts).any():
        raise km.Refusal(f"No row of dataset {exposures.name} goes with these losses. Check its segments, and where.")
    described = _described(source, exposures, rows)
    return described.assign(_firm=prefix + rows["firm"], _name=rows["firm"], _start=rows["period"])[prefix.isin(parts)]


def _if_it_applies(source: Source, exposures: Dataset, where: str | None) -> str | None:
    """A firm whose losses are left out must not stay in the panel as one that had none."""
    if where:
        try:
            exposures.condition(source.job.connection, where)
        except km.UsageError:
            source.report(
                "every_firm_counted",
                "info",
                f'"{where}" cannot be applied to dataset {exposures.name}, so all its firms and periods are counted. '
                "If the condition leaves some of them out, do the same with where, within scaling.",
            )
            return None
    return where


def _month_numbers(dates: pd.Series) -> Any:
    return dates.to_numpy().astype("datetime64[M]").astype(np.int64)


def _period_lengths(exposures: Dataset, starts: pd.Series) -> tuple[int, int]:
    """The months in a period, and the first month of one. Periods given as days are told by their spacing."""
    numbers = _month_numbers(starts)
    if (stated := exposures.facts["grains"]["period"]) > 1:
        return stated, 0
    months = int(np.gcd.reduce(np.append(numbers - numbers[0], 12)))
    first_month = int(numbers[0] % months)
    return months, 0 if first_month == months - 1 else first_month  # 31 December stands for the year it ends


def _within_window(source: Source, panel: pd.DataFrame, months: int, first_month: int) -> pd.DataFrame:
    def first_day(numbers: Any) -> Any:
        return (numbers * months + first_month).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

    numbers = panel["_number"].to_numpy()
    ends = [source.window.first_day, source.window.last_day + timedelta(1)]
    opens, closes = np.array(ends, "datetime64[D]").astype(int)
    start, end = first_day(numbers), first_day(numbers + 1)
    since, until = np.maximum(start, opens), np.minimum(end, closes)
    placed = panel.reset_index(drop=True).assign(
        _year=numbers * months // 12,
        _years=(until - since) / (end - start) * months / 12,
        _middle=(since + until) / 2,  # in days from 1970
    )
    return placed.loc[np.flatnonzero(until > since)].reset_index(drop=True)


def _target(source: Source, known: pd.DataFrame, dataset: str) -> dict[str, Any]:
    settings = source.settings
    wanted = [name for name in (*settings.size, *settings.features) if name not in settings.target]
    if settings.target_firm is None or not wanted:
        return dict(settings.target)
    own = known[known["_name"] == settings.target_firm]
    if own.empty:
        suggestion = nearest(settings.target_firm, known["_name"].dropna().unique())
        raise km.Refusal(f'target_firm: dataset {dataset} has no firm "{settings.target_firm}" here. {suggestion}')
    if own["_firm"].nunique() > 1:
        raise km.Refusal(
            f'Firm "{settings.target_firm}" is in several segments of dataset {dataset}. Pick one with where or '
            "segment_by, or state target."
        )
    latest = own.sort_values(["_start", *wanted]).iloc[-1]
    if unknown := [name for name in wanted if pd.isna(latest[name])]:
        raise km.Refusal(
            f'Firm "{settings.target_firm}" has no usable {unknown[0]} at {latest["_start"]:%Y-%m-%d} in dataset '
            f"{dataset}. Correct it, or set target = {{ {unknown[0]} = ... }}."
        )
    return {name: latest[name] for name in wanted} | settings.target
