"""A check: an expectation that decides whether the data passes, and SQL that says where it does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from expectations.settings import DatasetSettings
from warehouse.database import Connection, identifier, literal
from warehouse.dataset import Dataset
from warehouse.findings import Severity


@dataclass(frozen=True)
class Delivery:
    """What a suite is built for. In `connection`, the view `rows` is the dataset and `unread` its bad cells."""

    dataset: Dataset
    settings: DatasetSettings
    connection: Connection
    as_of: date | None
    others: Mapping[str, Dataset] = field(default_factory=dict)  # those it needs that could be read, by name

    def has(self, *columns: str) -> bool:
        return all(column in self.dataset.columns for column in columns)

    def heading(self, column: str) -> str:
        """The column as the file calls it."""
        return str(self.dataset.facts["headings"].get(column, column))


@dataclass(frozen=True)
class Check:
    name: str
    severity: Severity
    failures: str
    """SQL with a row for each failure: `_problem`, and those it knows of `_segment`, `_file`, `_row`,
    `_column` and, on a triangle, `origin`, `age` and `valuation`."""
    expectation: str | None = None
    """A built-in expectation on `rows`. None expects `failures` to be empty."""
    arguments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    success: bool
    crash: str | None  # the expectation could not be evaluated, so it says nothing of the data
    result: Mapping[str, Any]


def row_check(
    name: str,
    severity: Severity,
    *,
    failing: str,
    problem: str,
    column: str | None = None,
    expectation: str | None = None,
    **arguments: Any,
) -> Check:
    """A check on single rows. `failing` is a SQL condition, and `problem` SQL for the message."""
    failures = f"SELECT *, {problem} AS _problem, {literal(column)}::VARCHAR AS _column FROM rows WHERE {failing}"
    return Check(name, severity, failures, expectation, {"column": column, **arguments} if expectation else {})


def saying(text: str, *values: str) -> str:
    """SQL for `text` with each {} replaced by the SQL value in its place."""
    first, *pieces = text.split("{}")
    parts = [literal(first)]
    for value, piece in zip(values, pieces, strict=True):
        parts += [f"shown({value})", literal(piece)]
    return f"concat({', '.join(parts)})"


def within(delivery: Delivery, name: str, severity: Severity, column: str, complaint: str, **bounds: Any) -> Check:
    """Great Expectations' range check, with its `min_value`, `max_value` and `strict_min`."""
    value = identifier(column)
    outside = []
    if "min_value" in bounds:
        outside.append(f"{value} {'<=' if bounds.get('strict_min') else '<'} {literal(bounds['min_value'])}")
    if "max_value" in bounds:
        outside.append(f"{value} > {literal(bounds['max_value'])}")
    return row_check(
        name,
        severity,
        failing=" OR ".join(outside),
        problem=saying("{} {} " + complaint, literal(delivery.heading(column)), value),
        column=column,
        expectation="expect_column_values_to_be_between",
        **bounds,
    )
