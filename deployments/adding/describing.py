"""Saying what a file was taken for, and showing the table as it was read."""

from collections.abc import Mapping

from deployments.adding.inspecting import KINDS_IN_WORDS
from deployments.printing.rows import print_rows, printable
from tasks.one_file import CheckedFile
from warehouse.database import identifier, identifiers

ROWS_SHOWN = 10
AGES_SHOWN = 10


def describe(file: CheckedFile, name: str, columns: Mapping[str, str]) -> None:
    """`columns` are those that go by another name in the file."""
    schema = file.schema
    count, segments = file.select("count(*), count(DISTINCT _segment)")[0]
    parts = f", in {segments:,} segments by {' and '.join(schema.segment_by)}" if schema.segment_by else ""
    reach = f", up to {schema.last_date}" if schema.last_date else ""
    things = "cells" if schema.shape else "rows"
    lines = [f"{name} is {KINDS_IN_WORDS[schema.kind]}: {count:,} {things}{parts}{reach}."]
    lines += schema.shape.words if schema.shape else ()
    if columns:
        lines.append(f"Of its columns, {', '.join(f'{theirs} is {ours}' for ours, theirs in columns.items())}.")
    for line in lines:
        print(printable(line))
    print()
    if schema.shape and schema.shape.measures:
        _print_triangle(file, schema.shape.measures[0])
    else:
        print_rows(schema.columns, file.select(identifiers(schema.columns), f"LIMIT {ROWS_SHOWN}"), "table")


def _print_triangle(file: CheckedFile, measure: str) -> None:
    """The newest origins of the first segment."""
    ((segment,),) = file.select("min(_segment)")
    cells = file.select(f"_segment, origin, age, {identifier(measure)}", "ORDER BY _origin_start, age")
    amounts = {(origin, age): amount for own, origin, age, amount in cells if own == segment and age is not None}
    origins = list(dict.fromkeys(origin for origin, _ in amounts))[-ROWS_SHOWN:]
    ages = sorted({age for origin, age in amounts if origin in origins})[:AGES_SHOWN]
    print(printable(f"{measure}{f' of {segment}' if segment else ''}, by age in months:"))
    rows = [[origin, *(amounts.get((origin, age)) for age in ages)] for origin in origins]
    print_rows(["origin", *map(str, ages)], rows, "table")
