"""Giving every column of a dataset's files its type, and each file its own reading of it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import MAXYEAR

from keelmark._limits import LAST_YEAR
from keelmark.calendar import DAY, YEAR, Calendar
from warehouse.database import Connection, identifier
from warehouse.findings import Finding
from warehouse.kinds import KINDS, FieldType
from warehouse.reading.column import Reading
from warehouse.reading.date_columns import DateColumn, dates_up_to
from warehouse.reading.header import match_column
from warehouse.reading.number_columns import NumberColumn
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells

SAMPLE_ROWS = 2_000
NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)")
TEMPORAL = re.compile(r"DATE|TIMESTAMP[A-Z_ ]*")
Survey = NumberColumn | DateColumn | None  # None: text, or a value that Parquet has typed


class ColumnTypes:
    """Surveys each column once. Formats are decided per file and column; types across the files."""

    def __init__(self, connection: Connection, files: Sequence[Cells], settings: ReadSettings) -> None:
        self._connection = connection
        self._files = files
        self._settings = settings
        self._surveys: dict[tuple[str, str], Survey] = {}
        self._inferred: set[str] = set()
        self.notes: list[Finding] = []
        self.types: dict[str, FieldType] = {}
        for name in dict.fromkeys(name for cells in files for name in cells.types):
            self.types[name] = self._declared_type(name) or self._infer_type(name)
            for cells in self._holding(name):
                if (cells.file, name) not in self._surveys:
                    self._surveys[cells.file, name] = self._survey(cells, name, self.types[name])
        self.readings: dict[str, dict[str, Reading]] = {cells.file: {} for cells in files}
        for name in self.types:
            self._read_everywhere(name)

    def _holding(self, name: str) -> list[Cells]:
        return [cells for cells in self._files if name in cells.types]

    def _declared_type(self, name: str) -> FieldType | None:
        if field := KINDS[self._settings.kind].fields.get(name):
            return field.type
        if key := match_column(name, self._settings.types):
            return self._settings.types[key]
        return "text" if match_column(name, self._settings.segment_by) or re.search(r"(^|_)id$", name) else None

    def _infer_type(self, name: str) -> FieldType:
        self._inferred.add(name)
        candidates: tuple[FieldType, ...] = ("number", "date")
        for type in candidates:
            # A sample rules out most columns cheaply; only all the values rule one in.
            large = [cells for cells in self._holding(name) if cells.rows > SAMPLE_ROWS]
            samples = [replace(cells, relation=f"(FROM {cells.relation} LIMIT {SAMPLE_ROWS})") for cells in large]
            if any(self._fits(cells, name, type, self._survey(cells, name, type)) is False for cells in samples):
                continue
            surveys = {cells.file: self._survey(cells, name, type) for cells in self._holding(name)}
            verdicts = {self._fits(cells, name, type, surveys[cells.file]) for cells in self._holding(name)}
            if True in verdicts and False not in verdicts:
                self._surveys |= {(file, name): survey for file, survey in surveys.items()}
                return type
        return "text"

    @staticmethod
    def _fits(cells: Cells, name: str, type: FieldType, survey: Survey) -> bool | None:
        """None where the column is empty."""
        if cells.types[name] != "VARCHAR":
            return (NUMERIC if type == "number" else TEMPORAL).fullmatch(cells.types[name]) is not None
        if isinstance(survey, NumberColumn):
            return survey.holds_numbers if survey.forms.keys() - {"missing"} else None
        return survey.holds_dates if survey and survey.meanings else None

    def _survey(self, cells: Cells, name: str, type: FieldType) -> Survey:
        stored = cells.types[name]
        if type == "text" or (NUMERIC if type in ("number", "count") else TEMPORAL).fullmatch(stored):
            return None
        if type in ("number", "count"):
            if stored != "VARCHAR":
                column = identifier(name)
                cells = replace(
                    cells,
                    relation=f"(SELECT * REPLACE ({column}::VARCHAR AS {column}) FROM {cells.relation})",
                )
            return NumberColumn.survey(self._connection, cells, name, whole=type == "count")
        declared = self._settings.date_format
        if isinstance(declared, dict):
            key = match_column(name, declared) or match_column(cells.headings[name], declared)
            declared = declared[key] if key else None
        return DateColumn.survey(self._connection, cells, name, type, declared)

    def _read_everywhere(self, name: str) -> None:
        try:
            readings = {cells.file: self._reading(cells, name) for cells in self._holding(name)}
        except Unreadable as problem:
            if name not in self._inferred:
                raise
            # Nothing needs this column yet, so doubt about it need not stop the close.
            message = f"{problem} Until then the column is kept as text."
            self.notes.append(replace(problem.finding, severity="warning", message=message))
            self.types[name] = "text"
            readings = {cells.file: _text_reading(cells, name) for cells in self._holding(name)}
        for file, reading in readings.items():
            self.readings[file][name] = reading
            self.notes += reading.notes

    def _reading(self, cells: Cells, name: str) -> Reading:
        survey = self._surveys[cells.file, name]
        column = identifier(name)
        if isinstance(survey, NumberColumn):
            if cells.types[name] != "VARCHAR":
                return Reading("NULL::DOUBLE", f"{column} IS NOT NULL", "a number")
            return survey.reading(self._settings, self._neighbours(survey), self._first_currency(name))
        if isinstance(survey, DateColumn):
            reading = survey.reading(self._neighbours(survey), self._last_year(name), closing=self._closing(name))
            lists_a_day = any(re.fullmatch(r"\d{4}-\d\d-\d\d", text) for text in self._settings.missing)
            return _without_missing_days(reading) if lists_a_day else reading
        if self.types[name] == "text":
            return _text_reading(cells, name)
        if self.types[name] in ("number", "count"):
            # Through text, a 32-bit 0.1 stays 0.1.
            value = f"{column}::VARCHAR::DOUBLE" if cells.types[name] == "FLOAT" else f"{column}::DOUBLE"
            known = f"CASE WHEN NOT is_missing({column}::VARCHAR) THEN {value} END" if self._settings.missing else value
            return Reading(f"finite({known})", f"isinf({value})", "a finite number")
        return self._typed_dates(name)

    def _typed_dates(self, name: str) -> Reading:
        """Parquet can hold infinity, and years that Python cannot."""
        day = f"{identifier(name)}::DATE"
        if self._settings.missing:
            day = f"CASE WHEN NOT is_missing({day}::VARCHAR) THEN {day} END"
        last_year = self._last_year(name)
        is_within = f"{day} BETWEEN DATE '0001-01-01' AND DATE '{last_year}-12-31'"
        value = f"CASE WHEN {is_within} THEN {day} END"
        return Reading(value, f"NOT ({is_within})", dates_up_to(last_year), frozenset({DAY}))

    def _last_year(self, name: str) -> int:
        """A further column may hold 9999-12-31 for "never", so long as nothing is dated by it."""
        return LAST_YEAR if name in KINDS[self._settings.kind].fields else MAXYEAR

    def _closing(self, name: str) -> Calendar | None:
        """A transaction that is dated by a period is known to have been booked only once that is over."""
        is_booking = self._settings.kind == "claim_transactions" and name == "transaction_date"
        return Calendar(YEAR, self._settings.year_end or 12) if is_booking else None

    def _first_currency(self, name: str) -> str:
        surveys = (self._surveys[cells.file, name] for cells in self._holding(name))
        named = (currency for each in surveys if isinstance(each, NumberColumn) for currency in each.currencies)
        return next(named, "")

    def _neighbours(self, survey: NumberColumn | DateColumn) -> set[str]:
        """What the file's other columns prove or, failing that, the same column in the other files."""
        alike = [s for s in self._surveys.values() if s and type(s) is type(survey) and s is not survey]
        same_file = {s.proven for s in alike if s.cells.file == survey.cells.file and s.proven}
        return same_file or {s.proven for s in alike if s.name == survey.name and s.proven}


def _without_missing_days(reading: Reading) -> Reading:
    """A date that `missing` lists as 9999-12-31 is missing however the file writes it."""
    day = f"({reading.value})"
    is_listed = f"({day} IS NOT NULL AND is_missing({day}::VARCHAR))"
    unread = reading.unread and f"({reading.unread}) AND NOT {is_listed}"
    return replace(reading, value=f"CASE WHEN NOT {is_listed} THEN {day} END", unread=unread)


def _text_reading(cells: Cells, name: str) -> Reading:
    column = identifier(name)
    if cells.types[name] in ("DOUBLE", "FLOAT"):  # pandas makes floats of identifiers with a gap among them
        return Reading(rf"nullif(regexp_replace({column}::VARCHAR, '\.0$', ''), 'nan')")
    text = f"read_text({column}::VARCHAR)"
    if cells.types[name] == "VARCHAR" and (name.endswith("_id") or name == "firm"):  # and then writes 12 as 12.0
        text = rf"if(ends_with({column}, '.0'), regexp_replace({text}, '^(\d+)\.0$', '\1'), {text})"
    return Reading(text)
