"""The rows that an analysis may use, and what is known about those that are not there."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, reduce
from operator import and_
from typing import Any, Literal

from keelmark import DataError, Refusal, UsageError
from keelmark._advice import sentence, to_set
from keelmark.calendar import MONTH, YEAR, Period
from warehouse.database import Connection, first_row, identifier, identifiers, literals
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.settings import Money

Segment = str | None  # None where an analysis has no segments
_EXAMPLES = 1_000  # of the rows that a filter keeps: enough to try it on


class Blocked(DataError):
    """Data quality leaves the analysis nothing, or not all, of what it needs."""


@dataclass(frozen=True)
class Omission:
    """Months for which a segment has no rows, although something happened in them."""

    segment: Segment
    months: range
    cause: Literal["filtered out", "not delivered"]

    def __str__(self) -> str:
        return name_months(self.months)


@dataclass(frozen=True)
class Coverage:
    """What the rows cover. Up to `valued_at`, a month that is in no gap was observed: no row there means zero."""

    valued_at: date | None = None
    """The valuation date; or an earlier one, if the data ends before it."""
    omissions: tuple[Omission, ...] = ()
    blocked: Mapping[Segment, Finding | None] = field(default_factory=dict)
    """The segments left out, each with its reason, unless the dataset's own checks have given it."""
    warnings: tuple[Finding, ...] = ()
    known_from: Mapping[Segment, date] = field(default_factory=dict)
    """Of a ledger that opens with balances: the day before which a segment's totals are unknown."""

    @classmethod
    def of(cls, valued_at: date | None, findings: Sequence[Finding], **fields: Any) -> "Coverage":
        """Each error blocks its segment."""
        blocked = {finding.segment: finding for finding in reversed(findings) if finding.severity == "error"}
        warnings = (each for each in findings if each.severity != "error" and each.segment not in blocked)
        return cls(
            valued_at, blocked=dict(reversed(blocked.items())), warnings=tuple(dict.fromkeys(warnings)), **fields
        )

    def filtered_out(self, segment: Segment) -> set[int]:
        own = (
            omission
            for omission in self.omissions
            if omission.cause == "filtered out" and omission.segment in (None, segment)
        )
        return {month for omission in own for month in omission.months}


