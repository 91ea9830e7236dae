"""An ingested dataset, and the part of it that an analysis may use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import duckdb

from keelmark import Refusal, UsageError
from keelmark._wording import nearest
from warehouse.database import (
    Connection,
    column_types,
    identifier,
    identifiers,
    literal,
    literals,
    parquet,
    plain_message,
)
from warehouse.kinds import KINDS, Kind
from warehouse.reading.advice import sentence, to_set
from warehouse.reading.header import match_column
from warehouse.reading.place import Place
from warehouse.settings import Money
from warehouse.storage.stage import Stage

if TYPE_CHECKING:
    import pandas as pd

BLANK_SEGMENT = "(blank)"


@dataclass(frozen=True)
class Dataset:
    name: str
    stage: Stage
    blocked_segments: tuple[str, ...] = ()

    @property
    def facts(self) -> dict[str, Any]:
        return self.stage.facts

    @property
    def kind(self) -> Kind:
        return KINDS[self.facts["kind"]]

    @property
    def money(self) -> Money:
        return Money.model_validate(self.facts["money"])

    @property
    def segment_by(self) -> list[str]:
        return list(self.facts["segment_by"])

    @property
    def last_date(self) -> date | None:
        return date.fromisoformat(last) if (last := self.facts["last_date"]) else None

    @cached_property
    def columns(self) -> list[str]:
        derived = ["age", "valuation"] if self.facts["kind"] == "triangle" else []
        return list(dict.fromkeys([*self.facts["types"], *derived]))

    @property
    def relation(self) -> str:
        """SQL for every row, with its `_file`, `_row` and `_segment`."""
        return f"(SELECT *, {self.segment_label(self.segment_by)} AS _segment FROM {parquet(self.stage.path('rows'))})"

    def place(self, file: str, row: int | None = None, column: str | None = None) -> Place:
        """For a message about one of its rows, or files. A `column` may come from another triangle of a workbook."""
        if other := self.facts.get("elsewhere", {}).get(file, {}).get(column):
            return Place(file, other["sheet"], other["rows"].get(str(row)))
        return Place(file, self.facts["sheets"].get(file), row)

    def first_place(self, rows: "pd.DataFrame") -> Place:
        return self.place(*min(zip(rows["_file"], rows["_row"], strict=True)))

    def counted(self, rows: "pd.DataFrame", what: str) -> str:
        return f"{what}: {len(rows):,}, the first being {self.first_place(rows)}."

    def segment_label(self, columns: Sequence[str]) -> str:
        """SQL for the values of `columns` joined by "/"."""
        values = []
        for name in columns:
            value = f"{identifier(name)}::VARCHAR"
            if self.facts["types"].get(name) in ("number", "count"):
                value = rf"regexp_replace({value}, '\.0$', '')"
            values.append(f"coalesce({value}, {literal(BLANK_SEGMENT)})")
        return f"concat_ws('/', {', '.join(values)})" if values else "NULL::VARCHAR"

    def column(self, wanted: str, setting: str) -> str:
        """Our name for the column that a setting names, by our name or by its heading."""
        if name := match_column(wanted, self.columns):
            return name
        by_heading = {heading: name for name, heading in self.facts["headings"].items()}
        if heading := match_column(wanted, by_heading):
            return str(by_heading[heading])
        raise UsageError(f'{setting}: dataset {self.name} has no column "{wanted}". {nearest(wanted, self.columns)}')

    def number_column(self, wanted: str, setting: str) -> str:
        name = self.column(wanted, setting)
        if self.facts["types"].get(name) not in ("number", "count"):
            advice = sentence(f"{to_set('types', 'number', column=name)} to list the cells that are not")
            raise UsageError(
                f'{setting}: column "{wanted}" of dataset {self.name} does not hold numbers alone. {advice}'
            )
        return name

    def select(
        self,
        connection: Connection,
        *,
        where: str | None = None,
        segment_by: Sequence[str] | None = None,
        as_of: date | None = None,
    ) -> "Selection":
        """The rows known at `as_of` that meet `where`, less every segment that holds a blocked row."""
        columns = self.segment_by if segment_by is None else [self.column(name, "segment_by") for name in segment_by]
        rows = self.relation
        if where:
            rows = f"(FROM {rows} WHERE {self.condition(connection, where)})"
        rows = f"(SELECT * RENAME (_segment AS _part), {self.segment_label(columns)} AS _segment FROM {rows})"
        _require_distinct_labels(connection, rows, columns, self.segment_label(columns))
        blocked: list[str | None] = []
        if self.blocked_segments:
            parts = literals(self.blocked_segments)
            touched = f"SELECT DISTINCT _segment FROM {rows} WHERE _part IN {parts} ORDER BY 1"
            blocked = [segment for (segment,) in connection.execute(touched).fetchall()]
        if blocked:
            rows = f"(FROM {rows} WHERE _segment NOT IN {literals(blocked)})"
        if as_of and self.kind.dated_by:
            rows = f"(FROM {rows} WHERE {self.kind.dated_by} <= DATE {literal(as_of)})"
        return Selection(self, rows, tuple(columns), tuple(blocked))

    def columns_in(self, where: str | None) -> list[str]:
        """Those that a user's SQL condition names."""
        words = set(re.findall(r"\w+", re.sub(r"'[^']*'", "", where or "").lower()))
        return [name for name in self.columns if name.lower() in words]

    def condition(self, connection: Connection, where: str) -> str:
        """A user's SQL condition, parsed so that it can be nothing more than one expression."""
        try:
            duckdb.SQLExpression(where)
            condition = f"(\n{where}\n)"
            tested = f"(SELECT {condition} AS met FROM {self.relation})"
            if column_types(connection, tested)["met"] != "BOOLEAN":
                raise UsageError(f'where: "{where}" is not true or false. Write a condition, such as "amount > 0".')
            connection.execute(f"SELECT bool_or(met) FROM {tested}")
        except duckdb.Error as error:
            raise UsageError(f'where: "{where}" does not work on dataset {self.name}. {plain_message(error)}') from None
        return condition


@dataclass(frozen=True)
class Selection:
    dataset: Dataset
    relation: str  # SQL; `_segment` is the analysis's segment, `_part` the dataset's
    segment_by: tuple[str, ...]
    blocked: tuple[str | None, ...]  # segments left out; None where the analysis has no segments


def _require_distinct_labels(connection: Connection, rows: str, columns: Sequence[str], label: str) -> None:
    if len(columns) < 2:
        return
    combinations = f"SELECT DISTINCT {identifiers(columns)} FROM {rows}"
    labels = f"SELECT {label} FROM ({combinations}) GROUP BY 1 HAVING count(*) > 1 ORDER BY 1"
    if shared := connection.execute(labels).fetchall():
        raise Refusal(f'Two segments would both be called "{shared[0][0]}". Take the "/" out of their values.')
