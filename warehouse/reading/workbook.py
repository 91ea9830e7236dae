"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, datetime
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from keelmark._advice import sentence, to_name_measures, to_set
from keelmark._wording import nearest
from warehouse.findings import Finding
from warehouse.reading.grid import CellGrid, DeliveredFile, stage_table
from warehouse.reading.header import HEAD_ROWS, find_header
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.titles import last_row_of, rows_titled
from warehouse.reading.xlsx import inspect_archive


def read_workbook(source: DeliveredFile) -> CellGrid:
    try:
        errors = inspect_archive(source) if zipfile.is_zipfile(source.path) else {}
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            if source.label:
                (name, title_row) = _locate(source, book, source.label)
                notes = list[Finding]()
            else:
                (name, notes) = _choose_sheet(source, book)
                title_row = None
            rows = _rows(book.get_sheet_by_name(name), source)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ParseError):
        problem = "it is not a workbook that can be opened. Remove any password and save it as .xlsx again."
        raise Unreadable(source.file, problem) from None
    for (row, column), error in errors.get(name, {}).items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = error
    source = replace(source, sheet=name)
    format = f"workbook, sheet {quoted(name)}"
    first_row = title_row or 1
    head = [list[str]()] * (first_row - 1) + rows[first_row - 1 : first_row - 1 + _head_rows(source)]
    header = find_header(_up_to_figures(head) if title_row else head, source.place, source.settings)
    if source.label and not header.wide_by:
        problem = "measures needs a wide triangle here, with a column for each age. A long table needs no measures."
        raise Unreadable(source.place.at(header.row), problem, check="missing_column")
    if title_row:
        rows = rows[: last_row_of(rows, header)]
        format += f", rows {title_row} to {len(rows)}"
    relation, below = stage_table(source, header, rows)
    above = rows[first_row - 1 : max(header.row - 1, 0)]
    return CellGrid(source, header, above, relation, format, notes=notes, below=below, first_row=first_row)


def _locate(source: DeliveredFile, book: CalamineWorkbook, label: str) -> tuple[str, int | None]:
    """The sheet that `label` names; or else the sheet and the row with that title."""
    settings = source.settings
    if settings.sheet is None and (named := _named(label, book.sheet_names)):
        return named[0], None
    found = {
        Place(source.file, name, row): is_exact
        for name in _allowed_sheets(source, book)
        for row, is_exact in rows_titled(_rows(book.get_sheet_by_name(name), source), label).items()
    }
    places = [place for place, is_exact in found.items() if is_exact] or list(found)
    if not places:
        problem = f"no sheet or title is {quoted(label)}. Correct measures. {nearest(label, book.sheet_names)}"
        raise Unreadable(Place(source.file, settings.sheet), problem, check="missing_sheet")
    if len(places) > 1:
        problem = (
            f"{quoted(label)} is here, and in {places[1]} too. Give measures more of the title, or {to_set('sheet')}."
        )
        raise Unreadable(places[0], problem, check="ambiguous_format")
    if settings.header_row or settings.last_row:
        problem = "this title says where the triangle is. Remove header_row and last_row."
        raise Unreadable(places[0], problem, check="ambiguous_format")
    return str(places[0].sheet), places[0].row


def _up_to_figures(head: list[list[str]]) -> list[list[str]]:
    """So that a title with no triangle of its own cannot claim the next one."""
    with_figures = [number for number, row in enumerate(head, 1) if sum(bool(re.search(r"\d", c)) for c in row) > 1]
    return head[: with_figures[:3][-1]] if with_figures else head


def _head_rows(source: DeliveredFile) -> int:
    return max(HEAD_ROWS, source.settings.header_row or 0)


def _named(wanted: str, names: list[str]) -> list[str]:
    return [name for name in names if name.strip().lower() == wanted.strip().lower()]


def _allowed_sheets(source: DeliveredFile, book: CalamineWorkbook) -> list[str]:
    wanted = source.settings.sheet
    if wanted is None:
        return book.sheet_names
    names = _named(wanted, book.sheet_names)
    if not names:
        problem = f"it has no sheet {quoted(wanted)}. {nearest(wanted, book.sheet_names)}"
        raise Unreadable(source.file, problem, check="missing_sheet")
    return names


def _choose_sheet(source: DeliveredFile, book: CalamineWorkbook) -> tuple[str, list[Finding]]:
    names = _allowed_sheets(source, book)
    headers = {}
    complaints = []
    for name in names:
        try:
            head = _rows(book.get_sheet_by_name(name), source, _head_rows(source))
            headers[name] = find_header(head, Place(source.file, name), source.settings)
        except Unreadable as complaint:
            complaints.append(complaint)
    filled = [complaint for complaint in complaints if complaint.finding.check_name != "empty"]
    if not headers and len(filled) <= 1:
        raise (filled or complaints)[0]
    if len(headers) != 1:
        listed = ", ".join(map(quoted, headers or names))
        how_many = "several" if headers else "none"
        advice = sentence(f"{to_set('sheet')} to name the one to read")
        if any(header.wide_by for header in headers.values()):
            advice += f" If each holds one measure of the same book, {to_name_measures()}."
        problem = f"{how_many} of its sheets {listed} fit the dataset. {advice}"
        raise Unreadable(source.file, problem, check="ambiguous_format")
    (name,) = headers
    choice = f"sheet {quoted(name)} was read, the only one with the dataset's columns."
    return name, [source.place.finding("assumed_sheet", "info", choice)] if filled else []


def _rows(sheet: CalamineSheet, source: DeliveredFile, limit: int | None = None) -> list[list[str]]:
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
