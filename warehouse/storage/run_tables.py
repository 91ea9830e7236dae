"""Reading one table across all that a run stored, whether or not it was published."""

from collections.abc import Iterable, Sequence
from typing import Any

from warehouse.database import borrow, records
from warehouse.schema import Table
from warehouse.settings import UNIT_SIZES
from warehouse.storage.manifest import Outcome
from warehouse.storage.store import Store
from warehouse.tables import FINDINGS


def relation_of(store: Store, outcomes: Iterable[Outcome], table: Table) -> str | None:
    """SQL for the rows; None if no stage wrote any. Raises Pruned."""
    uses = [use for outcome in outcomes for use in outcome.stages if table.name in use.tables]
    sources = [f"FROM {store.stage(use.key).source(table.name)}" for use in uses]
    return f"({' UNION ALL BY NAME '.join(sources)})" if sources else None


def rows_of(store: Store, outcomes: Iterable[Outcome], table: Table, clauses: str = "") -> list[dict[str, Any]]:
    rows = relation_of(store, outcomes, table)
    if rows is None:
        return []
    with borrow() as connection:
        return records(connection, f"FROM {rows} {clauses}")


def findings_of(store: Store, outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """The gravest first and, among equals, those that move the most money. Waived findings come last."""
    severities = ["error", "warning", "info"]
    sizes = {outcome.name: UNIT_SIZES[outcome.unit or "ones"] for outcome in outcomes}

    def rank(row: dict[str, Any]) -> tuple[bool, int, float]:
        return (
            bool(row["waived_by"]),
            severities.index(row["severity"]),
            -abs(row["impact"] or 0) * sizes[row["source"]],
        )

    return sorted(rows_of(store, outcomes, FINDINGS), key=rank)
