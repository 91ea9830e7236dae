"""Opening a scope on a dataset: cut at the valuation date, in one money, filtered, and checked for what is missing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from keelmark import Refusal
from keelmark._advice import to_set
from keelmark._wording import some_of
from keelmark.calendar import DAY, month_end, month_index
from warehouse.conditions import checked_condition, columns_read
from warehouse.database import Connection, first_row, identifier, identifiers, literal, literals
from warehouse.dataset import Dataset
from warehouse.dataset_schema import Schema, TimeColumn
from warehouse.findings import Finding
from warehouse.loans.history import LoanHistory
from warehouse.loans.settings import HistorySettings
from warehouse.reading.roles import PLAIN_TIME_NAMES, require_time_column
from warehouse.scope.currencies import in_one_money, segment_currencies
from warehouse.scope.extent import TriangleGrain, require_few_segments, within_limits
from warehouse.scope.ledger import ledger_coverage
from warehouse.scope.loans import BookSchema, LoanBook, loan_coverage
from warehouse.scope.losses import loss_coverage
from warehouse.scope.master_file import in_money_of, joined_rows
from warehouse.scope.scope import Blocked, Coverage, Scope, Segment
from warehouse.scope.side_table import SideTable, require_same_periods, shared_filter
from warehouse.scope.triangle import triangle_coverage

_TIMED_BY = {"claim_transactions": "loss_date", "triangle": "_origin_start"}


class Scopes:
    """The datasets that an analysis needs, as they stood at the valuation date."""

    def __init__(self, connection: Connection, datasets: Mapping[str, Dataset], as_of: date | None) -> None:
        self._connection = connection
        self._datasets = datasets
        self._as_of = as_of

    def schema(self, name: str) -> Schema:
        return self._datasets[name].schema

    def of(
        self,
        name: str,
        *,
        where: str | None = None,
        segment_by: Sequence[str] | None = None,
        measures: Sequence[str] = (),
        timed_by: str | None = None,
        grain: TriangleGrain | None = None,
        finds_gaps: bool = True,
    ) -> Scope:
        """Raises if no row is left. Of a triangle, `measures` are those that the analysis needs.

        Of a ledger, `timed_by` is the date that places a claim in its origin, if that is not the date of its loss.
        `grain` is that of any triangles that are to be built, so that those too large are refused.
        Turn `finds_gaps` off for loss events whose number does not matter, or that get a `LossRecord` of their own.
        """
        scope = self.unchecked(name, where=where, segment_by=segment_by)
        scope = replace(scope, timed_by=timed_by or scope.timed_by)
        scope = within_limits(scope, grain)  # first: a stray old date also leaves a gap, whose remedy is no way on
        if scope.schema.kind == "claim_transactions":
            scope = scope.covering(ledger_coverage(scope))
            scope = within_limits(scope, grain)  # its valuation may be later than its last row
        elif scope.schema.kind == "triangle":
            scope = scope.covering(triangle_coverage(scope, measures))
        elif scope.schema.kind == "loss_events" and finds_gaps:
            scope = scope.covering(loss_coverage(scope))
        elif scope.schema.kind == "table":
            scope = scope.covering(self._table_coverage(scope))
        return scope.not_empty()

    def unchecked(self, name: str, *, where: str | None = None, segment_by: Sequence[str] | None = None) -> Scope:
        """The same rows, with no search for missing periods: enough to say which rows a result came from."""
        dataset = self._datasets[name]
        time = self._dating(dataset)
        return self._open(dataset, dataset.schema, dataset.relation, self._is_known(time), where, segment_by)

    def of_loans(
        self,
        name: str,
        master_name: str | None,
        *,
        bands: Mapping[str, Sequence[float]],
        where: str | None,
        segment_by: Sequence[str] | None,
    ) -> LoanBook:
        dataset = self._datasets[name]
        master = None
        money = dataset.schema.money
        assumed: list[Finding] = []
        if master_name:
            master, money, assumed = in_money_of(self._connection, dataset, self._unblocked(master_name))
        schema = BookSchema.of(dataset.schema, master.schema if master else None, bands)
        schema = schema.model_copy(update={"money": money})
        rows = joined_rows(self._connection, dataset, master) if master else dataset.relation
        scope = self._open(dataset, schema, rows, self._is_known(dataset.schema.time("month")), where, segment_by)
        rules = HistorySettings.model_validate(schema.history_settings)
        history = LoanHistory(scope.connection, dataset, rules, as_of=self._as_of, master=master)
        return LoanBook(scope.covering(loan_coverage(scope, history, assumed)).not_empty(), schema, history)

    def beside(self, main: Scope, name: str, *, where: str | None = None, period: str | None = None) -> SideTable:
        """`where` replaces what the main scope's filter implies. `period` is the column that dates a table.

        A period that has begun is kept, since its losses so far need its premium or its exposure.
        """
        dataset = self._datasets[name]
        schema = self._with_time(dataset, period, "exposure_dataset") if period else dataset.schema
        shared = {own: found for own in main.segment_by if (found := schema.find(own))}
        time = schema.time(period or str(schema.dated_by))
        until = self._as_of if main.schema.kind == "loss_events" else main.coverage.valued_at
        is_known = self._has_begun(time, until) if schema.kind != "triangle" else self._is_known(time)
        scope = self._open(dataset, schema, dataset.relation, is_known, where, list(shared.values()), checks=False)
        condition, unmatched = shared_filter(main, scope)
        if not where:
            require_same_periods(main, scope)
        scope = self._checked(dataset, scope if where else replace(scope, condition=condition))
        matches = f"SELECT DISTINCT _segment, {main.schema.segment_label(list(shared))} FROM {main.rows}"
        return SideTable(
            main,
            scope,
            parts=dict(main.connection.execute(matches).fetchall()),
            unmatched=(*unmatched, *(own for own in main.segment_by if own not in shared)),
            has_own_filter=bool(where),
        )

    def whole(self, name: str, *, period: str | None = None, setting: str = "", cut: bool = True) -> Scope:
        """A table that serves every segment, such as an index. It is cut at its column `period`, if it has one."""
        dataset = self._unblocked(name)
        schema = self._with_time(dataset, period, setting) if period else dataset.schema
        is_cut = period and cut and schema.table_dated_by != ""
        is_known = self._has_begun(schema.time(str(period)), self._as_of) if is_cut else "true"
        return self._open(dataset, schema, dataset.relation, is_known, None, [], checks=False)

    def _unblocked(self, name: str) -> Dataset:
        dataset = self._datasets[name]
        if dataset.blocked_segments:
            raise Blocked(f"It needs all of dataset {name}, where segment {dataset.blocked_segments[0]} is blocked.")
        return dataset

    def _open(
        self,
        dataset: Dataset,
        schema: Schema,
        rows: str,
        is_known: str,
        where: str | None,
        segment_by: Sequence[str] | None,
        *,
        checks: bool = True,
    ) -> Scope:
        connection = self._connection
        columns = (
            schema.segment_by if segment_by is None else [schema.column(name, "segment_by") for name in segment_by]
        )
        labelled = f"SELECT * RENAME (_segment AS _part), {schema.segment_label(columns)} AS _segment"
        unfiltered = f"({labelled} FROM {in_one_money(rows, schema)} WHERE {is_known})"
        scope = Scope(
            connection,
            schema,
            unfiltered,
            tuple(columns),
            self._as_of,
            _TIMED_BY.get(schema.kind) or schema.dated_by or "",
        )
        if where:
            condition = checked_condition(connection, unfiltered, where, schema.name)
            read = columns_read(connection, unfiltered, condition, schema)
            scope = replace(scope, where=where, condition=condition, filtered_on=read)
        return self._checked(dataset, scope) if checks else scope

    def _checked(self, dataset: Dataset, scope: Scope) -> Scope:
        """Without the segments that hold a blocked part of the dataset, or that would add unlike currencies."""
        require_few_segments(scope)
        _require_distinct_labels(scope)
        blocked: dict[Segment, Finding | None] = dict.fromkeys(_holding_blocked_parts(dataset, scope))
        scope = replace(scope, coverage=Coverage(blocked=blocked))
        currencies, mixed = segment_currencies(scope)
        return replace(scope.covering(Coverage.of(None, mixed)), currencies=currencies)

    def _dating(self, dataset: Dataset) -> TimeColumn | None:
        schema = dataset.schema
        if schema.dated_by:
            return schema.time(schema.dated_by)
        later = [name for name, time in schema.times.items() if self._as_of and (time.last or date.min) > self._as_of]
        if later and schema.kind == "table" and schema.table_dated_by is None:
            dating = to_set("dated_by", *list(schema.times)[:3], dataset=schema.name)
            undated = to_set("dated_by", "", dataset=schema.name)
            raise Refusal(
                f"Dataset {schema.name} has dates after {self._as_of} in {some_of(later)}, and several columns that "
                f"could date its rows. To say which does, {dating}; or {undated} if none does.",
                advice=dating | undated,
            )
        return None

    def _is_known(self, time: TimeColumn | None) -> str:
        """SQL. A table's row for a whole period is known once the period is over."""
        if time is None or self._as_of is None:
            return "true"
        if time.written != DAY and time.calendar and time.last:
            return f"coalesce({time.first_month} <= {month_index(time.calendar.last_end_by(self._as_of))}, true)"
        known = f"{time.day} <= DATE {literal(self._as_of)}"
        if within_month := [end for end, day in time.days_within.items() if day <= self._as_of < end]:
            known = f"{time.day} <= DATE {literal(within_month[0])}"
        return f"coalesce({known}, true)" if time.last else known

    def _has_begun(self, time: TimeColumn, until: date | None) -> str:
        if until is None:
            return "true"
        if time.calendar is None:
            return f"coalesce({time.day} <= DATE {literal(until)}, true)"
        return f"coalesce({time.first_month} <= {month_index(until)}, true)"

    def _with_time(self, dataset: Dataset, column: str, setting: str) -> Schema:
        """A setting may give a column the role of time, which its values alone did not."""
        schema = dataset.schema
        time = require_time_column(self._connection, dataset.relation, schema, column, setting)
        return schema.model_copy(
            update={"times": schema.times | {column: time}, "roles": schema.roles | {column: "time"}}
        )

    def _table_coverage(self, scope: Scope) -> Coverage:
        """Its dates may be of births or of renewals to come, so they date a result only under a plain name."""
        name = scope.schema.dated_by
        if not name:
            return Coverage()
        time = scope.schema.time(name)
        if not self._as_of:
            return Coverage(
                month_end(time.period_of(time.last).end) if time.last and name in PLAIN_TIME_NAMES else None
            )
        query = f"SELECT count(*) FILTER (NOT {self._is_known(time)}) FROM {self._datasets[scope.name].relation}"
        (later,) = first_row(scope.connection, query)
        advice = to_set("dated_by", "", dataset=scope.name)
        message = (
            f"{later:,} rows of dataset {scope.name} are left out, as their {name} is after {self._as_of}. If that "
            f"column does not date them, {advice}."
        )
        is_plain = name in PLAIN_TIME_NAMES
        findings = (
            [Finding("rows_after_valuation", "info" if is_plain else "warning", message, advice=advice)]
            if later
            else []
        )
        reached = time.period_of(time.last).end if time.last and is_plain and not later else self._as_of
        return Coverage.of(min(month_end(reached), self._as_of), findings)


