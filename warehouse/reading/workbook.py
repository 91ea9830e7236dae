"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, datetime
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from keelmark._wording import nearest
from warehouse.findings import Finding
from warehouse.reading.advice import sentence, to_set
from warehouse.reading.grid import Grid, Source, stage_table
from warehouse.reading.header import HEAD_ROWS, Header, find_header
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.xlsx import inspect_archive


def read_workbook(source: Source) -> Grid:
    try:
        errors = inspect_archive(source) if zipfile.is_zipfile(source.path) else {}
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            name, header, notes = _choose_sheet(source, book)
            rows = _rows(book.get_sheet_by_name(name), source)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ParseError):
        problem = "it is not a workbook that can be opened. Remove any password and save it as .xlsx again."
        raise Unreadable(source.file, problem) from None
    for (row, column), error in errors.get(name, {}).items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = error
    source, above = replace(source, sheet=name), rows[: max(header.row - 1, 0)]
    relation, below = stage_table(source, header, rows)
    return Grid(source, header, above, relation, f"workbook, sheet {quoted(name)}", notes=notes, below=below)


def _choose_sheet(source: Source, book: CalamineWorkbook) -> tuple[str, Header, list[Finding]]:
    names, wanted = book.sheet_names, source.settings.sheet
    if wanted is not None:
        names = [name for name in names if name.strip().lower() == wanted.strip().lower()]
        if not names:
            problem = f"it has no sheet {quoted(wanted)}. {nearest(wanted, book.sheet_names)}"
            raise Unreadable(source.file, problem, check="missing_sheet")
    headers, complaints = {}, []
    for name in names:
        try:
            head = _rows(book.get_sheet_by_name(name), source, max(HEAD_ROWS, source.settings.header_row or 0))
            headers[name] = find_header(head, Place(source.file, name), source.settings)
        except Unreadable as complaint:
            complaints.append(complaint)
    filled = [complaint for complaint in complaints if complaint.finding.check_name != "empty"]
    if not headers and len(filled) <= 1:
        raise (filled or complaints)[0]
    if len(headers) != 1:
        listed = ", ".join(map(quoted, headers or names))
        how_many, advice = "several" if headers else "none", sentence(f"{to_set('sheet')} to name the one to read")
        problem = f"{how_many} of its sheets {listed} fit the dataset. {advice}"
        raise Unreadable(source.file, problem, check="ambiguous_format")
    ((name, header),) = headers.items()
    choice = f"sheet {quoted(name)} was read, the only one with the dataset's columns."
    return name, header, [source.place.finding("assumed_sheet", "info", choice)] if filled else []


def _rows(sheet: CalamineSheet, source: Source, limit: int | None = None) -> list[list[str]]:
    decimal = source.settings.decimal or "."
    rows = sheet.to_python(skip_empty_area=False, nrows=limit)
    return [[_as_text(cell, decimal) for cell in row] for row in rows]


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e16:
            return str(int(cell))
        # A fourth decimal keeps a true 1.975 from passing for grouped thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell)).replace(".", decimal)
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    return cell.isoformat() if isinstance(cell, date) else str(cell)
