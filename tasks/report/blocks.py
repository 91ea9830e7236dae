"""What a section of the report is made of. Blocks hold plain text and numbers; the page escapes and formats."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

MAX_TABLE_ROWS = 60
Style = Literal["text", "amount", "count", "percent", "ratio", "score", "shape"]


class Block(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class Field(Block):
    """A table's column."""

    key: str
    title: str
    style: Style = "text"
    error: str | None = None  # the key of its standard error, which sets how many digits it shows


class Grid(Block):
    type: Literal["grid"] = "grid"
    title: str
    fields: list[Field]
    rows: list[dict[str, Any]]
    left_out: int = 0
    caption: str = ""
    total_last: bool = False
    folded: bool = False  # shown on request


class Chart(Block):
    type: Literal["chart"] = "chart"
    title: str
    svg: str
    caption: str = ""


class Note(Block):
    type: Literal["note"] = "note"
    text: str


class Headline(Block):
    """A figure for the report's first screen and the terminal."""

    label: str
    value: float
    style: Style = "amount"
    error: float | None = None
    basis: str = ""


class Section(Block):
    title: str
    headlines: list[Headline] = []
    blocks: list[Grid | Chart | Note] = []


def grid(
    title: str, rows: Iterable[Mapping[str, Any]], *fields: Field, limit: int = MAX_TABLE_ROWS, **options: Any
) -> Grid:
    """A table of the first rows. The rest are counted, and are in the warehouse."""
    keys = [key for field in fields for key in (field.key, field.error) if key]
    kept = [{key: _plain(row.get(key)) for key in keys} for row in rows]
    return Grid(title=title, fields=list(fields), rows=kept[:limit], left_out=max(len(kept) - limit, 0), **options)


def column(key: str, title: str, style: Style = "text", *, error: str | None = None) -> Field:
    return Field(key=key, title=title, style=style, error=error)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return (
        value
        if value is None or isinstance(value, str | int | dict)
        else value.item()
        if hasattr(value, "item")
        else str(value)
    )
