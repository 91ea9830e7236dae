"""What a filter does to time, found from the rows that it keeps and drops."""

from itertools import pairwise

from keelmark.calendar import DAY
from warehouse.database import first_row, identifier, identifiers, sql
from warehouse.scope.scope import Omission, Scope, runs_of


def time_filters(scope: Scope, column: str) -> list[str]:
    """Those of the filter's columns that tell the time of `column`, as an accident year tells that of the loss."""

    def follows(name: str) -> bool:
        query = sql("scope/follows_time", rows=scope.unfiltered, column=identifier(name), day=identifier(column))
        return bool(first_row(scope.connection, query)[0])

    return [name for name in scope.filtered_on if name == column or follows(name)]


def filtered_out(scope: Scope, column: str, by: list[str]) -> tuple[Omission, ...]:
    """The months of `column` in which the filter's columns `by` let no row through.

    A month that it drops in every year is a season, and one day is an event: neither leaves a gap.
    """
    if not by:
        return ()
    time = scope.schema.time(column)
    if column == "_origin_start":
        time = scope.schema.time("origin").model_copy(update={"name": column})
    values = f"SELECT DISTINCT {time.first_month} AS _month, {identifiers(dict.fromkeys([*by, column]))}"
    seen = f"({values} FROM {scope.unfiltered} WHERE {identifier(column)} IS NOT NULL)"
    days = dict(
        scope.connection.execute(
            f"SELECT _month, count(DISTINCT {identifier(column)}) FROM {seen} GROUP BY 1"
        ).fetchall()
    )
    tried = f"(SELECT DISTINCT _month, {identifiers(by)} FROM {seen})"
    passing = scope.connection.execute(f"SELECT DISTINCT _month FROM {scope.would_keep(tried, by)}").fetchall()
    kept = {month for (month,) in passing}
    dropped = days.keys() - kept
    if kept and any(min(kept) < month < max(kept) for month in dropped):
        in_season = {month % 12 for month in kept}
        dropped = {month for month in dropped if month % 12 in in_season}
    if not dropped or (by == [column] and time.written == DAY and sum(days[month] for month in dropped) == 1):
        return ()
    length = time.calendar.months if time.calendar else 1
    months = {month + within for month in dropped for within in range(length)}
    # A month with no row at all goes with its neighbours, where both were dropped.
    for before, after in pairwise(sorted(days)):
        if before in dropped and after in dropped:
            months.update(range(before, after))
    return tuple(Omission(None, run, "filtered out") for run in runs_of(sorted(months)))
