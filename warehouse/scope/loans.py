"""A loan history with its master file's columns, and what it covers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from keelmark._advice import to_run_as_of
from keelmark.calendar import month_end, month_index
from warehouse.database import identifier, literal, sql
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding, Severity
from warehouse.loans.history import AMOUNTS, LoanHistory
from warehouse.loans.settings import CURRENT
from warehouse.scope.filters import filtered_out, time_filters
from warehouse.scope.gaps import activity_of, excuses, finding_of, to_state_empty
from warehouse.scope.scope import Coverage, Scope

OVERDUE_FOR = 12  # months, after which a silent part of the book is taken to have left it
_TOO_MANY_TO_CURE = 4  # loans; fewer may all cure in one month by chance


class BookSchema(Schema):
    """Where both files have a column of one name, the history's stands. `where` sees numbers, and labels see bands."""

    banded: dict[str, str] = {}
    """SQL for each banded column's band."""

    @classmethod
    def of(cls, history: Schema, master: Schema | None, bands: Mapping[str, Sequence[float]]) -> "BookSchema":
        fields = dict(history)
        if master:
            fields |= {name: getattr(master, name) | fields[name] for name in ("types", "headings")}
            fields["roles"] = history.roles | {
                name: master.role(name)
                for name in master.types
                if name not in history.types and (name in master.roles or name not in AMOUNTS)
            }
            fields["exchange_rates"] = master.exchange_rates | history.exchange_rates
            if "coverage" not in history.types:
                fields["coverage_in_percent"] = master.coverage_in_percent
        amounts = [name for name in AMOUNTS if name in fields["types"]]
        book = cls(**fields | {"roles": dict.fromkeys(amounts, "money") | fields["roles"]})
        edges = {book.number_column(name, "bands"): edges for name, edges in bands.items()}
        return book.model_copy(update={"banded": {name: _band(identifier(name), edges[name]) for name in edges}})

    def segment_label(self, columns: Sequence[str]) -> str:
        plain = super().segment_label
        values = [self.banded.get(name) or plain([name]) for name in columns]
        return f"concat_ws('/', {', '.join(values)})" if values else plain([])

    def cell_label(self, dimensions: Sequence[str]) -> str:
        values = (self.segment_label([self.column(name, "dimensions")]) for name in dimensions)
        # The separator marks a cell's parent, so it must not occur within a value.
        return (
            " || ' / ' || ".join(f"regexp_replace({value}, ' */ *', '/', 'g')" for value in values) or "NULL::VARCHAR"
        )


@dataclass(frozen=True)
class LoanBook:
    """A trip is followed through the rows that `where` leaves out, so the scope comes with the whole history."""

    scope: Scope
    schema: BookSchema
    history: LoanHistory


def loan_coverage(scope: Scope, history: LoanHistory, assumed: Sequence[Finding]) -> Coverage:
    if history.last_month is None:
        return Coverage()
    valued_at = min(month_end(history.last_month), scope.as_of or date.max)
    omissions = filtered_out(scope, "month", time_filters(scope, "month"))
    findings = list(assumed)
    if set(scope.segment_by) - set(scope.schema.segment_by) or (scope.where and not omissions):
        findings += _skipped_months(scope, history)
    return Coverage.of(valued_at, findings, omissions=omissions)


def late_parts(book: LoanBook) -> Iterator[Finding]:
    """Where a whole part of the book is late, its loans have not cured: they have not been reported.

    An error here blocks the reserve. The fates of earlier months stand.
    """
    scope = book.scope
    history = book.history
    if history.last_month is None or month_index(history.last_month) in scope.coverage.filtered_out(None):
        return
    query = sql(
        "scope/late_loans",
        rows=scope.rows,
        is_delinquent=history.where(lambda state: state > CURRENT),
        last_month=literal(history.last_month),
        overdue_for=OVERDUE_FOR,
    )
    for segment, part, month, loans, is_whole_part in scope.connection.execute(query).fetchall():
        months = range(month_index(month) + 1, month_index(history.last_month) + 1)
        # In a list of delinquent loans, a small part has no row once its few loans have cured.
        is_certain = (is_whole_part and history.layout == "all_loans") or loans >= _TOO_MANY_TO_CURE
        is_doubtful = (is_whole_part or loans > 1) and len(months) == 1
        if scope.is_stated_empty(months[-1], segment, part) or not (is_certain or is_doubtful):
            continue
        name = part if is_whole_part else segment or part
        earlier = to_run_as_of(month_end(month))
        empty = to_state_empty(scope, months, name, is_open=True)
        message = (
            f"{name or 'The book that where picks'} had {loans:,} delinquent loans in {month:%Y-%m} and has no row for "
            f"{history.last_month:%Y-%m}. Deliver that month, leave it out with where, or {earlier}. If "
            f"none is delinquent any more, {empty}."
        )
        severity: Severity = "error" if is_certain else "warning"
        yield Finding("segment_ends_early", severity, message, segment=segment, advice=empty | earlier)


def _skipped_months(scope: Scope, history: LoanHistory) -> Iterator[Finding]:
    """Trips allow for a month that a whole part lacks. One that a segment lacks would read as cures."""
    if history.layout != "delinquent_only":
        return
    reported = scope.connection.execute("SELECT part, month FROM reported_months").fetchall()
    delivered = {(part or None, month_index(month)) for part, month in reported}
    for (segment, part), activity in activity_of(scope, "month", "count(*)")[1].items():
        for gap in activity.gaps(activity.last_day, excuses(scope, activity, segment, part)):
            if not gap.is_open and any((part, month) in delivered for month in gap.months):
                yield finding_of(scope, gap, segment, segment or part, activity.last_day, "delinquent loan")


def _band(column: str, edges: Sequence[float]) -> str:
    names = [f"<={edges[0]:.12g}", *(f"{low:.12g}-{high:.12g}" for low, high in pairwise(edges))]
    cases = " ".join(
        f"WHEN {column} <= {edge!r}::DOUBLE THEN {literal(name)}" for edge, name in zip(edges, names, strict=True)
    )
    return f"CASE {cases} WHEN {column} IS NOT NULL THEN '>{edges[-1]:.12g}' ELSE '(blank)' END"
