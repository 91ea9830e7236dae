"""A dataset's schema: each column's type and role, its calendar and its money. It is settled at ingest, and stored."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
from pydantic import Field

from keelmark import DataError, UsageError
from keelmark._advice import sentence, to_set
from keelmark._wording import nearest
from keelmark.calendar import DAY, Calendar, Period
from warehouse.database import identifier, literal, literals
from warehouse.kinds import KINDS, FieldType, Kind, KindName, Role
from warehouse.meaning import Empty
from warehouse.reading.header import match_column
from warehouse.reading.place import Place
from warehouse.reading.shape.shape import Shape
from warehouse.settings import Money
from warehouse.storage.stage import Metadata

BLANK_SEGMENT = "(blank)"


class TimeColumn(Metadata):
    """A column of dates or periods."""

    name: str
    written: int = DAY
    """The longest period that a cell is written as, in months."""
    calendar: Calendar | None = None
    """None where the cells are days that name no periods."""
    labels: dict[str, Period] = {}
    """What each value means, in a column of text or numbers."""
    last: date | None = None
    days_within: dict[date, date] = {}
    """Of a triangle's valuations, which are stored as month ends: the days of those that fall within a month."""
    problem: str | None = None
    """Why it cannot tell the time of a row, as where it holds 9999-12-31."""
    if_missing: tuple[str, ...] = ()
    """The dataset's `missing`, with that date added."""

    @property
    def day(self) -> str:
        """SQL for the date as it is written, or the first day of the period that is."""
        if not self.labels:
            return identifier(self.name)
        days = literals(period.start for period in self.labels.values())
        return f"map({literals(self.labels)}, {days})[{as_text(self.name)}]::DATE"

    @property
    def first_month(self) -> str:
        """SQL for the first month of the cell's period."""
        month = month_of(self.day)
        if self.calendar is None:
            return month
        return f"({month} - ({month} - {self.calendar.year_end}) % {self.calendar.months})"

    def usable(self) -> "TimeColumn":
        if self.problem and self.if_missing:
            advice = to_set("missing", self.if_missing)
            raise DataError(f"{self.problem} Correct it; or, if it stands for no date, {advice}.", advice=advice)
        if self.problem:
            raise DataError(self.problem)
        return self

    def period_of(self, day: date) -> Period:
        return self.calendar.holding(day) if self.calendar else Period(day)


class OtherTriangle(Metadata):
    """Where a measure is kept that was joined to the first."""

    file: str | None = None
    sheet: str | None
    rows: dict[str, int]


