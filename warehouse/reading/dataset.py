"""Reading a dataset's files into one typed table, accounting for every row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from keelmark._wording import nearest
from keelmark.calendar import DAY, closes_a_month
from warehouse.database import Connection, first_row, identifier, literal, parquet, sql
from warehouse.dataset_schema import Schema, TimeColumn
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES, KINDS
from warehouse.ledgers.by_claim import ClaimsByCell
from warehouse.ledgers.transactions import as_ledger
from warehouse.reading.column_types import ColumnTypes
from warehouse.reading.grid import DeliveredFile
from warehouse.reading.header import match_column
from warehouse.reading.joining import Join, Typed, files_by_measure, is_plain_text
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.roles import settled
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.cells import is_dash
from warehouse.reading.shape.shape import Shape
from warehouse.reading.shape.stating import shape_notes, shape_of
from warehouse.reading.sift import Cells
from warehouse.reading.tables import read_tables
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


def read_dataset(
    name: str, settings: ReadSettings, files: Mapping[RawFile, Path], out: StageWriter
) -> tuple[Schema, list[Finding]]:
    """Write the tables `rows`, `unread`, `files` and `set_aside`. Returns the schema, and notes on what was assumed.

    Raises Unreadable. A cell that cannot be read is null in `rows` and listed in `unread`.
    """
    connection = out.connection
    define_cell_macros(connection, settings.missing)
    measures: list[str | None] = [*settings.measures] or [None]
    apart = files_by_measure(settings, files)
    tables = [_read_table(settings, each, apart.get(each or "", files), out, by_file=bool(apart)) for each in measures]
    parts = [cells for table, _ in tables for cells in table.files]
    surveys = [columns for _, columns in tables]
    types = {column: next(s.types[column] for s in surveys if column in s.types) for s in surveys for column in s.types}
    segment_by = [str(match_column(wanted, types)) for wanted in settings.segment_by]
    readings = [file for columns in surveys for file in columns.readings.values()]
    grains = {
        column: frozenset[int]().union(*(file[column].grains for file in readings if column in file))
        for column in types
    }
    first = tables[0][0]
    sheets = {cells.file: cells.place.sheet for cells in (parts if apart else first.files) if cells.place.sheet}
    notes = [*(note for cells in parts for note in cells.notes), *(note for each in surveys for note in each.notes)]

    whole: Typed | Join = first
    described: dict[str, Any] = {}
    if len(tables) > 1:
        _require_named_columns(settings, parts, types)
        whole = Join(connection, dict(zip(settings.measures, (table for table, _ in tables), strict=True)), segment_by)
        described["elsewhere"] = whole.elsewhere
    typed = whole.rows
    unread = out.write_parquet("unread", whole.unread)
    if settings.kind == "triangle":
        added = ClaimsByCell(connection, typed, types, parts, settings, segment_by)
        typed, types, parts = added.rows, added.types, added.parts
        grains = {column: grains[column] for column in types}
        notes += added.notes
        connection.execute(f"CREATE VIEW unread AS FROM {parquet(unread)}; CREATE TABLE typed AS {typed}")
        is_wide = all(cells.header.wide_by for cells in parts)
        title = " | ".join(cells.title for cells in parts)
        layout = TriangleLayout(connection, settings, segment_by, grains, sheets, is_wide=is_wide, title=title)
        typed = layout.query()
        shape = described["shape"] = shape_of(parts, layout)
        notes += [*shape_notes(shape, parts[0], settings), *layout.notes]
        parts = [_as_shaped(connection, cells, shape, is_first=cells in first.files) for cells in parts]
        described["times"] = {"origin": TimeColumn(name="origin", calendar=layout.calendar)}
        if days := layout.days_within:
            described["times"]["valuation"] = TimeColumn(name="valuation", days_within=days)
    if settings.kind == "exposures":
        by_file = surveys[0].readings.items()
        described["period_months"] = {file: sorted(columns["period"].grains - {DAY}) for file, columns in by_file}
        described["dates_close"] = _are_month_ends(connection, parts, surveys[0]) if grains["period"] == {DAY} else None
    rows = out.write_parquet("rows", typed)

    kind = KINDS[settings.kind]
    headings = {column: heading for cells in parts for column, heading in cells.headings.items()}
    comments = {column: f'The column headed "{heading}".' for column, heading in headings.items()}
    schema = Schema(
        name=name,
        kind=settings.kind,
        segment_by=tuple(segment_by),
        types=types,
        headings=headings,
        sheets=sheets,
        comments=comments | {column: field.comment for column, field in kind.fields.items()} | OWN_COLUMNS,
        grains={column: max(found, default=DAY) for column, found in grains.items() if found},
        cumulative=settings.cumulative,
        **described,
    )
    if settings.kind == "claim_transactions":
        schema, parts, decided = as_ledger(schema, settings, parts, out)
        notes += decided
    _account_for_rows(name, list(files), parts, out)
    return settled(connection, parquet(rows), schema, settings), notes


def _as_shaped(connection: Connection, cells: Cells, shape: Shape, *, is_first: bool) -> Cells:
    """With its shape in its format, and the rows set aside that only filled the rectangle."""
    emptied = (
        "SELECT DISTINCT _row, 'filler outside the triangle', NULL FROM fillers ANTI JOIN placed USING (_file, _row) "
        f"WHERE _file = {literal(cells.file)} AND {is_first}"
    )
    (count,) = first_row(connection, f"SELECT count(*) FROM ({emptied})")
    format = f"{cells.format}. {' '.join(shape.words)}" if is_first else cells.format
    return replace(cells, rows=cells.rows - count, set_aside=f"{cells.set_aside} UNION ALL {emptied}", format=format)


def _are_month_ends(connection: Connection, parts: Sequence[Cells], columns: ColumnTypes) -> bool:
    listed = (
        f"SELECT DISTINCT {columns.readings[cells.file]['period'].value} FROM {cells.relation}" for cells in parts
    )
    return all(closes_a_month(day) for (day,) in connection.execute(" UNION ".join(listed)).fetchall() if day)


def _read_table(
    settings: ReadSettings, measure: str | None, files: Mapping[RawFile, Path], out: StageWriter, *, by_file: bool
) -> tuple[Typed, ColumnTypes]:
    """Each file's table; or, of several triangles, the one that holds `measure`."""
    connection = out.connection
    label = None if by_file else settings.measures.get(measure or "")
    sources = []
    settings = settings.model_copy(update={"measure": measure}) if measure else settings
    if by_file:  # no title is sought, and a column may be in another measure's file
        settings = settings.model_copy(update={"measures": dict.fromkeys(settings.measures, "")})
    for number, (raw, path) in enumerate(files.items()):
        own_label = None if is_plain_text(path) else label  # text has no sheets, and finds its titles itself
        source = DeliveredFile(
            raw.name, path, settings, connection, out.scratch / f"{number}{measure or ''}", label=own_label
        )
        source.scratch.mkdir()
        sources.append(source)
    parts = read_tables(sources)
    columns = ColumnTypes(connection, parts, settings)
    rows = " UNION ALL BY NAME ".join(_typed_rows(connection, cells, columns, settings) for cells in parts)
    return Typed(parts, rows, _unread_cells(parts, columns)), columns


