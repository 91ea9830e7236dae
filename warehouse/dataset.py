"""An ingested dataset. Checks read it whole; an analysis sees it only through a scope."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from warehouse.dataset_schema import Schema
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import Stage
from warehouse.storage.store import Store


@dataclass(frozen=True)
class Dataset:
    name: str
    stage: Stage
    blocked_segments: tuple[str, ...] = ()
    rows: str | None = None
    """SQL that stands in for `relation`, as once its amounts have been converted."""

    @classmethod
    def of(cls, store: Store, outcome: Outcome) -> Self:
        """As a run ingested it."""
        return cls(outcome.short_name, store.stage(outcome.stages[0].key), outcome.blocked_segments)

    @cached_property
    def schema(self) -> Schema:
        return self.stage.read(Schema).model_copy(update={"name": self.name})

    @property
    def relation(self) -> str:
        """SQL for every row, with its `_file`, `_row` and `_segment`."""
        segment = self.schema.segment_label(self.schema.segment_by)
        return self.rows or f"(SELECT *, {segment} AS _segment FROM {self.stage.source('rows')})"
