"""A check: an expectation that decides whether the data passes, and SQL that says where it does not."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from expectations.delivery import Delivery
from expectations.descriptions import DESCRIPTIONS
from expectations.rule_settings import Dimension
from keelmark._advice import Advice
from warehouse.database import identifier, literal
from warehouse.findings import Severity


@dataclass(frozen=True)
class Verdict:
    success: bool
    crash: str | None = None  # the expectation could not be evaluated, so it says nothing of the data
    result: Mapping[str, Any] = field(default_factory=dict)
    failing: str | None = None  # SQL for the `_file` and `_row` of each failing row, where it was asked for
    unexpected_count: int | None = None  # None for an expectation that is not about rows


@dataclass(frozen=True)
class Check:
    name: str
    severity: Severity
    failures: str | Callable[[Verdict], str]
    """SQL with a row for each failure: `_problem`, and those it knows of `_segment`, `_file`, `_row`, `_column`
    and, on a triangle, `origin`, `age`, `valuation` and `_impact` or the cell's `_right` value."""
    expectation: str | None = None
    """A built-in expectation on `view`. With None, Great Expectations runs `failures` and expects no row."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    dimension: Dimension = "consistency"
    view: str = "rows"
    rows: str | None = None  # SQL for the `_segment`, `_file` and `_row` concerned, where a failure spans many
    waivable: bool = True  # False: no figure could be right without the correction
    stated_as: str | None = None  # what a user's own check expects
    where: str | None = None  # the condition behind `view`, if a user gave one
    advice: Advice | None = None  # the changes of settings that its messages name

    @property
    def description(self) -> str:
        return self.stated_as or DESCRIPTIONS.get(self.name, self.name)

    @property
    def unexpected_rows(self) -> str:
        """SQL with a row for each row that fails; or for each failure, where it names no row."""
        if self.rows is None:
            return str(self.failures)
        placeless = f"SELECT _segment, NULL, NULL FROM ({self.failures}) WHERE NOT EXISTS ({self.rows})"
        return f"SELECT _segment, _file, _row FROM ({self.rows}) UNION ALL {placeless}"


def row_check(
    name: str,
    severity: Severity,
    *,
    failing: str,
    problem: str,
    column: str | None = None,
    expectation: str | None = None,
    dimension: Dimension = "validity",
    waivable: bool = True,
    advice: Advice | None = None,
    **arguments: Any,
) -> Check:
    """A check on single rows. `failing` is a SQL condition, and `problem` SQL for the message."""
    failures = f"SELECT *, {problem} AS _problem, {literal(column)}::VARCHAR AS _column FROM rows WHERE {failing}"
    arguments = {"column": column, **arguments} if expectation else {}
    return Check(
        name, severity, failures, expectation, arguments, dimension=dimension, waivable=waivable, advice=advice
    )


def whole_check(
    name: str,
    severity: Severity,
    problem: str | None,
    dimension: Dimension,
    column: str | None = None,
    *,
    stated_as: str | None = None,
    advice: Advice | None = None,
) -> Check:
    """A check on the delivery as a whole, which passes where there is no `problem`."""
    failures = f"SELECT {literal(problem)} AS _problem, {literal(column)} AS _column WHERE _problem IS NOT NULL"
    return Check(name, severity, failures, dimension=dimension, stated_as=stated_as, advice=advice)


def message_sql(text: str, *values: str) -> str:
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
        problem=message_sql("{} {} " + complaint, literal(delivery.heading(column)), value),
        column=column,
        expectation="expect_column_values_to_be_between",
        **bounds,
    )
