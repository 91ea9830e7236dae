"""What calamine does not tell of an .xlsx file: how large its sheets are, and which cells hold errors."""

import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

from warehouse.reading.grid import DeliveredFile
from warehouse.reading.problems import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, Unreadable, require_sane_size

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)<', re.S
)
LONGEST_CELL = 2**16  # a formula has at most 8,192 characters, and each may be escaped
Errors = dict[tuple[int, int], str]  # by row and column, counted from 0


def inspect_archive(source: DeliveredFile) -> dict[str, Errors]:
    """Each sheet's errors, such as #REF!, which calamine gives as empty cells. Raises Unreadable beyond the limits."""
    with zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        require_sane_size(source.file, packed=source.path.stat().st_size, unpacked=unpacked, limit=MAX_WORKBOOK_BYTES)
        if not any(member.filename.startswith("xl/") or member.filename == "content.xml" for member in members):
            raise Unreadable(source.file, "it is a zip archive. Unpack it, or compress each file with gzip.")
        errors = {
            PurePosixPath(member.filename).name: _scan_sheet(source, archive, member)
            for member in members
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename)
        }
        return {name: errors.get(part, {}) for name, part in _sheet_parts(archive)} if any(errors.values()) else {}


def _sheet_parts(archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    return [
        (sheet.get("name", ""), parts[value])
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    ]


def _scan_sheet(source: DeliveredFile, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Errors:
    """One stray cell in a far corner would have the reader allocate the whole rectangle."""
    letters: set[bytes] = set()
    last_row = 0
    text = b""
    errors = {}
    with archive.open(member) as sheet:
        while chunk := sheet.read(2**22):
            text = text[-LONGEST_CELL:] + chunk
            if cells := FILLED_CELL.findall(text):
                letters.update(column for column, _ in cells)
                last_row = max(last_row, int(cells[-1][1]))
            for column, row, error in ERROR_CELL.findall(text) if b't="e"' in text else ():
                errors[int(row) - 1, _column_number(column) - 1] = error.decode()
    last_letters = max(letters, key=_column_number, default=b"A")
    if last_row * _column_number(last_letters) > MAX_WORKBOOK_CELLS:
        problem = (
            f"a sheet spans A1:{last_letters.decode()}{last_row}, over the limit of {MAX_WORKBOOK_CELLS:,} "
            "cells. Clear any stray cell far from the table, or deliver CSV."
        )
        raise Unreadable(source.file, problem, check="too_large")
    return errors


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(reversed(letters)))
