"""A loan history with its master file's columns, as one dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from tasks.delinquency.settings import DelinquencySettings
from tasks.job import Blocked, Job
from warehouse.database import identifier, identifiers, literal
from warehouse.dataset import Dataset, Selection
from warehouse.loans.history import LoanHistory
from warehouse.loans.settings import HistorySettings


@dataclass(frozen=True)
class LoanBook(Dataset):
    """Where both have a column of one name, the history's stands. `where` sees numbers, and labels see bands."""

    master: Dataset | None = None
    bands: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def facts(self) -> dict[str, Any]:
        own, static = self.stage.facts, self.master.facts if self.master else {}
        return own | {name: static.get(name, {}) | own[name] for name in ("types", "headings")}

    @property
    def relation(self) -> str:
        history = Dataset(self.name, self.stage)
        if self.master is None:
            return history.relation
        keys = ["loan_id", *(name for name in self.master.segment_by if name in history.columns)]
        static = [name for name in self.master.columns if name not in history.columns]
        master = f"(SELECT {identifiers([*keys, *static])} FROM {self.master.relation})"
        return f"(FROM {history.relation} LEFT JOIN {master} USING ({identifiers(keys)}))"

    @cached_property
    def banded(self) -> dict[str, str]:
        """SQL for each banded column's band."""
        edges = {self.number_column(name, "bands"): edges for name, edges in self.bands.items()}
        return {name: _band(identifier(name), edges[name]) for name in edges}

    def segment_label(self, columns: Sequence[str]) -> str:
        plain = super().segment_label
        values = [self.banded.get(name) or plain([name]) for name in columns]
        return f"concat_ws('/', {', '.join(values)})" if values else plain([])

    def cell_label(self, dimensions: Sequence[str]) -> str:
        values = (self.segment_label([self.column(name, "dimensions")]) for name in dimensions)
        # The separator marks a cell's parent, so it must not occur within a value.
        return (
            " || ' / ' || ".join(f"regexp_replace({value}, ' */ *', '/', 'g')" for value in values) or "NULL::VARCHAR"
        )


def select_book(job: Job[DelinquencySettings]) -> tuple[LoanBook, Selection]:
    settings = job.settings
    history, master = job.datasets[settings.dataset], job.datasets.get(settings.loans or "")
    if master:
        _require_one_row_each(job, master, history)
    book = LoanBook(history.name, history.stage, history.blocked_segments, master=master, bands=settings.bands)
    _ = book.banded  # a band on no column is a mistake, used or not
    job.datasets = {**job.datasets, settings.dataset: book}
    return book, job.select(settings.dataset)


def read_history(job: Job[DelinquencySettings], book: LoanBook) -> LoanHistory:
    rules = HistorySettings.model_validate(book.facts["history_settings"])
    return LoanHistory(job.connection, Dataset(book.name, book.stage), rules, as_of=job.as_of, master=book.master)


def _require_one_row_each(job: Job[DelinquencySettings], master: Dataset, history: Dataset) -> None:
    if master.blocked_segments:
        raise Blocked(f"It needs all of dataset {master.name}, where segment {master.blocked_segments[0]} is blocked.")
    if not master.segment_by:
        return
    keys = identifiers(["loan_id", *(name for name in master.segment_by if name in history.stage.facts["types"])])
    repeated = f"SELECT loan_id FROM {master.relation} GROUP BY {keys} HAVING count(*) > 1 ORDER BY 1 LIMIT 1"
    for (loan,) in job.connection.execute(repeated).fetchall():
        raise Blocked(f"Loan {loan} is in two segments of {master.name}. Add their columns to {history.name}.")


def _band(column: str, edges: Sequence[float]) -> str:
    names = [f"<={edges[0]:.12g}", *(f"{low:.12g}-{high:.12g}" for low, high in pairwise(edges))]
    cases = " ".join(
        f"WHEN {column} <= {edge!r}::DOUBLE THEN {literal(name)}" for edge, name in zip(edges, names, strict=True)
    )
    return f"CASE {cases} WHEN {column} IS NOT NULL THEN '>{edges[-1]:.12g}' ELSE '(blank)' END"
