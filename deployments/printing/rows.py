"""Rows on standard output: a table for people, CSV or JSON for programs."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

from warehouse.spreadsheet import inert

TABLE_ROWS = 1_000
Rows = Iterable[Sequence[Any]]


def print_rows(names: Sequence[str], rows: Rows, format: str) -> None:
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[format](names, rows)


def printable(text: str) -> str:
    """Users' text with no control character left to command the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _print_table(names: Sequence[str], rows: Rows) -> None:
    first = list(islice(rows, TABLE_ROWS + 1))
    lines = [list(names), *([_for_people(value) for value in row] for row in first[:TABLE_ROWS])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(_is_number(row[at]) for row in first) for at in range(len(names))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells).rstrip())
    if len(first) > TABLE_ROWS:
        print(f"Only the first {TABLE_ROWS:,} rows are shown; --format csv gives them all.", file=sys.stderr)


def _print_csv(names: Sequence[str], rows: Rows) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([inert(value) for value in row] for row in rows)


def _print_json(names: Sequence[str], rows: Rows) -> None:
    keys = [name if name not in names[:at] else f"{name}_{at + 1}" for at, name in enumerate(names)]
    print("[", end="")
    for place, row in enumerate(rows):
        record = json.dumps(dict(zip(keys, map(_for_json, row), strict=True)), default=str)
        print(f",\n{record}" if place else record, end="")
    print("]")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _for_people(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if 1000 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else printable(str(value))


def _for_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return float(value) if isinstance(value, Decimal) else value
