"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

from keelmark._imports import import_now
from warehouse.database import parquet
from warehouse.findings import Finding
from warehouse.reading.grid import Grid, Source, stage_table
from warehouse.reading.header import HEAD_ROWS, Header, Row, find_header
from warehouse.reading.problems import MAX_LINE_BYTES, Unreadable
from warehouse.reading.text import Text, as_utf8

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
LARGE_FILE_BYTES = 2**20
BLOCK_BYTES = 8 * 2**20

csv.field_size_limit(MAX_LINE_BYTES)


def read_delimited(source: Source) -> Grid:
    text = as_utf8(source.path, source.file, source.scratch / "utf8", source.settings.encoding)
    delimiter, header, head = _find_layout(source, text)
    relation = None if source.settings.last_row else _stage_regular_file(source, text, delimiter, header)
    below: list[Row] = []
    if relation is None:
        with closing(_rows(source, text, delimiter)) as rows:
            relation, below = stage_table(source, header, rows)
    return Grid(
        header,
        head[: max(header.row - 1, 0)],
        relation,
        format=f"{text.encoding} text, {DELIMITERS.get(delimiter, repr(delimiter))}-separated",
        usual_decimal="." if delimiter == "," else None,
        notes=[_code_page_note(source.file, text)] if text.guessed_at_row else [],
        below=below,
    )


def _find_layout(source: Source, text: Text) -> tuple[str, Header, list[Row]]:
    """The likeliest delimiter that gives a whole header, or else the complaint of the likeliest of all."""
    heads = {}
    for delimiter in [source.settings.delimiter] if source.settings.delimiter else DELIMITERS:
        with closing(_rows(source, text, delimiter, strict=False)) as rows:
            heads[delimiter] = list(islice(rows, max(HEAD_ROWS, source.settings.header_row or 0)))
    complaints = []
    # On a tie the comma comes last: it is the one that also occurs inside numbers.
    for delimiter in sorted(heads, key=lambda d: (*_regularity(heads[d]), d != ","), reverse=True):
        try:
            return delimiter, find_header(heads[delimiter], source.file, source.settings), heads[delimiter]
        except Unreadable as complaint:
            if complaint.finding.check_name != "missing_column":
                raise
            complaints.append(complaint)
    raise complaints[0]


def _regularity(head: list[Row]) -> tuple[int, int]:
    """How many rows share one width of several cells, and that width."""
    widths = Counter(len(row) for row in head if len(row) > 1)
    return max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _rows(source: Source, text: Text, delimiter: str, *, strict: bool = True) -> Generator[Row, None, None]:
    space_after_quote = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|\r?\n?$)')
    number = 0
    with text.path.open(encoding="utf-8-sig", newline="") as file:
        # A DOS end-of-file mark is no cell.
        lines = (space_after_quote.sub("", line) if '" ' in line else line.rstrip("\x1a") for line in file)
        try:
            for row in csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True):
                number += 1
                yield row
        except csv.Error:
            if strict:
                problem = 'a quotation mark is not closed. Close it, or double it ("") inside a quoted cell.'
                raise Unreadable(source.file, problem, row=number + 1) from None


def _stage_regular_file(source: Source, text: Text, delimiter: str, header: Header) -> str | None:
    """The fast way, for a large file with one line for each row and every row of one width.

    Arrow skips blank lines without a word, which would shift row numbers; counting lines catches that.
    """
    size = text.path.stat().st_size
    if size < LARGE_FILE_BYTES or not delimiter.isascii():
        return None
    with text.path.open("rb") as file:
        if re.search(rb'(^|%b) +"' % re.escape(delimiter.encode()), file.read(LARGE_FILE_BYTES), re.M):
            return None  # Arrow would keep a quotation mark that follows a space
        file.seek(max(size - 4096, 0))
        tail = file.read()
    final_line_feeds = tail[len(tail.rstrip(b"\r\n")) :].count(b"\n")
    expected = text.line_feeds - final_line_feeds + 1 - header.row
    staged = source.scratch / "cells.parquet"
    try:
        rows = _copy_cells(text.path, staged, delimiter, header)
    except import_now("pyarrow").ArrowInvalid:
        return None
    if rows != expected:
        return None
    cells = parquet(staged, options="file_row_number = true")
    relation = (
        f"SELECT file_row_number + {header.row + 1} AS _row, 0 AS _short, * EXCLUDE (file_row_number) FROM {cells}"
    )
    if final_line_feeds > 1:
        after = header.row + rows + 1
        relation += f" UNION ALL BY NAME SELECT range AS _row FROM range({after}, {after + final_line_feeds - 1})"
    return f"({relation})"


def _copy_cells(path: Path, staged: Path, delimiter: str, header: Header) -> int:
    """As text, since a typed read would round 1.5 to 2 without a word. Arrow takes half of DuckDB's time for it."""
    reading, writing = import_now("pyarrow.csv"), import_now("pyarrow.parquet")
    names = [f"c{at}" for at in range(len(header.cells))]
    as_text = reading.ConvertOptions(
        column_types=dict.fromkeys(names, "string"), null_values=[""], strings_can_be_null=True, check_utf8=False
    )
    layout = reading.ReadOptions(skip_rows=header.row, column_names=names, block_size=BLOCK_BYTES)
    scratch = {"compression": "none", "write_statistics": False, "dictionary_pagesize_limit": 2**17}
    with (
        import_now("pyarrow").OSFile(str(path)) as file,
        reading.open_csv(file, layout, reading.ParseOptions(delimiter=delimiter), as_text) as batches,
        writing.ParquetWriter(staged, batches.schema, **scratch) as writer,
        ThreadPoolExecutor(1) as parser,
    ):
        rows, coming = 0, parser.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = parser.submit(next, batches, None)
            writer.write_batch(batch)
            rows += batch.num_rows
    return rows


def _code_page_note(file: str, text: Text) -> Finding:
    message = (
        f"{file} row {text.guessed_at_row}: the file is not Unicode and was read as Western European "
        f'({text.encoding}). If accented letters look wrong, set encoding, such as "cp1250"; '
        f'encoding = "{text.encoding}" confirms it.'
    )
    return Finding("assumed_encoding", "warning", message, file=file, row_number=text.guessed_at_row)
