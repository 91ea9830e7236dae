"""Joining an appended dataset's files into one table, as `read_dataset` would have written it."""

from collections.abc import Sequence

from keelmark.calendar import DAY
from warehouse.appending.ledger import labels
from warehouse.appending.pieces import Pieces, Read, read_pieces
from warehouse.appending.settings import AppendSettings
from warehouse.appending.superseding import find_superseded, rule_for
from warehouse.database import Connection, column_types, identifier, literal, literals, parquet, records
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.ledgers.draft import Draft
from warehouse.ledgers.transactions import make_transactions
from warehouse.reading.roles import settled
from warehouse.reading.settings import ReadSettings
from warehouse.reading.triangle_layout import TriangleLayout
from warehouse.storage.manifest import RawFile
from warehouse.storage.stage import StageWriter
from warehouse.tables import FILES, FINDINGS, SET_ASIDE


def combine(
    name: str, settings: ReadSettings, appending: AppendSettings, files: Sequence[RawFile], read: Read, out: StageWriter
) -> tuple[Schema, list[Finding]]:
    """`files` are oldest first. Raises Unreadable."""
    connection = out.connection
    pieces = read_pieces(connection, settings, files, read)
    rows = pieces.relation("rows")
    schema = settled(connection, rows, pieces.schema.model_copy(update={"name": name}), settings)
    columns = [column for column in column_types(connection, rows) if not column.startswith("_")]
    rule = rule_for(schema, [schema.column(wanted, "append_key") for wanted in appending.append_key])
    notes = find_superseded(connection, rows, files, rule, schema.segment_by, appending.withdrawn)

    # Joins lose the rows' order, and a stage must come out the same every time.
    order = "_place, _row" + {"triangle": ", age", "loan_status": ", month"}.get(settings.kind, "")
    kept = f"SELECT * EXCLUDE (_place, _by) FROM delivered WHERE _by IS NULL ORDER BY {order}"
    if not notes and len(pieces.stages) == len(files):
        kept = f"FROM {rows}"
    connection.execute(_wholly_superseded(columns, settings.kind))
    unread = f"FROM {pieces.relation('unread')} ANTI JOIN gone USING (_file, _row) ORDER BY ALL"
    unread = f"FROM {parquet(out.write_parquet('unread', unread))}"
    if settings.kind == "triangle" and (settings.cumulative is False or settings.absent_increments == "zero"):
        kept = _accumulated(connection, settings, kept, unread, schema)
    stored = parquet(out.write_parquet("rows", kept))
    ledger = make_transactions(schema, settings, labels(files), out)
    _account_for_rows(name, files, pieces, ledger, out)
    out.share("rows", by="_file")
    out.share(SET_ASIDE, by="file")

    notes = [*_reading_notes(connection, pieces, stored), *notes, *ledger.notes]
    return settled(connection, stored, ledger.schema, settings), notes


def _wholly_superseded(columns: Sequence[str], kind: str) -> str:
    """A row of a wide triangle or loan history holds many cells, and counts as loaded while any of them stands."""
    cells = ", ".join(f"coalesce({identifier(column)}::VARCHAR, '')" for column in columns)
    rows = f"SELECT _file, _row, _by, concat_ws(' | ', {cells}) AS content FROM delivered"
    if kind not in ("triangle", "loan_status"):
        return f"CREATE TABLE gone AS {rows} WHERE _by IS NOT NULL"
    rows += " SEMI JOIN (SELECT _file, _row FROM delivered WHERE _by IS NOT NULL) USING (_file, _row)"
    return (
        "CREATE TABLE gone AS SELECT _file, _row, max(_by) AS _by, "
        f"string_agg(content, '; ' ORDER BY content) AS content FROM ({rows}) GROUP BY ALL HAVING count(_by) = count(*)"
    )


def _accumulated(connection: Connection, settings: ReadSettings, kept: str, unread: str, schema: Schema) -> str:
    connection.execute(
        f"CREATE TABLE typed AS SELECT * EXCLUDE (_origin_start, _given_age, valuation) "
        f"REPLACE (_origin_start AS origin, coalesce(_given_age, age) AS age) FROM ({kept});"
        f"CREATE VIEW unread AS {unread}; DROP VIEW placed"
    )
    in_months = settings.model_copy(update={"age_unit": "months"})
    grains = {"origin": frozenset({DAY})}
    calendar = schema.time("origin").calendar
    return TriangleLayout(connection, in_months, list(schema.segment_by), grains, schema.sheets, calendar).query()


def _account_for_rows(name: str, files: Sequence[RawFile], pieces: Pieces, ledger: Draft, out: StageWriter) -> None:
    left_out = ["SELECT _file, _row, 'superseded by ' || _by AS reason, content FROM gone", *ledger.set_aside]
    gone = f"({' UNION ALL '.join(left_out)})"
    formats = f"map({literals(ledger.formats)}::VARCHAR[], {literals(ledger.formats.values())}::VARCHAR[])"
    superseded = f"SELECT {literal(name)} AS dataset, _file AS file, _row AS row_number, reason, content FROM {gone}"
    sifted = f"SELECT * EXCLUDE (stage) FROM {pieces.relation(SET_ASIDE.name)}"
    out.write_query(SET_ASIDE, f"FROM ({sifted} UNION ALL BY NAME {superseded}) ORDER BY file, row_number")
    out.write_query(
        FILES,
        "SELECT * EXCLUDE (stage, moved) REPLACE (rows_loaded - coalesce(moved, 0) AS rows_loaded, "
        f"concat(format, {formats}[file]) AS format, "
        f"rows_set_aside + coalesce(moved, 0) AS rows_set_aside) FROM {pieces.relation(FILES.name)} "
        f"LEFT JOIN (SELECT _file AS file, count(*) AS moved FROM {gone} GROUP BY 1) USING (file) "
        f"ORDER BY list_position({literals(labels(files))}, file)",
    )


def _reading_notes(connection: Connection, pieces: Pieces, rows: str) -> list[Finding]:
    """What was assumed in reading a file stops mattering once none of its rows stands."""
    notes = pieces.relation(FINDINGS.name)
    if not notes:
        return []
    standing = f"file IS NULL OR file IN (SELECT DISTINCT _file FROM {rows})"
    query = f"FROM {notes} WHERE {standing} ORDER BY file, row_number, message"
    return [Finding.from_row(row) for row in records(connection, query)]
