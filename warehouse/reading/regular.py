"""The fast way through a large text file: one line for each row, one width, and quotation marks by the book.

Arrow and Python's `csv` agree on such a file. Any other is left to `csv`, which reads the small ones too.
"""

import codecs
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from warehouse.database import parquet
from warehouse.reading.header import Header, Row
from warehouse.reading.problems import MAX_LINE_BYTES
from warehouse.reading.text import DOS_END_MARK, Text

BLOCK_BYTES = 8 * 2**20
SCANNED_BYTES = 2**18  # small enough to stay in the processor's cache


def stage_regular_file(text: Text, delimiter: str, header: Header, head: Sequence[Row], staged: Path) -> str | None:
    """SQL for the cells below the header, as `Grid.relation` has them. None if the file is not regular."""
    skipped = header.row + sum(cell.count("\n") for row in head[: header.row] for cell in row)
    ending = _last_byte(text.path)
    if not delimiter.isascii() or delimiter == " " or ending == DOS_END_MARK.encode():
        return None
    if text.has_quotes and not _is_quoted_by_the_book(text.path, delimiter, skipped):
        return None
    try:
        rows = _copy_cells(text.path, staged, delimiter, len(header.cells), skipped)
    except pa.ArrowInvalid:
        return None
    if skipped + rows != text.line_feeds + (ending != b"\n"):
        return None
    cells = parquet(staged, options="file_row_number = true")
    return f"(SELECT file_row_number + {header.row + 1} AS _row, 0 AS _short, * EXCLUDE (file_row_number) FROM {cells})"


def _last_byte(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(path.stat().st_size - 1)
        return file.read()


def _is_quoted_by_the_book(path: Path, delimiter: str, skipped: int) -> bool:
    """Whether each mark starts a cell, ends one, or is doubled inside one.

    Arrow keeps a mark that follows a space, reads `"12"5` as 125, and lets the last mark go unclosed.
    """
    may_adjoin = np.zeros(256, dtype=bool)
    may_adjoin[list(f'{delimiter}"\r\n'.encode())] = True
    with path.open("rb") as file:
        if file.read(len(codecs.BOM_UTF8)) != codecs.BOM_UTF8:
            file.seek(0)
        for _ in range(skipped):
            file.readline(MAX_LINE_BYTES)
        while block := file.read(SCANNED_BYTES):
            lines = np.frombuffer(b"".join([b"\n", block, file.readline(MAX_LINE_BYTES), b"\n"]), dtype="uint8")
            marks = np.flatnonzero(lines == ord('"'))
            before_opening = lines.take(marks[::2] - 1)
            after_closing = lines.take(marks[1::2] + 1)
            if len(marks) % 2 or not (may_adjoin.take(before_opening).all() and may_adjoin.take(after_closing).all()):
                return False
    return True


def _copy_cells(path: Path, staged: Path, delimiter: str, width: int, skipped: int) -> int:
    """As text, since a typed read would round 1.5 to 2 without a word. Arrow takes half of DuckDB's time for it."""
    names = [f"c{at}" for at in range(width)]
    as_text = arrow_csv.ConvertOptions(
        column_types=dict.fromkeys(names, "string"), null_values=[""], strings_can_be_null=True, check_utf8=False
    )
    layout = arrow_csv.ReadOptions(skip_rows=skipped, column_names=names, block_size=BLOCK_BYTES)
    parsing = arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)  # they count in the rows' numbers
    scratch = {"compression": "none", "write_statistics": False, "dictionary_pagesize_limit": 2**17}
    with (
        pa.OSFile(str(path)) as file,
        arrow_csv.open_csv(file, layout, parsing, as_text) as batches,
        pq.ParquetWriter(staged, batches.schema, **scratch) as writer,
        ThreadPoolExecutor(1) as parser,
    ):
        rows = 0
        coming = parser.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = parser.submit(next, batches, None)
            writer.write_batch(batch)
            rows += batch.num_rows
    return rows
