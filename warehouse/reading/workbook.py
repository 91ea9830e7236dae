"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, datetime
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from keelmark._advice import sentence, to_name_measures, to_set
from keelmark._wording import nearest, some_of
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.grid import CellGrid, DeliveredFile, stage_table
from warehouse.reading.header import HEAD_ROWS, Header, find_header
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.sheet_cells import check_formulas, fill_merged, hidden_notes, uncalculated
from warehouse.reading.titles import last_row_of, rows_titled
from warehouse.reading.xlsx import SheetFacts, inspect_archive

_IN_FORMAT = {
    "hidden_rows": "hidden rows included",
    "hidden_columns": "hidden columns included",
    "merged_cells": "with merged cells",
}


def read_workbook(source: DeliveredFile) -> CellGrid:
    try:
        sheets = inspect_archive(source) if zipfile.is_zipfile(source.path) else {}
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            if source.label:
                (name, title_row) = _locate(source, book, source.label)
                notes = list[Finding]()
            else:
                (name, notes) = _choose_sheet(source, book, sheets)
                title_row = None
            sheet = book.get_sheet_by_name(name)
            rows = _rows(sheet, source)
            merges = sheet.merged_cell_ranges or []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ParseError):
        problem = "it is not a workbook that can be opened. Remove any password and save it as .xlsx again."
        raise Unreadable(source.file, problem) from None
    facts = sheets.get(name, SheetFacts())
    _show_true_values(rows, facts)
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
    cell_notes = [
        *check_formulas(source, header, rows, facts),
        *hidden_notes(source, header, rows, facts),
        *fill_merged(source, header, rows, merges),
    ]
    found = {note.check_name for note in cell_notes}
    format += "".join(f", {words}" for check, words in _IN_FORMAT.items() if check in found)
    format += ", dates from 1904" if facts.counts_from_1904 else ""
    relation, below = stage_table(source, header, rows)
    above = rows[first_row - 1 : max(header.row - 1, 0)]
    grid = CellGrid(source, header, above, relation, format, notes=notes + cell_notes, below=below, first_row=first_row)
    return replace(grid, counts_from_1904=facts.counts_from_1904)


def _show_true_values(rows: list[list[str]], facts: SheetFacts) -> None:
    """An error is shown, and a formula that was never calculated is empty. Calamine leaves off such rows at the end."""
    cells = facts.errors | dict.fromkeys(facts.uncalculated, "")
    height = max((row + 1 for row, _ in facts.uncalculated), default=0)
    rows += [[""] * len(rows[0] if rows else "") for _ in range(height - len(rows))]
    for (row, column), text in cells.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text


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
        advice = to_set("sheet", *dict.fromkeys(place.sheet for place in places))
        problem = f"{quoted(label)} is here, and in {places[1]} too. Give measures more of the title, or {advice}."
        raise Unreadable(places[0], problem, check="ambiguous_format", advice=advice)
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
        return [name for name in book.sheet_names if name not in _hidden_sheets(book)] or book.sheet_names
    names = _named(wanted, book.sheet_names)
    if not names:
        problem = f"it has no sheet {quoted(wanted)}. {nearest(wanted, book.sheet_names)}"
        raise Unreadable(source.file, problem, check="missing_sheet")
    return names


def _hidden_sheets(book: CalamineWorkbook) -> list[str]:
    return [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]


def _choose_sheet(
    source: DeliveredFile, book: CalamineWorkbook, sheets: dict[str, SheetFacts]
) -> tuple[str, list[Finding]]:
    names = _allowed_sheets(source, book)
    headers = {}
    complaints = []
    for name in names:
        try:
            head = _rows(book.get_sheet_by_name(name), source, _head_rows(source))
            headers[name] = find_header(head, Place(source.file, name), source.settings)
        except Unreadable as complaint:
            row = (complaint.finding.row_number or 0) - 1
            in_header = [cell for cell in sheets.get(name, SheetFacts()).uncalculated if cell[0] == row]
            complaints.append(uncalculated(replace(source, sheet=name), in_header) if in_header else complaint)
    filled = [complaint for complaint in complaints if complaint.finding.check_name != "empty"]
    nearly = _nearly_fitting(filled, source)
    if not headers and (len(filled) <= 1 or len(nearly) == 1):
        raise (nearly or filled or complaints)[0]
    if len(headers) != 1:
        raise _no_one_sheet(source, names, headers)
    (name,) = headers
    notes = []
    if filled:
        choice = f"sheet {quoted(name)} was read, the only one with the dataset's columns."
        notes.append(source.place.finding("assumed_sheet", "info", choice))
    if not source.settings.sheet and (hidden := [each for each in _hidden_sheets(book) if each != name]):
        advice = to_set("sheet", *hidden[:3])
        message = f"hidden sheets were not read: {some_of(map(quoted, hidden))}. To read one instead, {advice}."
        notes.append(source.place.finding("hidden_sheet", "info", message, advice=advice))
    return name, notes


def _nearly_fitting(complaints: list[Unreadable], source: DeliveredFile) -> list[Unreadable]:
    """The sheets that have all the dataset's columns under other headings; or else those that have some."""
    unmet = {each: len(each.lacking) - len(each.suggested) for each in complaints if isinstance(each, MissingColumns)}
    needed = len(KINDS[source.settings.kind].requirements)
    return [each for each in unmet if not unmet[each]] or [each for each in unmet if unmet[each] <= needed / 2]


def _no_one_sheet(source: DeliveredFile, names: list[str], headers: dict[str, Header]) -> Unreadable:
    advice = to_set("sheet", *list(headers)[:3])
    remedy = sentence(f"{advice} to name the one to read")
    if any(header.wide_by for header in headers.values()):
        measures = to_name_measures()
        remedy += f" If each holds one measure of the same book, {measures}."
        advice |= measures
    if source.settings.kind == "claim_transactions" and not headers:
        remedy += " If claims and payments are on two sheets, save each as a file of its own."
    listed = ", ".join(map(quoted, headers or names))
    problem = f"{'several' if headers else 'none'} of its sheets {listed} fit the dataset. {remedy}"
    return Unreadable(source.file, problem, check="ambiguous_format" if headers else "missing_column", advice=advice)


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