@dataclass(frozen=True)
class Scope:
    """Each row has `_segment`, the analysis's segment; `_part`, the dataset's own; and its `_file` and `_row`."""

    connection: Connection
    schema: Schema
    unfiltered: str
    """SQL for the rows known at the valuation date, before `where`."""
    segment_by: tuple[str, ...]
    as_of: date | None
    """The valuation date that was asked for; None for all the data."""
    timed_by: str = ""
    """The column that places a row in its period, such as the date of the loss."""
    where: str | None = None
    condition: str = "true"
    """`where`, as SQL that has been checked."""
    filtered_on: tuple[str, ...] = ()
    """The columns that it reads."""
    currencies: Mapping[Segment, str] = field(default_factory=dict)
    """Where a column gives them."""
    coverage: Coverage = field(default_factory=Coverage)

    @property
    def name(self) -> str:
        return self.schema.name

    @property
    def rows(self) -> str:
        """SQL for the rows that `where` keeps, in the segments that are not blocked."""
        return f"(FROM {self.unfiltered} WHERE {self.is_chosen})"

    @property
    def is_chosen(self) -> str:
        """SQL: whether a row of `unfiltered` is among `rows`."""
        blocked = self.coverage.blocked
        is_sound = "false" if None in blocked else f"_segment NOT IN {literals(blocked)}" if blocked else "true"
        return f"({self.condition} AND {is_sound})"

    @property
    def is_kept(self) -> str:
        """SQL: whether `where` keeps a row of `unfiltered`."""
        return f"coalesce({self.condition}, false)"

    def covering(self, found: Coverage) -> "Scope":
        """What was blocked before stays so."""
        blocked = {**found.blocked, **self.coverage.blocked}
        currencies = {segment: currency for segment, currency in self.currencies.items() if segment not in blocked}
        return replace(self, coverage=replace(found, blocked=blocked), currencies=currencies)

    def without(self, findings: Sequence[Finding]) -> "Scope":
        """With the segments of any errors among these blocked too. Raises if none is left."""
        if not findings:
            return self
        found = Coverage.of(None, findings)
        warnings = (*self.coverage.warnings, *found.warnings)
        return self.covering(replace(self.coverage, blocked=found.blocked, warnings=warnings)).not_empty()

    def not_empty(self) -> "Scope":
        if not self.is_empty():
            return self
        if blocked := self.coverage.blocked:
            for finding in filter(None, blocked.values()):
                raise Blocked(finding.message, advice=finding.advice)
            raise Blocked(f"It needs rows of dataset {self.name} that are blocked.")
        limits = filter(None, (self.where and f'where = "{self.where}"', self.as_of and f"--as-of {self.as_of}"))
        remarks = "".join(f" {finding.message}" for finding in self.coverage.warnings)
        raise Refusal(f"No row of dataset {self.name} is left by {' and '.join(map(str, limits))}.{remarks}")

    @cached_property
    def picked_name(self) -> Segment:
        """What `where` narrows the rows to, if it leaves one value of the labels that it reads."""
        labels = [name for name in self.filtered_on if name in self.schema.having("label")]
        picked = f"SELECT DISTINCT {self.schema.segment_label(labels)} FROM {self.unfiltered} WHERE {self.condition}"
        names = self.connection.execute(f"{picked} LIMIT 2").fetchall() if labels else []
        return names[0][0] if len(names) == 1 else None

    def stated_empty(self, *names: Segment) -> list[range]:
        """The months that the dataset's `empty` lists for a segment that goes by any of `names`."""
        return self.schema.stated_empty(*names, self.picked_name) if self.schema.empty else []

    def is_stated_empty(self, month: int, *names: Segment) -> bool:
        return any(month in months for months in self.stated_empty(*names))

    def require_roles(self, columns: Iterable[str], setting: str) -> None:
        """Where rows are converted from several currencies, it must be known whether each number is money."""
        schema = self.schema
        if not (schema.exchange_rates and schema.having("currency")):
            return
        unsure = []
        for name in columns:
            if schema.role(name) == "number" and name not in schema.roles:
                value = identifier(name)  # small whole numbers are ages, counts or codes
                query = (
                    f"SELECT bool_or(_rate <> 1) AND bool_or(abs({value}) > 120 OR {value} % 1 <> 0) FROM {self.rows}"
                )
                unsure += [name] if first_row(self.connection, query)[0] else []
        if unsure:
            advice = reduce(and_, (to_set("roles", "money", column=name, dataset=self.name) for name in unsure))
            raise UsageError(
                f"{setting}: dataset {self.name} has several currencies, and it is not known which of its columns are "
                f'money. {sentence(advice)} Write "number" for any that is not.',
                advice=advice,
            )

    def is_empty(self) -> bool:
        return not self.connection.execute(f"SELECT 1 FROM {self.rows} LIMIT 1").fetchall()

    @property
    def money(self) -> Money:
        """It has no currency if the segments differ in theirs."""
        declared = self.schema.money
        found: set[str | None] = {*self.currencies.values()} or {declared.currency}
        return Money(currency=found.pop() if len(found) == 1 else None, unit=declared.unit)

    def money_of(self, segment: Segment) -> Money:
        declared = self.schema.money
        return Money(currency=self.currencies.get(segment, declared.currency), unit=declared.unit)

    def amount(self, column: str) -> str:
        """SQL for a column that the analysis takes for money, at the dataset's exchange rates."""
        is_converted = self.schema.role(column) == "money" or "currency" not in self.schema.roles.values()
        return f"{identifier(column)}::DOUBLE" + ("" if is_converted else " * _rate")

    def would_keep(self, candidates: str, columns: Sequence[str]) -> str:
        """SQL for the candidates whose values of `columns` do not by themselves make `where` drop a row.

        Each is tried on the other values of rows that were kept, so nothing depends on how the filter is worded.
        """
        others = identifiers(name for name in self.filtered_on if name not in columns)
        if not others:
            return f"(FROM {candidates} WHERE {self.condition})"
        kept = f"SELECT DISTINCT {others} FROM {self.unfiltered} WHERE {self.condition}"
        examples = f"(FROM ({kept}) ORDER BY hash({others}) LIMIT {_EXAMPLES})"
        return f"(SELECT DISTINCT candidate.* FROM {candidates} AS candidate, {examples} WHERE {self.condition})"


def runs_of(months: Sequence[int]) -> list[range]:
    """Sorted months, as unbroken runs."""
    runs: list[range] = []
    for month in months:
        if runs and runs[-1].stop == month:
            runs[-1] = range(runs[-1].start, month + 1)
        else:
            runs.append(range(month, month + 1))
    return runs


def name_months(months: range) -> str:
    if len(months) in (MONTH, YEAR) and months.start % len(months) == 0:
        return str(Period.from_month(months.start, len(months)))
    return " to ".join(str(Period.from_month(month, MONTH)) for month in (months[0], months[-1]))
