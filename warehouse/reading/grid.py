"""A file's cells below its header, staged so that DuckDB can work on them whatever the format was."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.database import Connection, parquet
from warehouse.findings import Finding
from warehouse.reading.header import Header, Row
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings

BATCH_CELLS = 1_000_000


@dataclass(frozen=True)
class DeliveredFile:
    """One delivered file, and what reading it needs."""

    file: str
    path: Path
    settings: ReadSettings
    connection: Connection
    scratch: Path
    sheet: str | None = None  # of a workbook, once it is chosen
    label: str | None = None  # the sheet or title of the triangle to read, from `measures`

    @property
    def place(self) -> Place:
        return Place(self.file, self.sheet)


@dataclass(frozen=True)
class CellGrid:
    source: DeliveredFile
    header: Header
    above: Sequence[Row]  # the rows over the header
    relation: str  # SQL with `_row`, `_short` (cells missing at the row's end) and c0, c1 ...
    format: str
    usual_decimal: str | None = None  # the mark that this format of file implies
    notes: list[Finding] = field(default_factory=list)
    below: Sequence[Row] = ()  # the rows after `last_row`
    first_row: int = 1  # the number of the first row of `above`
    counts_from_1904: bool = False  # a workbook's serial numbers of days


def stage_table(source: DeliveredFile, header: Header, rows: Iterable[Row]) -> tuple[str, list[Row]]:
    """From all of a file's rows: the staged ones from the header to `last_row`, and those after it."""
    rows = iter(rows)
    return _stage_rows(source, header, islice(rows, header.row, source.settings.last_row)), list(rows)


def _stage_rows(source: DeliveredFile, header: Header, rows: Iterable[Row]) -> str:
    """Write the rows that follow the header to Parquet, a batch at a time."""
    width = len(header.cells)
    names = [f"c{at}" for at in range(width)]
    schema = pa.schema([("_row", "int64"), ("_short", "int32"), *((name, "string") for name in names)])
    path = source.scratch / "cells.parquet"
    first = header.row + 1
    rows = iter(rows)
    with pq.ParquetWriter(path, schema) as writer:
        while batch := list(islice(rows, BATCH_CELLS // width)):
            columns = [[cell or None for cell in column] for column in zip_longest(*batch)]
            _require_nothing_beyond(source, width, first, columns[width:])
            columns += [[None] * len(batch)] * (width - len(columns))
            short = [max(width - len(row), 0) for row in batch]
            writer.write_table(pa.table([range(first, first + len(batch)), short, *columns[:width]], schema))
            first += len(batch)
    return parquet(path)


def _require_nothing_beyond(
    source: DeliveredFile, width: int, first: int, surplus: Sequence[Sequence[str | None]]
) -> None:
    strays = [(at, cell) for column in surplus for at, cell in enumerate(column) if cell and cell.strip()]
    if strays:
        at, cell = min(strays)
        problem = (
            f"{quoted(cell)} lies beyond the {width} named columns. Quote any cell that holds the "
            "delimiter, or give the column a name."
        )
        raise Unreadable(source.place.at(first + at), problem, check="ragged_row")
