"""The checks that users add to a dataset, and the waivers that let a finding through."""

from datetime import date
from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from warehouse.confinement import tables_read
from warehouse.findings import Severity
from warehouse.settings import SettingsModel, Texts

Dimension = Literal["validity", "completeness", "uniqueness", "consistency", "reasonableness", "accuracy", "timeliness"]
Filled = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _read_by(query: str | None) -> list[str]:
    return tables_read(query, schema="data") if query else []


def _read_by_condition(condition: str | None) -> list[str]:
    return _read_by(condition and f"SELECT (\n{condition}\n)")


def _on_rows(query: Any) -> str | None:
    """None if it has a field other than {batch}. One such as {batch.x} would reach into the running program."""
    try:
        is_plain = all(field in (None, "batch") and not style for _, field, style, _ in Formatter().parse(query))
        return str(query).format(batch="rows") if is_plain else None
    except (TypeError, ValueError):
        return None


class UserCheck(SettingsModel):
    name: Filled | None = None
    """What its findings are called in `check_name`."""
    severity: Severity = "error"
    """error (blocks), warning or info."""


class Expectation(UserCheck):
    """A built-in expectation of Great Expectations, with its arguments beside it."""

    model_config = ConfigDict(extra="allow")

    type: str
    """Such as "expect_column_values_to_be_in_set". Its arguments follow under their own names."""
    where: str | None = None
    """A SQL condition that picks the rows it applies to."""

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def queries(self) -> dict[str, str | None]:
        """Its arguments that are SQL, as they would run on `rows`."""
        return {name: _on_rows(value) for name, value in self.arguments.items() if name.endswith("_query")}

    @property
    def datasets(self) -> list[str]:
        of_queries = [name for query in self.queries.values() for name in _read_by(query)]
        return [*_read_by_condition(self.where), *of_queries]


class Rule(UserCheck):
    must: str | None = None
    """A SQL condition that every row must meet, such as "paid <= 2 * premium". A row for which it is null passes."""
    query: str | None = None
    """Or a SELECT that returns what fails. It reads `rows`, and any other dataset as data.NAME."""
    message: str | None = None
    """What is wrong and what to do, for the owner."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.must is None) == (self.query is None):
            raise ValueError("give either must or query.")
        return self

    @property
    def datasets(self) -> list[str]:
        return [*_read_by(self.query), *_read_by_condition(self.must)]


class Reference(UserCheck):
    columns: Texts = Field(min_length=1)
    """The columns whose values must occur in the other dataset."""
    dataset: str
    """The other dataset."""
    to: Texts = ()
    """Its columns, where their names differ."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if self.to and len(self.to) != len(self.columns):
            raise ValueError("to must name as many columns as columns does.")
        return self


class ControlTotal(UserCheck):
    column: str | None = None
    """The column to add up; on a triangle, each origin's latest cell. Default: count the rows."""
    where: str | None = None
    """A SQL condition that picks the rows."""
    total: float | None = None
    """The ledger's figure."""
    ledger: str | None = None
    """Or a SELECT that gives it, such as "SELECT paid FROM data.ledger WHERE line = 'auto'"."""
    tolerance: float = Field(0.5, ge=0)
    """The difference allowed, as an amount."""

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if (self.total is None) == (self.ledger is None):
            raise ValueError("give either total or ledger.")
        return self

    @property
    def datasets(self) -> list[str]:
        return [*_read_by(self.ledger), *_read_by_condition(self.where)]


class Waiver(SettingsModel):
    finding: Filled
    """A finding's `finding_id`; or a `check_name`, for all its findings at the place given below."""
    reason: Filled
    """Why the figures may be used all the same."""
    who: Filled
    """Who decided so."""
    expiry: date
    """The last day on which it holds."""
    dataset: str | None = None
    """Only in this dataset."""
    segment: str | None = None
    """Only in this segment."""
    origin: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    """Only at this origin."""
    age: int | None = None
    """Only at this age."""
