"""What has moved since the last close, and why. Nothing is rerun, so the report can afford it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from tasks.analyses.capital.tables import ALLOCATIONS
from tasks.analyses.reserving.tables import RESERVE_SUMMARY, RESERVES
from tasks.audit.causes import Cause, causes_between
from tasks.audit.figures import Figure, figures_of
from warehouse.database import literal
from warehouse.storage.history import Result, every_result
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.run_tables import rows_of
from warehouse.storage.store import Store

_ALLOCATED_BY = {"var, total": "percentile_layer", "tvar, total": "percentile_layer_tvar"}


@dataclass(frozen=True)
class Movement:
    previous: Result
    before: Figure | None  # None if that close lacks the figure, or gave it in another currency or unit
    parts: dict[str, float]  # where the change lies; they add up to it
    causes: tuple[Cause, ...]  # none if nothing that the figure depends on has changed


def movements(store: Store, earlier: Sequence[Manifest], now: Result, labels: Sequence[str]) -> dict[str, Movement]:
    """Of main figures in `tasks.audit.figures`, by label. There are none at an analysis's first close."""
    if not labels or (previous := last_close(earlier, now)) is None:
        return {}
    then = previous.outcome
    outcome = now.outcome
    comparable = (then.currency, then.unit) == (outcome.currency, outcome.unit)
    readable = comparable and not any(store.stage(use.key).damaged_files(use.seal) for use in then.stages)
    figures = figures_of(store, then, main_only=True) if readable else {}
    causes = tuple(causes_between(previous.run, now.run, outcome.name))
    found = {}
    for label in labels:
        before = next((figure for (name, _), figure in figures.items() if name == label), None)
        parts = _parts(store, then, outcome, label) if before and then.stages[-1].key != outcome.stages[-1].key else {}
        found[label] = Movement(previous, before, parts, causes)
    return found


def last_close(earlier: Sequence[Manifest], now: Result) -> Result | None:
    """The final result for the latest earlier date, so that a corrected close still shows the period's movement.

    A draft is instead set against the close for its own date, and so is a close that has none before it.
    """
    signed = every_result(run for run in earlier if run.was_published)
    own = [result for result in signed if result.outcome.name == now.outcome.name and not result.outcome.withdrawn]
    today = _day(now)
    same_date = [result for result in own if _day(result) == today]
    older = sorted((result for result in own if _day(result) < today), key=_day)
    candidates = older + same_date if now.run.standing == "draft" else same_date + older
    return candidates[-1] if candidates else None


def _day(result: Result) -> date:
    return result.close_date or date.min


def _parts(store: Store, then: Outcome, now: Outcome, label: str) -> dict[str, float]:
    if label in _ALLOCATED_BY:
        where = f"WHERE method = {literal(_ALLOCATED_BY[label])}"
        old, new = (
            {r["risk"]: r["capital"] for r in rows_of(store, [each], ALLOCATIONS, where)} for each in (then, now)
        )
        return {risk: new.get(risk, 0) - old.get(risk, 0) for risk in new | old} if old and new else {}
    old_rows, new_rows = (_by_origin(store, each, label) for each in (then, now))
    if not old_rows:
        return {}
    parts: dict[str, float] = defaultdict(float)
    for key, new_row in new_rows.items():
        if old_row := old_rows.get(key):
            occurred = (old_row.get("unexpired") or 0) - (new_row.get("unexpired") or 0)
            change = new_row["ultimate"] - old_row["ultimate"]
            parts["emerged since"] += new_row["reserve"] - old_row["reserve"] - change
            parts["change in ultimates"] += change - occurred
            if occurred:
                parts["newly occurred"] += occurred
        else:
            parts["new origins"] += new_row["reserve"]
    if gone := [row["reserve"] for key, row in old_rows.items() if key not in new_rows]:
        parts["origins no longer held"] = -sum(gone)
    return dict(parts)


def _by_origin(store: Store, outcome: Outcome, label: str) -> dict[tuple[str | None, str], dict[str, Any]]:
    """Rows with the figure as their `reserve`."""
    if label in ("unpaid", "IBNR"):
        rows = [row | {"reserve": row[label.lower()]} for row in rows_of(store, [outcome], RESERVE_SUMMARY)]
    else:
        rows = rows_of(
            store, [outcome], RESERVES, f"WHERE origin IS NOT NULL AND 'reserve, ' || method = {literal(label)}"
        )
    return {(row["segment"], row["origin"]): row for row in rows if row["ultimate"] is not None}
