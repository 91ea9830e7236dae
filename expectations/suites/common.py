"""What every kind of dataset must meet."""

from collections.abc import Iterator
from dataclasses import replace

from expectations.check import Check, message_sql, row_check, whole_check
from expectations.delivery import Delivery
from keelmark.calendar import DAY
from warehouse.database import first_row, identifier, identifiers, literal, sql


def checks(delivery: Delivery) -> Iterator[Check]:
    required = [column for column, field in delivery.dataset.schema.known.fields.items() if field.required]
    yield from _readable(delivery, required)
    for column in required:
        yield filled(delivery, column)
    for column in delivery.dataset.schema.segment_by:
        yield _segment_known(delivery, column)
    for column in dict.fromkeys(
        [*delivery.dataset.schema.segment_by, *filter(delivery.has, ("firm", "category", "region"))]
    ):
        names = {"column": identifier(column), "name": literal(column), "heading": literal(delivery.heading(column))}
        failures = sql("spelt_two_ways", "expectations", **names)
        yield Check("spelt_two_ways", "warning", failures, dimension="consistency")
    if delivery.key:
        yield _unique(delivery)
    if delivery.settings.delivery == "replace":
        yield _each_file_once(delivery)


def was_unread(column: str) -> str:
    """SQL: this row's cell held something that could not be read, which is reported already."""
    return f"EXISTS (FROM unread WHERE (unread._file, unread._row, name) = (rows._file, rows._row, {literal(column)}))"


def filled(delivery: Delivery, column: str) -> Check:
    # A cell that could not be read is null too, and must not be counted twice.
    (unread,) = first_row(delivery.connection, f"SELECT count(*) FROM unread WHERE name = {literal(column)}")
    return row_check(
        "missing_value",
        "error",
        failing=f"{identifier(column)} IS NULL AND NOT {was_unread(column)}",
        problem=literal(f"{delivery.heading(column)} is empty. Fill it in, or remove the row."),
        column=column,
        expectation=None if unread else "expect_column_values_to_not_be_null",
        dimension="completeness",
        waivable=False,
    )


def no_repeated_rows(delivery: Delivery) -> Check:
    """For rows without a key, where a repeat may be a second event or the same one twice."""
    schema = delivery.dataset.schema
    if not schema.names_claims or (schema.kind == "loss_events" and schema.time("date").written != DAY):
        return _ties(delivery)
    failures = _repeats(delivery, schema.columns, "true", literal("the row"), "Remove it, unless both are real.")
    return Check("repeated_row", "warning", failures, dimension="uniqueness")


def _ties(delivery: Delivery) -> Check:
    """With no id, or no day, rounded amounts meet by chance. Only a file that was pasted in twice repeats them all."""
    columns = identifiers(delivery.dataset.schema.columns)
    groups = f"SELECT count(*) AS size FROM rows GROUP BY {columns}"
    ties, is_doubled = first_row(
        delivery.connection, f"SELECT sum(size - 1), avg((size > 1)::INT) > 0.9 FROM ({groups})"
    )
    problem = f"{ties or 0:,} of {delivery.row_count:,} rows are the same as an earlier one, and are kept. "
    problem += "Check that nothing was delivered twice." if is_doubled else "Rounded amounts do that by chance."
    return whole_check("repeated_row", "warning" if is_doubled else "info", problem if ties else None, "uniqueness")


def _readable(delivery: Delivery, required: list[str]) -> Iterator[Check]:
    """Waived, an unreadable cell is unknown; but a row cannot do without those that place it."""
    problem = message_sql(
        '{} "{}" is not {}. Correct the cell, or leave it empty if the value is unknown.',
        "heading",
        "cell",
        "expected",
    )
    places = "min(_segment) AS _segment"
    if delivery.is_triangle:  # a row of a wide triangle has many ages
        places += ", min(origin) AS origin, if(count(*) = 1, min(age), NULL) AS age"
    located = f"SELECT _file, _row, {places} FROM rows SEMI JOIN unread USING (_file, _row) GROUP BY 1, 2"
    failures = f"SELECT *, name AS _column, {problem} AS _problem FROM unread LEFT JOIN ({located}) USING (_file, _row)"
    needed = {*required, *(("age", "valuation") if delivery.is_triangle else ())}
    names = {name for (name,) in delivery.connection.execute("SELECT DISTINCT name FROM unread").fetchall()}
    for chosen, waivable in ((names & needed, False), (names - needed, True)):
        if chosen or waivable:
            query = f"{failures} WHERE name IN ({', '.join(map(literal, sorted(chosen))) or 'NULL'})"
            stated_as = None if waivable else "Every cell that places or measures a row can be read."
            yield Check(
                "unreadable_value", "error", query, dimension="validity", waivable=waivable, stated_as=stated_as
            )


def _segment_known(delivery: Delivery, column: str) -> Check:
    """The row belongs to some segment, and nobody knows which: so the finding has none, and blocks them all."""
    check = filled(delivery, column)
    return replace(check, name="missing_segment", failures=f"SELECT * EXCLUDE (_segment) FROM ({check.failures})")


def _unique(delivery: Delivery) -> Check:
    key = delivery.key
    described = message_sql(", ".join(f"{column} {{}}" for column in key), *map(identifier, key))
    known = " AND ".join(f"{identifier(column)} IS NOT NULL" for column in key)
    name = "duplicate_key"
    remedy = "Remove or correct one of them."
    if delivery.is_triangle:
        name = "duplicate_cell"
        remedy = (
            "Remove one of them; or, if they are different books, add the column that tells them apart to segment_by."
        )
    failures = _repeats(delivery, [*delivery.dataset.schema.segment_by, *key], known, described, remedy)
    return Check(
        name, "error", failures, dimension="uniqueness", waivable=delivery.settings.kind in ("loss_events", "table")
    )


def _repeats(delivery: Delivery, key: list[str], known: str, described: str, remedy: str) -> str:
    all_differ = f"SELECT count(DISTINCT hash({identifiers(key)})) = count(*) FROM rows WHERE {known}"
    known = "false" if first_row(delivery.connection, all_differ)[0] else known  # the usual case, and a quicker query
    parts = {"key": identifiers(key), "known": known, "described": described, "remedy": literal(remedy)}
    return sql("duplicates", "expectations", **parts)


def _each_file_once(delivery: Delivery) -> Check:
    problem = message_sql("it is a copy of {}, so its rows count twice. Remove one of them.", "original")
    files = "SELECT file, min(file) OVER (PARTITION BY sha256) AS original FROM delivered_files"
    failures = f"SELECT file AS _file, {problem} AS _problem FROM ({files}) WHERE file <> original"
    return Check("duplicate_file", "error", failures, dimension="uniqueness")
