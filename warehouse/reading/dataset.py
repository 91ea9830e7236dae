"""Reading a dataset's files into one typed table, accounting for every row."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from warehouse.database import Connection, first_row, identifier, literal, parquet, sql
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.column_types import ColumnTypes
from warehouse.reading.dates import DAY
from warehouse.reading.formats import read_grid
from warehouse.reading.grid import Source
from warehouse.reading.header import match_column
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells, sift
from warehouse.reading.triangle_layout import TriangleLayout
from warehouse.storage.manifest import RawFile
from warehouse.storage.stage import StageWriter
from warehouse.tables import FILES, SET_ASIDE

MANY_ROWS = 100_000  # from here, finding that a column needs no tidying is faster than tidying it
NO_UNREAD_CELLS = "SELECT '' AS _file, 0::BIGINT AS _row, '' AS name, '' AS heading, '' AS cell, '' AS expected LIMIT 0"
OWN_COLUMNS = {
    "_file": "The file the row came from.",
    "_row": "Its row in that file.",
    "_origin_start": "The first day of the origin period.",
    "_given_age": "The age in months as the file gave it.",
}


def define_cell_macros(connection: Connection, missing: Sequence[str] = ()) -> None:
    connection.execute(sql("cells", missing="".join(f", {literal(spelling)}" for spelling in missing)))


def read_dataset(name: str, settings: ReadSettings, files: Mapping[RawFile, Path], out: StageWriter) -> list[Finding]:
    """Write the tables `rows`, `unread`, `files` and `set_aside`, and return notes on what was assumed.

    Raises Unreadable. A cell that cannot be read is null in `rows` and listed in `unread`.
    """
    connection = out.connection
    define_cell_macros(connection, settings.missing)
    parts = []
    for number, (raw, path) in enumerate(files.items()):
        source = Source(raw.name, path, settings, connection, out.scratch / str(number))
        source.scratch.mkdir()
        parts.append(sift(read_grid(source)))
    columns = ColumnTypes(connection, parts, settings)
    segment_by = [str(match_column(wanted, columns.types)) for wanted in settings.segment_by]
    grains = {
        column: frozenset[int]().union(*(file[column].grains for file in columns.readings.values() if column in file))
        for column in columns.types
    }
    sheets = {cells.file: cells.place.sheet for cells in parts if cells.place.sheet}
    notes = [*(note for cells in parts for note in cells.notes), *columns.notes]

    unread = out.write_parquet("unread", _unread_cells(parts, columns))
    typed = " UNION ALL BY NAME ".join(_typed_rows(connection, cells, columns) for cells in parts)
    if settings.kind == "triangle":
        connection.execute(f"CREATE VIEW unread AS FROM {parquet(unread)}; CREATE TABLE typed AS {typed}")
        layout = TriangleLayout(connection, settings, segment_by, grains, sheets)
        typed = layout.query()
        notes += layout.notes
        out.facts["origin_months"] = layout.origin_months
    rows = out.write_parquet("rows", typed)

    _account_for_rows(name, list(files), parts, out)
    kind = KINDS[settings.kind]
    headings = {column: heading for cells in parts for column, heading in cells.headings.items()}
    comments = {column: f'The column headed "{heading}".' for column, heading in headings.items()}
    last_date = kind.dated_by and first_row(connection, f"SELECT max({kind.dated_by}) FROM {parquet(rows)}")[0]
    out.facts |= {
        "kind": settings.kind,
        "segment_by": segment_by,
        "types": columns.types,
        "headings": headings,
        "sheets": sheets,
        "comments": comments | {column: field.comment for column, field in kind.fields.items()} | OWN_COLUMNS,
        "grains": {column: max(found, default=DAY) for column, found in grains.items() if found},
        "last_date": last_date,
        "cumulative": settings.cumulative,
    }
    return notes


def _typed_rows(connection: Connection, cells: Cells, columns: ColumnTypes) -> str:
    values = []
    for name, reading in columns.readings[cells.file].items():
        value = reading.value
        if cells.rows > MANY_ROWS and columns.types[name] == "text" and cells.types[name] == "VARCHAR":
            untidy = f"SELECT 1 FROM {cells.relation} WHERE {identifier(name)} IS DISTINCT FROM {value} LIMIT 1"
            value = value if connection.execute(untidy).fetchall() else identifier(name)
        if columns.types[name] == "period" and name != "origin":
            value = f"date_trunc('month', {value})::DATE"
        values.append(f"{value} AS {identifier(name)}")
    return f"SELECT {', '.join(values)}, {literal(cells.file)} AS _file, _row FROM {cells.relation}"


def _unread_cells(parts: Sequence[Cells], columns: ColumnTypes) -> str:
    queries = [
        f"SELECT {literal(cells.file)}, _row, {literal(name)}, {literal(cells.headings[name])}, "
        f"{identifier(name)}::VARCHAR, {literal(reading.expected)} FROM {cells.relation} WHERE {reading.unread}"
        for cells in parts
        for name, reading in columns.readings[cells.file].items()
        if reading.unread
    ]
    return " UNION ALL ".join([f"({NO_UNREAD_CELLS})", *queries])


def _account_for_rows(name: str, files: Sequence[RawFile], parts: Sequence[Cells], out: StageWriter) -> None:
    listed = " UNION ALL ".join(f"SELECT {literal(cells.file)} AS file, * FROM ({cells.set_aside})" for cells in parts)
    out.write_query(SET_ASIDE, f"SELECT {literal(name)} AS dataset, * FROM ({listed}) ORDER BY file, row_number")
    stored = parquet(out.folder / f"{SET_ASIDE.name}.parquet")
    aside = dict(out.connection.execute(f"SELECT file, count(*) FROM {stored} GROUP BY file").fetchall())
    for raw, cells in zip(files, parts, strict=True):
        counts = {
            "rows_read": cells.rows_read,
            "rows_loaded": cells.rows,
            "rows_set_aside": aside.get(raw.name, 0),
        }
        if counts["rows_read"] != counts["rows_loaded"] + counts["rows_set_aside"]:
            raise AssertionError(f"{raw.name}: rows went astray while it was read: {counts}")
        out.add(
            FILES,
            [counts],
            dataset=name,
            file=raw.name,
            sha256=raw.sha256,
            bytes=raw.bytes,
            format=cells.format,
        )
