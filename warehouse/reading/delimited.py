"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Generator
from contextlib import closing, suppress
from itertools import islice

from keelmark._advice import to_set
from warehouse.findings import Finding
from warehouse.reading.grid import CellGrid, DeliveredFile, stage_table
from warehouse.reading.header import HEAD_ROWS, Header, Row, find_header
from warehouse.reading.place import Place
from warehouse.reading.problems import MAX_LINE_BYTES, Unreadable, quoted
from warehouse.reading.regular import stage_regular_file
from warehouse.reading.shape.aligned import ALIGNMENTS, fits_aligned, is_misaligned, split_aligned
from warehouse.reading.text import DOS_END_MARK, Text, as_utf8
from warehouse.reading.titles import last_row_of, rows_titled

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
LARGE_FILE_BYTES = 2**20

csv.field_size_limit(MAX_LINE_BYTES)


def read_delimited(source: DeliveredFile) -> CellGrid:
    text = as_utf8(source.path, source.file, source.scratch / "utf8", source.settings.encoding)
    delimiter, header, head = _find_layout(source, text)
    if title := source.settings.measures.get(source.settings.measure or ""):
        return _titled_triangle(source, text, delimiter, title)
    relation = None
    if text.path.stat().st_size >= LARGE_FILE_BYTES and not source.settings.last_row and delimiter not in ALIGNMENTS:
        relation = stage_regular_file(text, delimiter, header, head, source.scratch / "cells.parquet")
    below: list[Row] = []
    if relation is None:
        with closing(_rows(source, text, delimiter)) as rows:
            relation, below = stage_table(source, header, rows)
    return CellGrid(
        source,
        header,
        head[: max(header.row - 1, 0)],
        relation,
        format=f"{text.encoding} text, {_layout_name(delimiter)}",
        usual_decimal="." if delimiter == "," else None,
        notes=[_code_page_note(source.place, text)] if text.guessed_at_row else [],
        below=below,
    )


def _titled_triangle(source: DeliveredFile, text: Text, delimiter: str, title: str) -> CellGrid:
    """One of several, which stand side by side or one under another."""
    with closing(_rows(source, text, delimiter)) as every_row:
        rows = list(every_row)
    found = rows_titled(rows, title)
    numbers = [number for number, is_exact in found.items() if is_exact] or list(found)
    if len(numbers) != 1:
        problem = f"{len(numbers)} rows have the title {quoted(title)}, where measures needs one. Correct measures."
        raise Unreadable(source.place, problem, check="ambiguous_format")
    (first,) = numbers
    head: list[Row] = [*[[]] * (first - 1), *rows[first - 1 : first + HEAD_ROWS]]
    header = find_header(head, source.place, source.settings)
    rows = rows[: last_row_of(rows, header)]
    relation, below = stage_table(source, header, rows)
    format = f"{text.encoding} text, {_layout_name(delimiter)}, rows {first} to {len(rows)}"
    above = rows[first - 1 : max(header.row - 1, 0)]
    decimal = "." if delimiter == "," else None
    return CellGrid(source, header, above, relation, format, decimal, below=below, first_row=first)


def _layout_name(delimiter: str) -> str:
    return (
        "in aligned columns" if delimiter in ALIGNMENTS else f"{DELIMITERS.get(delimiter, repr(delimiter))}-separated"
    )


def _find_layout(source: DeliveredFile, text: Text) -> tuple[str, Header, list[Row]]:
    """The likeliest delimiter that gives a whole header, or else the complaint of the likeliest of all."""
    heads = {}
    for delimiter in [source.settings.delimiter] if source.settings.delimiter else DELIMITERS:
        with closing(_rows(source, text, delimiter, strict=False)) as rows:
            heads[delimiter] = list(islice(rows, max(HEAD_ROWS, source.settings.header_row or 0)))
    if is_misaligned(heads) and (aligned := _aligned_layout(source, text)):
        return aligned
    complaints: list[Unreadable] = []
    # On a tie the comma comes last: it is the one that also occurs inside numbers.
    for delimiter in sorted(heads, key=lambda d: (*_regularity(heads[d]), d != ","), reverse=True):
        if complaints and any('"' in cell for row in heads[delimiter][:1] for cell in row):
            continue  # its quotation marks go with another delimiter
        try:
            return delimiter, find_header(heads[delimiter], source.place, source.settings), heads[delimiter]
        except Unreadable as complaint:
            if complaint.finding.check_name != "missing_column":
                raise
            complaints.append(complaint)
    raise complaints[0]


def _aligned_layout(source: DeliveredFile, text: Text) -> tuple[str, Header, list[Row]] | None:
    for alignment in ALIGNMENTS:
        with closing(_rows(source, text, alignment)) as rows, suppress(Unreadable):
            head = list(islice(rows, max(HEAD_ROWS, source.settings.header_row or 0)))
            header = find_header(head, source.place, source.settings)
            if fits_aligned(header, head[header.row :]):
                return alignment, header, head
    return None


def _regularity(head: list[Row]) -> tuple[int, int]:
    """How many rows share one width of several cells, and that width."""
    widths = Counter(len(row) for row in head if len(row) > 1)
    return max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _rows(source: DeliveredFile, text: Text, delimiter: str, *, strict: bool = True) -> Generator[Row, None, None]:
    space_after_quote = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|\r?\n?$)')
    number = 0
    with text.path.open(encoding="utf-8-sig", newline="") as file:
        if delimiter in ALIGNMENTS:
            yield from (split_aligned(line.rstrip(DOS_END_MARK), delimiter) for line in file)
            return
        lines = (space_after_quote.sub("", line) if '" ' in line else line.rstrip(DOS_END_MARK) for line in file)
        try:
            for row in csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True):
                number += 1
                yield row
        except csv.Error:
            if strict:
                problem = 'a quotation mark is not closed. Close it, or double it ("") inside a quoted cell.'
                raise Unreadable(source.place.at(number + 1), problem) from None


def _code_page_note(place: Place, text: Text) -> Finding:
    advice = to_set("encoding")
    problem = (
        f"the file is not Unicode and was read as Western European ({text.encoding}). If accented letters look wrong, "
        f"{advice} to name its code page, such as cp1250. Naming {text.encoding} confirms it."
    )
    return place.at(text.guessed_at_row).finding("assumed_encoding", "warning", problem, advice=advice)
