"""The stored stages of one analysis in one run, as later steps, other analyses and the report read them."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any, Generic

import pandas as pd

from keelmark import Refusal
from keelmark._wording import some_of
from keelmark.kernels.seeds import derive_seed
from tasks.machinery.settings import S
from warehouse.database import borrow, literal, records
from warehouse.schema import Table
from warehouse.scope.scope import Blocked
from warehouse.settings import Money
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import M, Metadata, Stage, empty_relation, read_metadata
from warehouse.tables import REFUSALS


class Basis(Metadata):
    """What every step says of its figures."""

    money: Money = Money()
    currencies: dict[str, str] = {}
    """By segment, where they differ. `money` then has none."""
    valued_at: date | None = None
    blocked_segments: tuple[str, ...] = ()


class Results(Generic[S]):
    def __init__(self, outcome: Outcome, stages: Sequence[Stage], settings: S, seed: int) -> None:
        self.name = outcome.name
        self.outcome = outcome
        self.settings = settings
        self._seed = seed
        self._stages = stages

    def read(self, kind: type[M]) -> M:
        """What its steps have kept beside their tables."""
        return read_metadata(kind, self._stages)

    @cached_property
    def basis(self) -> Basis:
        return self.read(Basis)

    @property
    def money(self) -> Money:
        return self.basis.money

    def money_of(self, segment: str | None) -> Money:
        return Money(currency=self.basis.currencies.get(segment or "", self.money.currency), unit=self.money.unit)

    def seed(self, *parts: str | None) -> int:
        """A seed of its own for a segment or a purpose, which other analyses and segments do not affect."""
        return derive_seed(self._seed, *filter(None, [self.name]), *(part or "" for part in parts))

    def relation(self, table: Table) -> str:
        """SQL for the table's rows."""
        parts = [
            f"FROM {stage.relation(table)}" for stage in self._stages if table.name in (*stage.tables, *stage.pruned)
        ]
        return f"({' UNION ALL '.join(parts)})" if parts else empty_relation(table)

    def rows(self, table: Table, clauses: str = "") -> list[dict[str, Any]]:
        with borrow() as connection:
            return records(connection, f"FROM {self.relation(table)} {clauses}")

    def frame(self, table: Table, clauses: str = "") -> pd.DataFrame:
        with borrow() as connection:
            return connection.execute(f"FROM {self.relation(table)} {clauses}").df()

    def refused(self, item: str | None = None) -> list[dict[str, Any]]:
        """The refusals of whole segments, and of `item` in any."""
        return self.rows(REFUSALS, f"WHERE item IS NULL OR item = {literal(item)}")

    def require_every_segment(self) -> None:
        """For whatever adds the segments up: a total is never published with a part missing."""
        if self.outcome.blocked_segments:
            raise Blocked(f"It needs all of {self.name}, where segment {self.outcome.blocked_segments[0]} is blocked.")
        if refused := self.refused():
            raise Refusal(f"It needs all of {self.name}, where segment {refused[0]['segment']} was refused.")

    def require_one_currency(self) -> None:
        if currencies := sorted(set(self.basis.currencies.values())):
            raise Refusal(
                f"The segments of {self.name} are in {some_of(currencies)}, which cannot be added without a rate. "
                "Set currency and exchange_rates on its dataset."
            )
