"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from datetime import date, datetime
from itertools import islice

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from warehouse.findings import Finding
from warehouse.reading.grid import Grid, Source, stage_rows
from warehouse.reading.header import HEAD_ROWS, Header, Row, find_header
from warehouse.reading.problems import (
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_CELLS,
    Unreadable,
    quoted,
    require_sane_size,
)
from warehouse.settings import nearest

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')


def read_workbook(source: Source) -> Grid:
    try:
        if zipfile.is_zipfile(source.path):
            _require_sane_archive(source)
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            name, header, notes = _choose_sheet(source, book)
            rows = _rows(book.get_sheet_by_name(name), source)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError):
        problem = "it is not a workbook that can be opened. Remove any password and save it as .xlsx again."
        raise Unreadable(source.file, problem) from None
    relation = stage_rows(source, header, islice(rows, header.row, None))
    return Grid(header, rows[: max(header.row - 1, 0)], relation, f"workbook, sheet {quoted(name)}", notes=notes)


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
            headers[name] = find_header(head, source.file, source.settings)
        except Unreadable as complaint:
            complaints.append(complaint)
    filled = [complaint for complaint in complaints if complaint.finding.check_name != "empty"]
    if not headers and len(filled) <= 1:
        raise (filled or complaints)[0]
    if len(headers) != 1:
        listed = ", ".join(map(quoted, headers or names))
        how_many = "several" if headers else "none"
        problem = f"{how_many} of its sheets {listed} fit the dataset. Set sheet to the one to read."
        raise Unreadable(source.file, problem, check="ambiguous_format")
    ((name, header),) = headers.items()
    message = f"{source.file}: sheet {quoted(name)} was read, the only one with the dataset's columns."
    return name, header, [Finding("assumed_sheet", "info", message, file=source.file)] if filled else []


def _rows(sheet: CalamineSheet, source: Source, limit: int | None = None) -> list[Row]:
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


def _require_sane_archive(source: Source) -> None:
    with zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        require_sane_size(source.file, packed=source.path.stat().st_size, unpacked=unpacked, limit=MAX_WORKBOOK_BYTES)
        for member in members:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                _require_sane_span(source, archive, member)


def _require_sane_span(source: Source, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """One stray cell in a far corner would have the reader allocate the whole rectangle."""
    letters: set[bytes] = set()
    last_row, carried = 0, b""
    with archive.open(member) as sheet:
        while chunk := sheet.read(2**22):
            if cells := FILLED_CELL.findall(carried + chunk):
                letters.update(column for column, _ in cells)
                last_row = max(last_row, int(cells[-1][1]))
            carried = chunk[-256:]
    last_letters = max(letters, key=lambda column: (len(column), column), default=b"A")
    last_column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last_letters)))
    if last_row * last_column > MAX_WORKBOOK_CELLS:
        problem = (
            f"a sheet spans A1:{last_letters.decode()}{last_row}, over the limit of {MAX_WORKBOOK_CELLS:,} "
            "cells. Clear any stray cell far from the table, or deliver CSV."
        )
        raise Unreadable(source.file, problem, check="too_large")