def _require_named_columns(settings: ReadSettings, parts: Sequence[Cells], names: Iterable[str]) -> None:
    """Of several triangles, one is enough to have each."""
    for ours, theirs in settings.columns.items():
        if not match_column(ours, names):
            headings = dict.fromkeys(cells.header.cells[at] for cells in parts for at in cells.header.names)
            problem = f"no triangle has a column {quoted(theirs)} to read {ours} from. {nearest(theirs, headings)}"
            raise Unreadable(parts[0].file, problem, check="missing_column", column=ours)


def _typed_rows(connection: Connection, cells: Cells, columns: ColumnTypes, settings: ReadSettings) -> str:
    values = []
    for name, reading in columns.readings[cells.file].items():
        value = reading.value
        if cells.rows > MANY_ROWS and columns.types[name] == "text" and cells.types[name] == "VARCHAR":
            untidy = f"SELECT 1 FROM {cells.relation} WHERE {identifier(name)} IS DISTINCT FROM {value} LIMIT 1"
            value = value if connection.execute(untidy).fetchall() else identifier(name)
        if columns.types[name] == "period" and name != "origin":
            value = f"date_trunc('month', {value})::DATE"
        if settings.kind == "triangle" and name in DEVELOPING_MEASURES and value != f"{identifier(name)}::DOUBLE":
            value = f"CASE WHEN {is_dash(identifier(name), settings)} THEN 'nan'::DOUBLE ELSE {value} END"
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
    def set_aside(cells: Cells) -> str:
        sheet = literal(f', on sheet "{cells.place.sheet}"' if len(parts) > len(files) and cells.place.sheet else "")
        return f"SELECT {literal(cells.file)} AS file, * REPLACE (reason || {sheet} AS reason) FROM ({cells.set_aside})"

    listed = " UNION ALL ".join(map(set_aside, parts))
    out.write_query(SET_ASIDE, f"SELECT {literal(name)} AS dataset, * FROM ({listed}) ORDER BY ALL")
    stored = parquet(out.folder / f"{SET_ASIDE.name}.parquet")
    aside = dict(out.connection.execute(f"SELECT file, count(*) FROM {stored} GROUP BY file").fetchall())
    for raw in files:
        tables = [cells for cells in parts if cells.file == raw.name]
        counts = {
            "rows_read": sum(cells.rows_read for cells in tables),
            "rows_loaded": sum(cells.rows for cells in tables),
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
            format="; ".join(cells.format for cells in tables),
        )
