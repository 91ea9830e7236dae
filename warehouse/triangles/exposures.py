"""The queries behind premium and exposure by origin."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from keelmark.calendar import MONTH, Calendar, Period
from warehouse.database import first_row, identifier, identifiers, sql
from warehouse.dataset_schema import as_text, month_of
from warehouse.scope.scope import Scope, Segment
from warehouse.scope.side_table import SideTable


@dataclass(frozen=True)
class PremiumLine:
    """One part of a segment's premium."""

    name: str | None
    of_losses: str | None
    """The part of the losses that it goes with."""
    values: dict[Period, float | None]


@dataclass(frozen=True)
class Overlap:
    origin: str
    files: list[str]


def delivered_exposures(scope: Scope, column: str, *, as_money: bool) -> dict[Segment, dict[Period, float | None]]:
    """From a triangle's own rows."""
    calendar = scope.schema.time("origin").calendar or Calendar()
    query = sql("triangles/delivered_exposures", rows=scope.rows, value=_value(scope, column, as_money))
    by_segment: dict[Segment, dict[Period, float | None]] = defaultdict(dict)
    for segment, start, value in scope.connection.execute(query).fetchall():
        by_segment[segment][calendar.holding(start)] = value
    return by_segment


def table_exposures(table: SideTable, origin: str, column: str, *, as_money: bool) -> dict[Segment, list[PremiumLine]]:
    """By the table's own segment."""
    scope = table.scope
    time = scope.schema.time(origin)
    shared = list(_shared_parts(table).values())
    query = sql(
        "triangles/table_exposures",
        rows=scope.rows,
        line=scope.schema.segment_label(list(dict.fromkeys([*shared, *scope.schema.segment_by]))),
        of_losses=scope.schema.segment_label(shared),
        label=as_text(origin) if time.labels else f"date_trunc('month', {time.day})::DATE",
        value=_value(scope, column, as_money),
    )
    # Years may be followed by quarters, and then each is what it says.
    is_mixed = len({period.months for period in time.labels.values()}) > 1
    calendar = Calendar(MONTH) if time.calendar is None or is_mixed else time.calendar
    lines: dict[Segment, list[PremiumLine]] = defaultdict(list)
    for part, name, of_losses, labels, amounts in scope.connection.execute(query).fetchall():
        values: dict[Period, float | None] = {}
        for label, amount in zip(labels, amounts, strict=True):
            written = time.labels[label] if time.labels else Period(label)
            period = written if is_mixed and written.months else calendar.holding(written.start)
            so_far = values.get(period, 0.0)
            values[period] = None if amount is None or so_far is None else so_far + amount
        lines[part].append(PremiumLine(name, of_losses, values))
    return lines


def losses_by_line(table: SideTable, calendar: Calendar) -> dict[Segment, dict[str | None, list[int]]]:
    """The origins' first months, by segment of the losses and by each part that the table can tell apart."""
    losses = table.main
    month = month_of(identifier(losses.timed_by))
    start = f"{month} - ({month} - {calendar.year_end}) % {calendar.months}"
    line = line_of_losses(table)
    query = f"SELECT _segment, {line}, list(DISTINCT {start}) FROM {losses.rows} WHERE {month} NOT NULL GROUP BY ALL"
    found: dict[Segment, dict[str | None, list[int]]] = defaultdict(dict)
    for segment, name, starts in losses.connection.execute(f"{query} ORDER BY 1, 2").fetchall():
        found[segment][name] = starts
    return dict(found)


def overlapping_files(table: SideTable, origin: str, column: str) -> Overlap | None:
    """Two files with an amount for the same period and labels: added up, it would count twice."""
    scope = table.scope
    labels = scope.schema.having("label", "key", "currency")
    query = (
        f"SELECT {as_text(origin)}, list(DISTINCT _file ORDER BY _file) FROM {scope.rows} "
        f"WHERE {identifier(column)} <> 0 GROUP BY {identifiers(dict.fromkeys([origin, *labels]))}, _part, _segment "
        "HAVING count(DISTINCT _file) > 1 ORDER BY 1 LIMIT 1"
    )
    return next((Overlap(*row) for row in scope.connection.execute(query).fetchall()), None)


def repeated_period(table: SideTable, origin: str, column: str) -> str | None:
    """A table with one row for each period and line has two of like size for some. A small one is an adjustment."""
    scope = table.scope
    keys = identifiers(dict.fromkeys([origin, *scope.schema.having("label", "key", "currency", "time")]))
    value = identifier(column)
    groups = (
        f"SELECT {as_text(origin)} AS period, count(*) AS size, min({value}) > 0.5 * max({value}) AS are_alike, "
        f"min({value}) = max({value}) AS are_same FROM {scope.rows} WHERE {value} > 0 GROUP BY {keys}, _part, _segment"
    )
    query = (
        "SELECT min(period) FILTER (size > 1 AND are_alike), median(size) = 1 OR bool_and(size = 2 AND are_same) "
        f"FROM ({groups})"
    )
    period, is_a_summary = first_row(scope.connection, query)
    return f"{period} twice" if period and is_a_summary else None


def nested_periods(by_part: Mapping[Segment, Sequence[PremiumLine]]) -> str | None:
    for lines in by_part.values():
        for line in lines:
            periods = sorted(period for period, value in line.values.items() if value)
            for earlier, later in pairwise(periods):
                if later.start <= earlier.end:
                    return f"both {earlier} and {later}, which overlap"
    return None


def line_of_losses(table: SideTable) -> str:
    """SQL for the part of the losses that a row of them belongs to, as far as the table can tell them apart."""
    return table.main.schema.segment_label(list(_shared_parts(table)))


def total_losses(scope: Scope, measure: str) -> float:
    """Roughly: it only has to tell ones from thousands."""
    if scope.schema.kind == "triangle":
        amount = identifier(measure) if measure in scope.schema.columns else "outstanding"
        totals = f"SELECT max({amount}) AS amount FROM {scope.rows} GROUP BY _part, origin"
    else:
        change = "coalesce(reserve_change, 0)" if "reserve_change" in scope.schema.columns else "0"
        totals = f"SELECT coalesce(paid, 0) + {change} AS amount FROM {scope.rows}"
    return float(first_row(scope.connection, f"SELECT coalesce(sum(amount::DECIMAL(38, 4)), 0) FROM ({totals})")[0])


def _shared_parts(table: SideTable) -> dict[str, str]:
    """The losses' own segment columns that the table has too, with its name for each."""
    found = {name: table.scope.schema.find(name) for name in table.main.schema.segment_by}
    return {name: theirs for name, theirs in found.items() if theirs}


def _value(scope: Scope, column: str, as_money: bool) -> str:
    return scope.amount(column) if as_money else f"{identifier(column)}::DOUBLE"
