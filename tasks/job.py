"""What a step of an analysis works with: its settings, its inputs, and somewhere to put its results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from keelmark import DataError, Refusal
from keelmark.kernels.seeds import derive_seed
from tasks.analysis import RowSettings, S
from tasks.running.progress import watcher
from warehouse.database import Connection, borrow, literal, records
from warehouse.dataset import Dataset, Selection
from warehouse.findings import Finding
from warehouse.schema import Table
from warehouse.settings import Money
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import StageWriter, empty_relation
from warehouse.storage.store import Store
from warehouse.tables import FINDINGS, REFUSALS

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")
Made = TypeVar("Made")


class Blocked(DataError):
    """Data quality leaves the analysis nothing, or not all, of what it needs."""


class Results(Generic[S]):
    """The stored stages of one analysis in one run."""

    def __init__(self, store: Store, outcome: Outcome, settings: S, seed: int) -> None:
        self.name = outcome.name
        self.outcome = outcome
        self.settings = settings
        self._seed = seed
        self._stages = [store.stage(use.key) for use in outcome.stages]

    @property
    def facts(self) -> dict[str, Any]:
        return {name: value for stage in self._stages for name, value in stage.facts.items()}

    @property
    def money(self) -> Money:
        return Money.model_validate(self.facts.get("money", {}))

    def seed(self, *parts: str | None) -> int:
        """A seed of its own for a segment or a purpose, which other analyses and segments do not affect."""
        return derive_seed(self._seed, self.name, *(part or "" for part in parts))

    def relation(self, table: Table) -> str:
        """SQL for the table's rows."""
        parts = [f"FROM {stage.relation(table)}" for stage in self._stages if table.name in stage.tables]
        return f"({' UNION ALL '.join(parts)})" if parts else empty_relation(table)

    def rows(self, table: Table, clauses: str = "") -> list[dict[str, Any]]:
        with borrow() as connection:
            return records(connection, f"FROM {self.relation(table)} {clauses}")

    def frame(self, table: Table, clauses: str = "") -> "pd.DataFrame":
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


class Job(Results[S]):
    """A step at work. What it inherits reads the analysis's earlier steps."""

    def __init__(
        self,
        results: Results[S],
        *,
        title: str,
        as_of: date | None,
        datasets: Mapping[str, Dataset],
        inputs: Mapping[str, Results[Any]],
        out: StageWriter,
    ) -> None:
        vars(self).update(vars(results))
        self.as_of = as_of  # None: use all the data
        self.datasets = datasets  # by name
        self.inputs = inputs  # the analyses it needs, by SECTION.NAME
        self.out = out
        self._title = title
        self._blocked: set[str] = set()
        self._refusals: list[str] = []
        self._attempts = 0

    @property
    def connection(self) -> Connection:
        return self.out.connection

    def select(self, dataset: str) -> Selection:
        """The dataset's rows that the analysis's `where`, `segment_by` and date ask for and the checks allow."""
        settings = self.settings if isinstance(self.settings, RowSettings) else RowSettings()
        selection = self.datasets[dataset].select(
            self.connection, where=settings.where, segment_by=settings.segment_by, as_of=self.as_of
        )
        is_empty = not self.connection.execute(f"SELECT 1 FROM {selection.relation} LIMIT 1").fetchall()
        if is_empty and selection.blocked:
            raise Blocked(f"It needs rows of dataset {dataset} that are blocked.")
        if is_empty:
            limits = (settings.where and f'where = "{settings.where}"', self.as_of and f"--as-of {self.as_of}")
            raise Refusal(
                f"No row of dataset {dataset} is left by {' and '.join(str(each) for each in limits if each)}."
            )
        self._blocked.update(map(str, selection.blocked))
        return selection

    def each(self, work: Callable[["Job[S]", Item], Made], items: Sequence[Item]) -> list[Made]:
        """`work(job, item)` for each segment or other independent item, in order. A cluster may share them out.

        So `work` and the items must pickle, and `work` may change nothing but the job it is handed: it adds rows,
        findings and refusals, appends to lists among the facts, and returns whatever else it makes.
        """
        made = []
        for done, item in enumerate(items, 1):
            made.append(work(self, item))
            self.progress(done, len(items))
        return made

    def progress(self, done: int, total: int) -> None:
        watcher().advanced(self._title, done, total)

    @contextmanager
    def refusing(self, segment: str | None, item: str | None = None) -> Iterator[None]:
        """Record a refusal for this segment (or one item of it) alone, and carry on with the others.

        If every attempt of a step is refused, so is the analysis.
        """
        self._attempts += 1
        try:
            yield
        except (Refusal, DataError) as refusal:
            self.refuse(segment, item, str(refusal))
            self._refusals.append(f"Segment {segment}: {refusal}" if segment else str(refusal))

    def refuse(self, segment: str | None, item: str | None, reason: str) -> None:
        """Record that one figure is not given, where the rest stand."""
        self.out.add(REFUSALS, [{"segment": segment, "item": item, "reason": reason}])

    def report(self, finding: Finding) -> None:
        """A warning or a note about the result. Errors belong to validation, which can block."""
        self.out.add(FINDINGS, [finding.as_row(source=self.name, dataset=next(iter(self.datasets), None))])

    def set_money(self, money: Money) -> None:
        self.out.facts["money"] = {"currency": money.currency, "unit": money.unit}

    def finish(self) -> None:
        if self._attempts and len(self._refusals) == self._attempts:
            raise Refusal(self._refusals[0])
        self.out.facts["blocked_segments"] = sorted(self._blocked.union(self.outcome.blocked_segments))