class Schema(Metadata):
    name: str = Field("", exclude=True)
    kind: KindName
    segment_by: tuple[str, ...]
    types: dict[str, FieldType]
    headings: dict[str, str]
    comments: dict[str, str]
    sheets: dict[str, str]
    """By file."""
    elsewhere: dict[str, dict[str, OtherTriangle]] = {}
    """By file and column."""
    grains: dict[str, int]
    """Of each column of dates: the longest period that a cell is written as."""
    period_months: dict[str, list[int]] = {}
    """Of exposures: by file, the lengths of the periods."""
    dates_close: bool | None = None
    """Of exposures dated by day: whether the days are month ends, which the stored months no longer show."""
    last_date: date | None = None
    cumulative: bool | None = None
    lacked: dict[str, tuple[str, ...]] = {}
    """Of a ledger: by file, the columns that it came without."""
    shape: Shape | None = None
    """Of a triangle: what its table was taken to be. Its `words` say so in short sentences."""
    roles: dict[str, Role] = {}
    times: dict[str, TimeColumn] = {}
    table_dated_by: str | None = None
    """Of a table: a column; "" if it is declared to have none; None if its values did not settle it."""
    year_end: int | None = None
    money: Money = Money()
    exchange_rates: dict[str, float] = {}
    empty: tuple[Empty, ...] = ()
    missing: tuple[str, ...] = ()
    every_months: int | None = None
    """How often a delivery is due."""
    history_settings: dict[str, Any] = {}
    """Of a loan history: its `HistorySettings`."""
    coverage_in_percent: bool = False

    @property
    def known(self) -> Kind:
        """What is known of every dataset of its kind."""
        return KINDS[self.kind]

    @property
    def columns(self) -> list[str]:
        derived = ["age", "valuation"] if self.kind == "triangle" else []
        return list(dict.fromkeys([*self.types, *derived]))

    @property
    def dated_by(self) -> str | None:
        """The column that the valuation date cuts on."""
        return self.known.dated_by or self.table_dated_by or None

    @property
    def names_claims(self) -> bool:
        return not any("claim_id" in columns for columns in self.lacked.values())

    def role(self, name: str) -> Role:
        if name in self.roles:
            return self.roles[name]
        if field := self.known.fields.get(name):
            return field.role
        by_type: dict[FieldType, Role] = {"number": "number", "date": "time"}
        return by_type.get(self.types[name], "label")

    def having(self, *roles: Role) -> list[str]:
        return [name for name in self.columns if self.role(name) in roles]

    def holds_numbers(self, name: str) -> bool:
        return self.types.get(name) in ("number", "count")

    def time(self, name: str) -> TimeColumn:
        return (self.times.get(name) or TimeColumn(name=name)).usable()

    def stated_empty(self, *names: str | None) -> list[range]:
        """The months that `empty` lists for a segment that goes by any of `names`."""
        entries = (entry for entry in self.empty if entry.segment is None or entry.segment in names)
        return [entry.months(self.year_end or 12) for entry in entries]

    def find(self, wanted: str) -> str | None:
        """Our name for a column, from that name or from its heading."""
        by_heading = {heading: name for name, heading in self.headings.items()}
        return match_column(wanted, self.columns) or by_heading.get(match_column(wanted, by_heading) or "")

    def column(self, wanted: str, setting: str) -> str:
        """The column that a setting names."""
        if name := self.find(wanted):
            return name
        raise UsageError(f'{setting}: dataset {self.name} has no column "{wanted}". {nearest(wanted, self.columns)}')

    def number_column(self, wanted: str, setting: str) -> str:
        name = self.column(wanted, setting)
        if not self.holds_numbers(name):
            advice = to_set("types", "number", column=name)
            remedy = sentence(f"{advice} to list the cells that are not")
            raise UsageError(
                f'{setting}: column "{wanted}" of dataset {self.name} does not hold numbers alone. {remedy}',
                advice=advice,
            )
        return name

    def segment_label(self, columns: Sequence[str]) -> str:
        """SQL for the values of `columns` joined by "/"."""
        values = [as_text(name) if self.holds_numbers(name) else f"{identifier(name)}::VARCHAR" for name in columns]
        filled = ", ".join(f"coalesce({value}, {literal(BLANK_SEGMENT)})" for value in values)
        return f"concat_ws('/', {filled})" if values else "NULL::VARCHAR"

    def place(self, file: str, row: int | None = None, column: str | None = None) -> Place:
        """For a message about one of its rows, or files. A `column` may come from another triangle of a workbook."""
        if other := self.elsewhere.get(file, {}).get(column or ""):
            return Place(other.file or file, other.sheet, other.rows.get(str(row)))
        return Place(file, self.sheets.get(file), row)

    def first_place(self, rows: pd.DataFrame) -> Place:
        return self.place(*min(zip(rows["_file"], rows["_row"], strict=True)))

    def counted(self, rows: pd.DataFrame, what: str) -> str:
        return f"{what}: {len(rows):,}, the first being {self.first_place(rows)}."


def as_text(column: str) -> str:
    """SQL for a value as text, with 2024 and not 2024.0."""
    return rf"regexp_replace({identifier(column)}::VARCHAR, '\.0$', '')"


def month_of(day: str) -> str:
    """SQL for `keelmark.calendar.month_index`."""
    return f"(12 * year({day}) + month({day}) - 1)"
