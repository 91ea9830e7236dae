"""Telling a file's format from its first bytes, never from its name."""

from dataclasses import replace

import duckdb
import pyarrow.parquet as pq

from warehouse.database import first_row, identifier, parquet, plain_message
from warehouse.reading.delimited import read_delimited
from warehouse.reading.grid import CellGrid, DeliveredFile
from warehouse.reading.header import find_header
from warehouse.reading.problems import Unreadable, require_sane_size
from warehouse.reading.text import unzipped
from warehouse.reading.workbook import read_workbook

GZIP = b"\x1f\x8b"
PARQUET = b"PAR1"
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_grid(source: DeliveredFile) -> CellGrid:
    if _starts_with(source, GZIP):
        source = replace(source, path=unzipped(source.path, source.file, source.scratch / "unzipped"))
    if _starts_with(source, ZIP) or _starts_with(source, OLD_EXCEL):
        return read_workbook(source)
    if source.label:
        raise Unreadable(source.file, "it is not a workbook, which measures needs. Save it as .xlsx.")
    if _starts_with(source, PARQUET):
        return _read_parquet(source)
    return read_delimited(source)


def _starts_with(source: DeliveredFile, magic: bytes) -> bool:
    with source.path.open("rb") as file:
        return file.read(len(magic)) == magic


def _read_parquet(source: DeliveredFile) -> CellGrid:
    """Parquet has no header row, so its first record is row 1."""
    cells = parquet(source.path)
    try:
        names = [row[0] for row in source.connection.execute(f"DESCRIBE FROM {cells}").fetchall()]
        metadata = pq.read_metadata(source.path)
        unpacked = sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
        require_sane_size(source.file, packed=source.path.stat().st_size, unpacked=unpacked)
        first_row(source.connection, f"SELECT max(hash(*COLUMNS(*))) FROM {cells}")  # damage shows on reading
    except (duckdb.Error, OSError) as error:
        detail = plain_message(error).replace(str(source.path), source.file)
        raise Unreadable(source.file, f"the Parquet file is damaged ({detail}). Have it delivered again.") from None
    settings = source.settings.model_copy(update={"header_row": 1, "column_names": ()})
    header = replace(find_header([names], source.place, settings), row=0)
    columns = ", ".join(f"{identifier(name)} AS c{at}" for at, name in enumerate(names))
    numbered = "row_number() OVER ()" if "file_row_number" in names else "file_row_number + 1"
    relation = f"(SELECT {numbered} AS _row, 0 AS _short, {columns} FROM {cells})"
    return CellGrid(source, header, [], relation, "Parquet", usual_decimal=".")
