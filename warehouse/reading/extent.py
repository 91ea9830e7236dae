"""How far a dataset reaches, in segments and in time."""

from keelmark._limits import LAST_YEAR, MOST_SEGMENTS, TOO_LATE, too_many_segments
from warehouse.database import Connection, first_row, identifier, identifiers
from warehouse.dataset_schema import Schema, TimeColumn
from warehouse.reading.problems import Unreadable


def require_few_segments(connection: Connection, rows: str, schema: Schema) -> None:
    if not schema.segment_by:
        return
    query = f"SELECT count(DISTINCT row({identifiers(schema.segment_by)})), min(_file) FROM {rows}"
    count, file = first_row(connection, query)
    if count > MOST_SEGMENTS:
        problem = too_many_segments(f"segment_by {', '.join(schema.segment_by)}", count)
        raise Unreadable(file, problem, check="too_large")


def marked_if_too_late(connection: Connection, rows: str, schema: Schema, time: TimeColumn) -> TimeColumn:
    """A further column may hold 9999-12-31 for "never". Filters and rules can read it, but it cannot date a row."""
    if time.name in schema.known.fields or schema.types[time.name] != "date":
        return time
    column = identifier(time.name)
    query = f"SELECT _file, _row, {column}::VARCHAR FROM {rows} WHERE year({column}) > {LAST_YEAR} ORDER BY ALL LIMIT 1"
    for file, row, day in connection.execute(query).fetchall():
        problem = f"{schema.place(file, row)}: {schema.headings[time.name]} {day} {TOO_LATE}."
        return time.model_copy(update={"problem": problem, "if_missing": (*schema.missing, day)})
    return time
