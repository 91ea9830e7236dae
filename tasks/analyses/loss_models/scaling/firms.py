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
from keelmark._advice import to_assume
from keelmark._wording import nearest
from tasks.analyses.loss_models.scaling.source import ScaledSource
from warehouse.database import literal
from warehouse.dataset_schema import Schema
from warehouse.scope.side_table import SideTable


@dataclass(frozen=True)
class Firms:
    of_losses: pd.DataFrame
    """A row for each loss, in order, with `_firm`, and `_period`, its row of the panel. Nulls where it has none."""
    panel: pd.DataFrame | None
    """A row for each firm and period in the window, with `_firm`, `_name`, `_year`, `_years` and `_middle`."""
    target: dict[str, Any]


def firms_of(source: ScaledSource, rows: pd.DataFrame) -> Firms:
    dataset = source.dataset
    table = source.exposures
    if table is None:
        own = _described(source, dataset, rows).assign(
            _firm=rows.get("firm"), _name=rows.get("firm"), _start=rows["date"]
        )
        return Firms(own, None, _target(source, own, dataset.name))
    exposures = table.scope.schema
    _require_same_firms(source, table)
    # One name in two of the exposures' own segments is two firms.
    shared = [name for name in exposures.segment_by if name in dataset.columns]
    parts = _labels(source, exposures, shared, rows)
    own_part = table.part_for(source.segment if table.main.segment_by else None)
    everyone = _read(source, table.scope.unfiltered, exposures, shared, set(parts))
    chosen = f"(FROM {table.scope.rows} WHERE _segment IS NOT DISTINCT FROM {literal(own_part)})"
    calendar = table.panel_calendar()

    def numbered(dates: pd.Series) -> Any:
        return calendar.start_of(dates.to_numpy().astype("datetime64[M]").astype(np.int64))

    panel = _read(source, chosen, exposures, shared, set(parts))
    panel = _within_window(source, panel.assign(_number=numbered(panel["_start"])), calendar.months)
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


def _described(source: ScaledSource, dataset: Schema, rows: pd.DataFrame) -> pd.DataFrame:
    """A size that has no logarithm counts as unknown."""
    sizes = {name: rows[dataset.number_column(name, "size")].astype(float) for name in source.settings.size}
    features = {name: rows[dataset.column(name, "features")] for name in source.settings.features}
    return pd.DataFrame({name: values.where(values > 0) for name, values in sizes.items()} | features)


def _labels(source: ScaledSource, exposures: Schema, shared: list[str], rows: pd.DataFrame) -> pd.Series:
    """The segment of the exposures that each loss belongs to, as a prefix for its firm."""
    if not shared:
        return pd.Series("", rows.index)
    labelled = source.job.connection.from_df(rows[shared]).project(f"{exposures.segment_label(shared)} || '/'")
    return pd.Series([label for (label,) in labelled.fetchall()], rows.index)


def _read(source: ScaledSource, relation: str, exposures: Schema, shared: list[str], parts: set[str]) -> pd.DataFrame:
    start = exposures.time("period").first_month
    query = (
        f"SELECT *, {exposures.segment_label(shared)} AS _own, make_date({start} // 12, {start} % 12 + 1, 1) AS _start "
        f"FROM {relation} ORDER BY _own, firm, period"
    )
    rows = source.job.connection.execute(query).df()
    prefix = rows["_own"].astype(str) + "/" if shared else pd.Series("", rows.index)
    if not prefix.isin(parts).any():
        raise km.Refusal(f"No row of dataset {exposures.name} goes with these losses. Check its segments, and where.")
    described = _described(source, exposures, rows)
    return described.assign(_firm=prefix + rows["firm"], _name=rows["firm"], _start=rows["_start"])[prefix.isin(parts)]


def _require_same_firms(source: ScaledSource, table: SideTable) -> None:
    table.require_same_firms("pick the same firms with where, within scaling")
    filtered = [name for name in table.unmatched if name in table.main.filtered_on]
    if filtered and not table.has_own_filter:
        source.report(
            "every_firm_counted",
            "info",
            f'dataset {table.scope.name} has no column "{filtered[0]}", so where leaves out none of its firms by that. '
            "If it should, do so with where, within scaling.",
        )


def _within_window(source: ScaledSource, panel: pd.DataFrame, months: int) -> pd.DataFrame:
    def first_day(numbers: Any) -> Any:
        return numbers.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

    numbers = panel["_number"].to_numpy()
    ends = [source.window.first_day, source.window.last_day + timedelta(1)]
    opens, closes = np.array(ends, "datetime64[D]").astype(int)
    start = first_day(numbers)
    end = first_day(numbers + months)
    since = np.maximum(start, opens)
    until = np.minimum(end, closes)
    placed = panel.reset_index(drop=True).assign(
        _year=(numbers - source.window.year_end) // 12,
        _years=(until - since) / (end - start) * months / 12,
        _middle=(since + until) / 2,  # in days from 1970
    )
    return placed.loc[np.flatnonzero(until > since)].reset_index(drop=True)


def _target(source: ScaledSource, known: pd.DataFrame, dataset: str) -> dict[str, Any]:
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
        advice = to_assume(f"scaling.target.{unknown[0]}")
        raise km.Refusal(
            f'Firm "{settings.target_firm}" has no usable {unknown[0]} at {latest["_start"]:%Y-%m-%d} in dataset '
            f"{dataset}. Correct it, or {advice}.",
            advice=advice,
        )
    return {name: latest[name] for name in wanted} | settings.target
