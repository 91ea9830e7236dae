"""How a dataset's files are to be read."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from keelmark._wording import nearest
from warehouse.kinds import DEVELOPING_MEASURES, TRIANGLE_MEASURES, KindName
from warehouse.meaning import MeaningSettings
from warehouse.settings import Texts

NAMED_DATE_FORMATS = ("day_first", "month_first", "year_first", "excel_serial", "year_quarter")


def _known_date_format(name: str) -> str:
    if name not in NAMED_DATE_FORMATS and "%" not in name:
        raise ValueError(f'neither a pattern like "%d%m%Y" nor a name. {nearest(name, NAMED_DATE_FORMATS)}')
    return name


DateFormat = Annotated[str, AfterValidator(_known_date_format)]


class ReadSettings(MeaningSettings):
    kind: KindName
    """What the rows are."""
    path: Texts = Field(min_length=1)
    """A file or a pattern such as "inbox/claims_*.csv", or a list of them; relative to the workspace."""
    delivery: Literal["replace", "append"] = "replace"
    """With "append", a delivery adds to the history already stored; a period delivered again supersedes the old."""
    columns: dict[str, str] = {}
    """Maps Keelmark's column names to the file's, such as { paid = "Amount paid" }."""
    segment_by: Texts = ()
    """Columns that split the dataset into segments, which are checked and analysed apart."""
    sheet: str | None = None
    """The worksheet to read, where a workbook has several."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as "cp1250"."""
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    """The character between cells, where it is not a comma, semicolon, tab or bar."""
    header_row: int | None = Field(None, ge=1)
    """The row that holds the column names, where it is not found by itself."""
    last_row: int | None = Field(None, ge=1)
    """The table's last row, where something else follows it. Later rows are set aside."""
    column_names: Texts = ()
    """The names of the columns, in order, for a file with no header. "" skips a column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the values do not settle it."""
    date_format: DateFormat | dict[str, DateFormat] | None = None
    """day_first, month_first, year_first, excel_serial, year_quarter or a strptime pattern, where the
    values do not settle it; or a table of these by column."""
    missing: Texts = ()
    """Further spellings of a missing value, such as "-999"."""
    types: dict[str, Literal["text", "number", "date"]] = {}
    """The types of further columns, where they should not be inferred."""
    measure: str | None = None
    """What the cells of a wide triangle hold. Default: the measure that the analyses ask of it; or else the one that
    its headings, its title, its sheet's name or its file's name speak of; or "paid"."""
    measures: dict[str, str] = {}
    """Where there is a triangle for each measure: its sheet's name, or words of its title or of its file's name, such
    as { paid = "Paid", incurred = "Incurred" }."""
    origins: Literal["down", "across"] | None = None
    """Which way a wide triangle's origins run, where its labels do not show it."""
    cells: Literal["amounts", "ratios", "percentages"] | None = None
    """Whether a triangle holds money, or loss ratios such as 0.65 or 65, which its premium turns into money."""
    future_cells: Literal["filler", "real"] | None = None
    """Whether the zeros or repeated amounts after a triangle's last movement only fill the cells not yet known."""
    age_unit: Literal["months", "quarters", "half_years", "years"] | None = None
    """What a triangle's ages count, where it is not months."""
    origin_grain: Literal["quarter", "half_year", "year"] | None = None
    """Adds a triangle's shorter origins up into these. Its diagonals are then counted back from the latest."""
    cumulative: bool | None = None
    """false if a triangle holds each period's movement; true to confirm that it is cumulative. Of claim transactions:
    true for a loss run of each claim's amounts to date, false for payments. Default: what the values show."""
    absent_increments: Literal["unknown", "zero"] = "unknown"
    """What a cell left out of a triangle means. With "zero" nothing moved, and a total is carried forward."""

    dropped_claims: Literal["closed", "unchanged"] | None = None
    """Of a loss run: whether a claim that later valuations leave out has released its case reserve, or holds it."""
    transaction_types: dict[str, dict[str, Literal["payment", "recovery", "reserve_change", "ignored"]]] = {}
    """Of a ledger whose amounts are not all payments: by column, what its labels mean, such as
    { type = { Reserve = "reserve_change", Salvage = "recovery" } }. Other rows are payments."""
    months: dict[str, str] = {}
    """Of a loan history with a numbered column for each month: the months of the first and the last, such as
    { PAY_1 = "2025-06", PAY_6 = "2025-01" }."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", errors="ignore")
        except LookupError:
            raise ValueError('no such encoding. Use a name like "cp1252", "cp1250" or "utf-16".') from None
        return name and codecs.lookup(name).name

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, name: str | None) -> str | None:
        if name is not None and name not in TRIANGLE_MEASURES:
            raise ValueError(f"not a measure of a triangle. {nearest(name, TRIANGLE_MEASURES)}")
        return name

    @field_validator("measures")
    @classmethod
    def _known_measures(cls, places: dict[str, str]) -> dict[str, str]:
        for name in places:
            if name not in DEVELOPING_MEASURES:
                raise ValueError(f'"{name}" is not a measure that develops. {nearest(name, DEVELOPING_MEASURES)}')
        if len({place.strip().lower() for place in places.values()} - {""}) < len(places):
            raise ValueError("each measure needs a sheet or a title of its own.")
        return places

    @model_validator(mode="after")
    def _measures_are_delivered_whole(self) -> Self:
        for name in ("measures", "origin_grain"):
            if getattr(self, name) and (self.kind != "triangle" or self.delivery != "replace"):
                raise ValueError(f'{name} applies to kind = "triangle" with delivery = "replace" only. Remove it.')
        return self

    @model_validator(mode="after")
    def _triangle_settings_need_a_triangle(self) -> Self:
        names = ("measure", "origins", "cells", "future_cells", "age_unit", "origin_grain", "cumulative")
        given = [name for name in names if getattr(self, name) is not None]
        if self.kind == "claim_transactions":
            given = [name for name in given if name != "cumulative"]
        if given and self.kind != "triangle":
            raise ValueError(f'{given[0]} applies to kind = "triangle" only. Remove it.')
        return self

    @model_validator(mode="after")
    def _layouts_need_their_kind(self) -> Self:
        ledger = "claim_transactions"
        for name, kind in (("dropped_claims", ledger), ("transaction_types", ledger), ("months", "loan_status")):
            if getattr(self, name) and self.kind != kind:
                raise ValueError(f'{name} applies to kind = "{kind}" only. Remove it.')
        return self

    @model_validator(mode="after")
    def _only_a_table_chooses_its_date(self) -> Self:
        if self.dated_by is not None and self.kind != "table":
            raise ValueError('dated_by applies to kind = "table" only. Remove it.')
        return self
