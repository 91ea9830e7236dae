"""Triangles from claim transactions."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from keelmark import Refusal, UsageError
from keelmark._wording import some_of
from warehouse.database import Connection, first_row, identifier, literal, literals, sql
from warehouse.dataset import Dataset, Selection
from warehouse.findings import Finding
from warehouse.reading.dates import month_end, month_index
from warehouse.triangles.cells import Cells, label_of, listed, origin_values

_LONGEST_HISTORY = 2_400  # months


@dataclass(frozen=True)
class Grid:
    origin_months: int
    age_months: int
    year_end: int
    """The last month of the financial year."""


def transaction_cells(
    connection: Connection, selection: Selection, grid: Grid, *, as_of: date | None, closed_statuses: Sequence[str]
) -> Cells:
    """Diagonals are counted back from the valuation date, so a part-year diagonal is like for like with the rest."""
    dataset, findings = selection.dataset, list[Finding]()
    first_day, last_day, longest_gap = first_row(connection, sql("triangles/span", rows=dataset.relation))
    valuation = _valuation_date(as_of, last_day, longest_gap or 0, findings)
    findings += _silent_parts(connection, selection, min(valuation, last_day))
    month, day = month_index(valuation), 31 if (valuation + timedelta(days=1)).day == 1 else valuation.day
    placed = sql(
        "triangles/placed_transactions",
        rows=selection.relation,
        report_date="report_date" if "report_date" in dataset.columns else "transaction_date",
        valuation=month,
        day=day,
        **vars(grid),
    )
    connection.execute(f"CREATE OR REPLACE TEMP VIEW placed AS {placed}")
    expressions = _gather_movements(connection, selection, closed_statuses, findings)

    (oldest,) = first_row(connection, "SELECT min(_start) FROM movements")
    if oldest is None or month - oldest >= _LONGEST_HISTORY:
        raise Refusal(f"Dataset {dataset.name} has no dated transaction, or a loss over 200 years old. Correct it.")
    starts = range(oldest, month + 1, grid.origin_months)
    origins = {label_of(start, grid.origin_months): start for start in starts}
    diagonals = enumerate(range(month, oldest - 1, -grid.age_months))
    moving = [name for name in ("paid", "outstanding", "reported_count", "closed_count") if name in expressions]
    query = sql(
        "triangles/accumulated",
        origins=origin_values(origins),
        diagonals=", ".join(f"({back}, {at}, DATE '{_day_of(at, day)}')" for back, at in diagonals),
        totals=", ".join(f"sum(coalesce({name}, 0)) OVER so_far AS {name}" for name in moving),
        known_from=literal(_known_from(connection, selection, grid, first_day, longest_gap or 0, findings)),
        **listed({name: f"({expression})::VARCHAR::DOUBLE" for name, expression in expressions.items()}),
    )
    return Cells(query, tuple(expressions), origins, grid.origin_months, findings)


def cut_histories(connection: Connection, dataset: Dataset, where: str | None) -> list[Finding]:
    """A `where` on what changes as a claim ages drops part of its history, which then counts as no movement."""
    named = dataset.columns_in(where)
    if "transaction_date" in named:
        raise UsageError(
            f'where: "{where}" picks by transaction_date, so the periods that it drops would count as periods with '
            "no payment. Use --as-of for an earlier valuation, loss_date for fewer origins, or latest or exclude "
            "for fewer diagonals."
        )
    changing = [name for name in named if re.search("status|date|year|quarter|month|period", name)]
    if not where or not changing:
        return []
    met = f"coalesce({dataset.condition(connection, where)}, false)"
    varies = " OR ".join(f"min({name}) <> max({name})" for name in map(identifier, changing))
    claims = f"SELECT 1 FROM {dataset.relation} GROUP BY _segment, claim_id"
    (cut,) = first_row(
        connection, f"SELECT count(*) FROM ({claims} HAVING bool_or({met}) > bool_and({met}) AND ({varies}))"
    )
    message = (
        f'where = "{where}" picks transactions, not claims, and keeps only part of the history of {cut:,} of the '
        "claims. What it drops is missing from every amount. To pick whole claims, use a column that does not change."
    )
    return [Finding("where_splits_claims", "warning", message, column_name=changing[0])] if cut else []


def _silent_parts(connection: Connection, selection: Selection, last_day: date) -> list[Finding]:
    """A line in run-off looks the same as one whose file is late, so this can only warn."""
    query = sql("triangles/silent_parts", rows=selection.relation, last_day=literal(last_day))
    return [
        Finding(
            "segment_ends_early",
            "warning",
            f"The transactions{f' of {part}' if part else ''} stop on {day}, and others go on to {last_day}. Nothing "
            "is taken to have moved since, so if a delivery is missing the reserve is too low.",
            segment=segment,
        )
        for segment, part, day in connection.execute(query).fetchall()
    ]


def _gather_movements(
    connection: Connection, selection: Selection, closed_statuses: Sequence[str], findings: list[Finding]
) -> dict[str, str]:
    """Fill the table `movements`, and return each measure in terms of its running totals."""
    has_reserves = "reserve_change" in selection.dataset.columns
    expressions = {"paid": "paid", "reported_count": "reported_count"}
    parts = [
        sql("triangles/amounts", reserve_change="reserve_change" if has_reserves else "0"),
        sql("triangles/reports"),
    ]
    if has_reserves:
        expressions |= {"outstanding": "outstanding", "incurred": "paid + outstanding"}
    if states := _states(connection, selection, closed_statuses, findings):
        parts.append(sql("triangles/closings", states=states))
        expressions |= {"closed_count": "closed_count", "open_count": "reported_count - closed_count"}
    # One at a time, so that each has all the memory.
    for number, part in enumerate(parts):
        connection.execute(f"CREATE OR REPLACE TEMP TABLE moved_{number} AS {part}")
    stacked = " UNION ALL BY NAME ".join(f"FROM moved_{number}" for number in range(len(parts)))
    sums = "sum(COLUMNS(* EXCLUDE (_segment, _start, _back)))"
    movements = f"SELECT _segment, _start, _back, {sums} FROM ({stacked}) GROUP BY ALL"
    connection.execute(f"CREATE OR REPLACE TEMP TABLE movements AS {movements}")
    return expressions


def _states(
    connection: Connection, selection: Selection, closed_statuses: Sequence[str], findings: list[Finding]
) -> str | None:
    dataset, closed = selection.dataset, {status.strip().lower() for status in closed_statuses}
    if "status" in dataset.columns:
        seen = f"SELECT list(DISTINCT lower(trim(status))), list(DISTINCT _file) FROM {dataset.relation}"
        statuses, files = first_row(connection, seen)
        others = sorted(set(statuses) - closed - {None})
        if unsure := [status for status in others if "open" not in status and status != "o"]:
            message = (
                f"These statuses were taken to mean open: {some_of(unsure, 8)}. "
                "If one means closed, list it in closed_statuses."
            )
            findings.append(Finding("status_taken_as_open", "warning", message, column_name="status"))
        if closed & set(statuses):
            return sql("triangles/states_by_status", files=literals(sorted(files)), closed=literals(sorted(closed)))
    return sql("triangles/states_by_reserve") if "reserve_change" in dataset.columns else None


def _valuation_date(as_of: date | None, last_day: date, longest_gap: int, findings: list[Finding]) -> date:
    """A silence longer than any before it is missing data, and not a time in which nothing was paid."""
    end = month_end(last_day)
    if as_of is None:
        if (end - last_day).days > max(longest_gap, 3):
            message = (
                f"The transactions stop on {last_day}, and are valued at {end}. If the rest of the month "
                f"is missing, run with --as-of {last_day}."
            )
            findings.append(Finding("transactions_end_early", "warning", message, valuation=end))
        return end
    if as_of > end and (as_of - last_day).days > max(longest_gap, 7):
        message = f"The transactions stop on {last_day}, so the reserves are as at {end} and not {as_of}."
        findings.append(Finding("transactions_end_early", "warning", message, valuation=end))
        return end
    return as_of


def _known_from(
    connection: Connection, selection: Selection, grid: Grid, first_day: date, longest_gap: int, findings: list[Finding]
) -> date:
    """Where the ledger opens long after the first loss, the diagonals before it are unknown."""
    (first_loss,) = first_row(connection, f"SELECT min(loss_date) FROM {selection.relation}")
    if (first_day - first_loss).days <= max(366, 2 * longest_gap):
        return date.min
    first_whole = _day_of((first := month_index(first_day)) + (grid.year_end - first) % grid.origin_months, 1)
    message = (
        f"The transactions begin on {first_day}, but losses on {first_loss}, so earlier diagonals are unknown. "
        "Unless the first transactions hold the opening balances, older origins are too low: leave them out with "
        f"where = \"loss_date >= '{first_whole}'\"."
    )
    findings.append(Finding("transactions_begin_late", "warning", message, valuation=first_day))
    return first_day


def _day_of(month: int, day: int) -> date:
    year, within = divmod(month, 12)
    return date(year, within + 1, min(day, monthrange(year, within + 1)[1]))
