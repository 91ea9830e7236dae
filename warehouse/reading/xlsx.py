"""What calamine does not tell of an .xlsx file: its size, its errors and formulas, and what is hidden."""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree

from warehouse.reading.grid import DeliveredFile
from warehouse.reading.problems import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, Unreadable, require_sane_size

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)<', re.S
)
LONGEST_CELL = 2**16  # a formula has at most 8,192 characters, and each may be escaped
FORMULA_CELL = re.compile(
    rb'<(?:\w+:)?c ([^<>]*?\br="([A-Z]+)(\d+)"[^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>([^<]*)</(?:\w+:)?f>)'
    rb"\s*(?:<(?:\w+:)?v\b[^<>]*(?:/>|>([^<]*)</)|</)"
)
FORMULA = re.compile(rb"[<:]f[ >/]")
HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) ([^<>]*\bhidden="(?:1|true)"[^<>]*)>')
Cell = tuple[int, int]  # its row and column, counted from 0


@dataclass
class SheetFacts:
    errors: dict[Cell, str] = field(default_factory=dict)  # such as #REF!, which calamine gives as empty cells
    uncalculated: set[Cell] = field(default_factory=set)
    doubtful_zeros: set[Cell] = field(default_factory=set)  # formulas whose 0 may be a placeholder
    sums: set[Cell] = field(default_factory=set)
    has_results: bool = False  # some formula has a value other than 0
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[range] = field(default_factory=set)
    counts_from_1904: bool = False


def inspect_archive(source: DeliveredFile) -> dict[str, SheetFacts]:
    """By sheet. Raises Unreadable beyond the limits."""
    with zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        require_sane_size(source.file, packed=source.path.stat().st_size, unpacked=unpacked, limit=MAX_WORKBOOK_BYTES)
        if not any(member.filename.startswith("xl/") or member.filename == "content.xml" for member in members):
            raise Unreadable(source.file, "it is a zip archive. Unpack it, or compress each file with gzip.")
        scanned = {
            PurePosixPath(member.filename).name: _scan_sheet(source, archive, member)
            for member in members
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename)
        }
        if not scanned:
            return {}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheets = {name: scanned[part] for name, part in _sheet_parts(archive, book) if part in scanned}
    for facts in sheets.values():
        facts.counts_from_1904 = _is_set(book, "workbookPr", "date1904")
        # A program that cannot calculate saves 0, and asks Excel to calculate on opening. Excel saves no such request.
        if not _is_set(book, "calcPr", "fullCalcOnLoad"):
            facts.doubtful_zeros.clear()
        elif not facts.has_results:
            facts.uncalculated |= facts.doubtful_zeros
            facts.doubtful_zeros.clear()
    return sheets


def _is_set(book: ElementTree.Element, tag: str, flag: str) -> bool:
    return any(element.get(flag) in ("1", "true") for element in book.iterfind(f"{{*}}{tag}"))


def _sheet_parts(archive: zipfile.ZipFile, book: ElementTree.Element) -> list[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    return [
        (sheet.get("name", ""), parts[value])
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    ]


def _scan_sheet(source: DeliveredFile, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> SheetFacts:
    """One stray cell in a far corner would have the reader allocate the whole rectangle."""
    letters: set[bytes] = set()
    last_row = 0
    text = b""
    facts = SheetFacts()
    with archive.open(member) as sheet:
        while chunk := sheet.read(2**22):
            text = text[-LONGEST_CELL:] + chunk
            if cells := FILLED_CELL.findall(text):
                letters.update(column for column, _ in cells)
                last_row = max(last_row, int(cells[-1][1]))
            for column, row, error in ERROR_CELL.findall(text) if b't="e"' in text else ():
                facts.errors[int(row) - 1, _column_number(column) - 1] = error.decode()
            if FORMULA.search(text):
                _note_formulas(text, facts)
            if b"hidden=" in text:
                _note_hidden(text, facts)
    last_letters = max(letters, key=_column_number, default=b"A")
    if last_row * _column_number(last_letters) > MAX_WORKBOOK_CELLS:
        problem = (
            f"a sheet spans A1:{last_letters.decode()}{last_row}, over the limit of {MAX_WORKBOOK_CELLS:,} "
            "cells. Clear any stray cell far from the table, or deliver CSV."
        )
        raise Unreadable(source.file, problem, check="too_large")
    return facts


def _note_formulas(text: bytes, facts: SheetFacts) -> None:
    for attributes, column, row, formula, value in FORMULA_CELL.findall(text):
        cell = int(row) - 1, _column_number(column) - 1
        if formula.upper().startswith((b"SUM(", b"SUBTOTAL(")):
            facts.sums.add(cell)
        if value in (b"0", b"0.0"):
            facts.doubtful_zeros.add(cell)
        elif value or b't="str"' in attributes:  # such as the "" that fills a triangle's future
            facts.has_results = True
        else:
            facts.uncalculated.add(cell)


def _note_hidden(text: bytes, facts: SheetFacts) -> None:
    for tag, attributes in HIDDEN.findall(text):
        numbers = {name: int(number) for name, number in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)}
        if tag == b"row" and b"r" in numbers:
            facts.hidden_rows.add(numbers[b"r"] - 1)
        elif b"min" in numbers:
            facts.hidden_columns.add(range(numbers[b"min"] - 1, numbers.get(b"max", numbers[b"min"])))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(reversed(letters)))
