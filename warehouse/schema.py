"""Result tables, declared once: the store, the catalog's comments and the data dictionary all read these."""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN", "DATE", "TIMESTAMP"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    comment: str


@dataclass(frozen=True)
class Table:
    """A table that stages write, published as `latest.NAME` and `history.NAME`."""

    name: str
    comment: str
    columns: tuple[Column, ...]
    per_analysis: bool = True  # False: it describes datasets, so its views have no `analysis` column
    grows_by: str | None = None  # a column whose older values keep their rows as history is appended


def table(name: str, comment: str, *columns: Column, per_analysis: bool = True, grows_by: str | None = None) -> Table:
    return Table(name, comment, columns, per_analysis, grows_by)


def text(name: str, comment: str) -> Column:
    return Column(name, "VARCHAR", comment)


def number(name: str, comment: str) -> Column:
    return Column(name, "DOUBLE", comment)


def integer(name: str, comment: str) -> Column:
    return Column(name, "BIGINT", comment)


def flag(name: str, comment: str) -> Column:
    return Column(name, "BOOLEAN", comment)


def day(name: str, comment: str) -> Column:
    return Column(name, "DATE", comment)


SEGMENT = text("segment", "The segment_by values joined by '/'; null where there is none.")
DATASET = text("dataset", "The dataset's name in keelmark.toml.")
FILE = text("file", "The delivered file, relative to the workspace where it lies inside it.")
ROW_NUMBER = integer("row_number", "The row in that file, counted from 1 as a spreadsheet shows it.")
ADVICE = text(
    "advice",
    "The changes of settings that the message names, as JSON: for each choice, the arguments for `keelmark run`. "
    '"..." stands for a value that only you know.',
)
