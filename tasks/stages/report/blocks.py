"""What a section of the report is made of. Blocks hold plain text and numbers; page and workbook format them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

ROWS_ON_THE_PAGE = 60
Row = dict[str, Any]
Rows = list[Row]
Style = Literal[
    "text",
    "date",
    "amount",
    "count",
    "plain",
    "percent",
    "whole_percent",
    "tenth_percent",
    "ratio",
    "p_value",
    "score",
    "shape",
]


class Block(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class GridColumn(Block):
    """A table's column."""

    key: str
    title: str
    style: Style = "text"
    error: str | None = None  # the key of its standard error, which sets how many digits it shows


class Grid(Block):
    type: Literal["grid"] = "grid"
    title: str
    fields: list[GridColumn]
    rows: Rows
    limit: int = ROWS_ON_THE_PAGE  # the workbook has them all
    caption: str = ""
    total_last: bool = False
    folded: bool = False  # shown on request
    alike: bool = False  # all its amounts are of one kind, as in a triangle

    @property
    def has_amounts(self) -> bool:
        return any(field.style == "amount" for field in self.fields)


class Chart(Block):
    type: Literal["chart"] = "chart"
    title: str
    svg: str
    caption: str = ""


class Note(Block):
    type: Literal["note"] = "note"
    text: str


class Headline(Block):
    """A figure for the report's opening and the terminal."""

    label: str
    value: float
    style: Style = "amount"
    error: float | None = None
    basis: str = ""
    money: str | None = None  # where the segments of its analysis differ in their currencies
    tracked_as: str | None = None  # the label of the analysis's `Tracked` figure that this is


class Section(Block):
    title: str
    unit: str = ""  # of its amounts, where they are not money
    headlines: list[Headline] = []
    blocks: list[Grid | Chart | Note] = []
    sheets: dict[str, list[Grid]] = {}  # for the workbook alone, by a word for the sheet's name


def grid(title: str, rows: Iterable[Mapping[str, Any]], *fields: GridColumn, **options: Any) -> Grid:
    keys = [key for field in fields for key in (field.key, field.error) if key]
    kept = [{key: _plain(row.get(key)) for key in keys} for row in rows]
    return Grid(title=title, fields=list(fields), rows=kept, **options)


def column(key: str, title: str, style: Style = "text", *, error: str | None = None) -> GridColumn:
    return GridColumn(key=key, title=title, style=style, error=error)


def with_its_error(key: str, title: str, style: Style = "amount", *, error: str = "") -> list[GridColumn]:
    error = error or f"{key}_std_error"
    return [column(key, title, style, error=error), column(error, "\N{PLUS-MINUS SIGN}", style, error=error)]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if value is None or isinstance(value, str | int | dict):
        return value
    return value.item() if hasattr(value, "item") else str(value)
