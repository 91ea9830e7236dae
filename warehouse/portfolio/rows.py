"""The columns that a model names, read a segment at a time: whole, or in batches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import overload

import pandas as pd

from keelmark.portfolio import bins
from warehouse.database import Connection, column_types, first_row, identifier, identifiers, literal, literals, sql
from warehouse.dataset_schema import Schema
from warehouse.scope.scope import Scope

BATCH_ROWS = 32_768


@dataclass(frozen=True)
class Rows:
    """One segment's. Each column is a DOUBLE or text."""

    connection: Connection
    dataset: Schema
    relation: str
    segment: str | None
    numbers: frozenset[str]

    def frame(self) -> pd.DataFrame:
        """Indexed by file and row, which is how the library names a row that will not do."""
        table = self.connection.sql(f"FROM {self.relation} ORDER BY _file, _row").to_arrow_table()
        frame: pd.DataFrame = table.to_pandas()
        if sheets := self.dataset.sheets:
            frame["_file"] = frame["_file"].replace({file: str(self.dataset.place(file)) for file in sheets})
        return frame.set_index(["_file", "_row"])

    def batches(self, names: Sequence[str]) -> Iterator[pd.DataFrame]:
        query = f"SELECT {identifiers(dict.fromkeys(names))} FROM {self.relation}"
        for batch in self.connection.sql(query).to_arrow_reader(BATCH_ROWS):
            yield batch.to_pandas()

    def commonest(self, value: str, limit: int) -> list[str | float]:
        """The values of a SQL expression, the most frequent first."""
        query = sql("portfolio/levels", value=value, rows=self.relation, limit=limit)
        return [level for (level,) in self.connection.execute(query).fetchall()]

    def first_place(self, condition: str) -> str | None:
        query = f"SELECT _file, _row FROM {self.relation} WHERE {condition} ORDER BY ALL LIMIT 1"
        return next((str(self.dataset.place(*place)) for place in self.connection.execute(query).fetchall()), None)


class Columns:
    """Turns the names in one table of settings into the dataset's, and remembers which are to be read."""

    def __init__(self, scope: Scope, table: str) -> None:
        self._connection = scope.connection
        self._scope = scope
        self._table = table
        self._dataset = scope.schema
        self.segment_by = scope.segment_by
        self._named: dict[str, None] = {}
        self._as_numbers: dict[str, str] = {}

    def within(self, table: str) -> "Columns":
        """For another table's settings, whose columns are read along with these."""
        other = copy(self)
        other._table = table
        return other

    @overload
    def one(self, wanted: str, setting: str, *, number: bool = False) -> str: ...
    @overload
    def one(self, wanted: str | None, setting: str, *, number: bool = False) -> str | None: ...
    def one(self, wanted: str | None, setting: str, *, number: bool = False) -> str | None:
        if wanted is None:
            return None
        find = self._dataset.number_column if number else self._dataset.column
        name = find(wanted, f"{self._table}.{setting}")
        self._named[name] = None
        return name

    def money(self, wanted: str | None, setting: str) -> str | None:
        """A column of amounts, which is read at the dataset's exchange rates."""
        if name := self.one(wanted, setting, number=True):
            self._as_numbers[name] = self._scope.amount(name)
        return name

    def target(self, wanted: str) -> str:
        """A column of numbers, or of yes and no, which is read as 1 and 0."""
        name = self.one(wanted, "target")
        relation = self._scope.rows
        if column_types(self._connection, relation)[name] == "VARCHAR":
            word = f"lower(trim({identifier(name)}))"
            query = f"SELECT bool_and({word} IN {literals(bins.YES + bins.NO)}) FROM {relation}"
            if first_row(self._connection, query)[0]:
                self._as_numbers[name] = f"({word} IN {literals(bins.YES)})::DOUBLE"
                return name
        self._scope.require_roles([name], f"{self._table}.target")
        return self.one(wanted, "target", number=True)

    def many(self, wanted: Iterable[str], setting: str, *, number: bool = False) -> list[str]:
        names = list(dict.fromkeys(self.one(name, setting, number=number) for name in wanted))
        if not number:  # offsets are relativities
            self._scope.require_roles(names, f"{self._table}.{setting}")
        return names

    def others(self, setting: str) -> list[str]:
        """Every column not yet named, but for identifiers and those that define the segments."""
        spare = (name for name in self._dataset.columns if name not in (*self._named, *self._scope.segment_by))
        return self.many([name for name in spare if name.rpartition("_")[2] != "id"], setting)

    def bands(self, stated: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
        return {self._number_or_date(name): edges for name, edges in stated.items()}

    def _number_or_date(self, wanted: str) -> str:
        name = self._dataset.column(wanted, "bands")
        is_date = column_types(self._connection, self._scope.rows)[name] == "DATE"
        return name if is_date else self._dataset.number_column(wanted, "bands")

    def by_segment(self) -> Iterator[Rows]:
        types = column_types(self._connection, self._scope.rows)
        values = {name: _as_read(identifier(name), types[name]) for name in self._named} | self._as_numbers
        read = [f"{value} AS {identifier(name)}" for name, value in values.items()]
        numbers = frozenset(name for name in self._named if types[name] != "VARCHAR" or name in self._as_numbers)
        rows = f"(SELECT {', '.join(read)}, _segment, _file, _row FROM {self._scope.rows})"
        if not self._scope.segment_by:
            yield Rows(self._connection, self._dataset, rows, None, numbers)
            return
        self._connection.execute(sql("portfolio/segments", rows=rows))
        for (segment,) in self._connection.execute(
            "SELECT DISTINCT _segment FROM portfolio_rows ORDER BY 1"
        ).fetchall():
            own = f"(FROM portfolio_rows WHERE _segment = {literal(segment)})"
            yield Rows(self._connection, self._dataset, own, segment, numbers)


def _as_read(column: str, sql_type: str) -> str:
    """A date becomes a number of years, so that it can be banded and regressed on."""
    if sql_type == "DATE":
        return f"year({column}) + (dayofyear({column}) - 1) / dayofyear(make_date(year({column}), 12, 31))"
    return column if sql_type == "VARCHAR" else f"{column}::DOUBLE"
