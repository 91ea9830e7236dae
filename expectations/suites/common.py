"""What every kind of dataset must meet."""

from collections.abc import Iterator

from expectations.check import Check, Delivery, row_check, saying
from warehouse.database import identifier, identifiers, literal, sql


def checks(delivery: Delivery) -> Iterator[Check]:
    yield _readable(delivery)
    for column, field in delivery.dataset.kind.fields.items():
        if field.required:
            yield filled(delivery, column)
    for column in delivery.dataset.segment_by:
        yield _segment_known(delivery, column)
    if (key := delivery.dataset.kind.key) and delivery.has(*key):
        yield _unique(delivery, key)


def was_unread(column: str) -> str:
    """SQL: this row's cell held something that could not be read, which is reported already."""
    return f"EXISTS (FROM unread WHERE (unread._file, unread._row, name) = (rows._file, rows._row, {literal(column)}))"


def filled(delivery: Delivery, column: str) -> Check:
    return row_check(
        "missing_value",
        "error",
        failing=f"{identifier(column)} IS NULL AND NOT {was_unread(column)}",
        problem=literal(f"{delivery.heading(column)} is empty. Fill it in, or remove the row."),
        column=column,
        expectation="expect_column_values_to_not_be_null",
    )


def _readable(delivery: Delivery) -> Check:
    problem = saying(
        '{} "{}" is not {}. Correct the cell, or leave it empty if the value is unknown.',
        "heading",
        "cell",
        "expected",
    )
    places = "min(_segment) AS _segment"
    if delivery.settings.kind == "triangle":  # a row of a wide triangle has many ages
        places += ", min(origin) AS origin, if(count(*) = 1, min(age), NULL) AS age"
    located = f"SELECT _file, _row, {places} FROM rows SEMI JOIN unread USING (_file, _row) GROUP BY 1, 2"
    return Check(
        "unreadable_value",
        "error",
        f"SELECT *, name AS _column, {problem} AS _problem FROM unread LEFT JOIN ({located}) USING (_file, _row)",
    )


def _segment_known(delivery: Delivery, column: str) -> Check:
    """The row belongs to some segment, and nobody knows which: so the finding has none, and blocks them all."""
    check = filled(delivery, column)
    failures = f"SELECT * EXCLUDE (_segment) FROM ({check.failures})"
    return Check("missing_segment", "error", failures, check.expectation, check.arguments)


def _unique(delivery: Delivery, key: tuple[str, ...]) -> Check:
    described = saying(", ".join(f"{column} {{}}" for column in key), *map(identifier, key))
    is_triangle = delivery.settings.kind == "triangle"
    remedy = "Remove one of them; or, if they are different books, add the column that tells them apart to segment_by."
    failures = sql(
        "duplicates",
        "expectations",
        key=identifiers([*delivery.dataset.segment_by, *key]),
        known=" AND ".join(f"{identifier(column)} IS NOT NULL" for column in key),
        described=described,
        remedy=literal(remedy if is_triangle else "Remove or correct one of them."),
    )
    return Check("duplicate_cell" if is_triangle else "duplicate_key", "error", failures)