def _holding_blocked_parts(dataset: Dataset, scope: Scope) -> Iterator[Segment]:
    if not dataset.blocked_segments:
        return
    connection = scope.connection
    schema = scope.schema
    touched = f"SELECT DISTINCT _segment FROM {scope.rows} WHERE _part IN {literals(dataset.blocked_segments)}"
    yield from (segment for (segment,) in connection.execute(f"{touched} ORDER BY 1").fetchall())
    present = {part for (part,) in connection.execute(f"SELECT DISTINCT _part FROM {scope.unfiltered}").fetchall()}
    for part in sorted(set(dataset.blocked_segments) - present):
        # It has no row to be filtered or segmented by, so its name must do.
        values = part.split("/", len(schema.segment_by) - 1)
        named = ", ".join(
            f"{literal(value)} AS {identifier(name)}" for name, value in zip(schema.segment_by, values, strict=True)
        )
        if not connection.execute(f"FROM {scope.would_keep(f'(SELECT {named})', schema.segment_by)}").fetchall():
            continue
        if set(scope.segment_by) <= set(schema.segment_by):
            yield first_row(connection, f"SELECT {schema.segment_label(scope.segment_by)} FROM (SELECT {named})")[0]
        else:
            raise Blocked(f"It needs segment {part} of dataset {scope.name}, which is blocked.")


def _require_distinct_labels(scope: Scope) -> None:
    if len(scope.segment_by) < 2:
        return
    combinations = f"SELECT DISTINCT _segment, {identifiers(scope.segment_by)} FROM {scope.rows}"
    labels = f"SELECT DISTINCT _segment, {', '.join(scope.schema.segment_label([name]) for name in scope.segment_by)}"
    shared = f"SELECT _segment FROM ({labels} FROM ({combinations})) GROUP BY 1 HAVING count(*) > 1 ORDER BY 1"
    for (label,) in scope.connection.execute(shared).fetchall():
        raise Refusal(f'Two segments would both be called "{label}". Take the "/" out of their values.')
