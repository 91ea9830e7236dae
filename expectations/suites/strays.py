"""Rows dated after today, or far beyond the rest. One mistyped year would move the valuation date of every figure."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from expectations.check import Check, message_sql, row_check
from expectations.delivery import Delivery
from keelmark._advice import to_run_as_of
from keelmark.calendar import month_end
from warehouse.database import first_row, literal

SHORTEST_GAP = timedelta(days=14)
A_MONTH = timedelta(days=28)  # rows that are never closer than this are dated by period
TIMES_THE_USUAL_GAP = 5
RECENT_DAYS = 20  # with a row. The usual gap is the longest among them, or in the recent years if that is longer
RECENT_YEARS = timedelta(days=3 * 366)  # enough to show a season with no losses
RECENT_ROWS = 20
CORRECT_OR_WAIVE = "Correct it; or, if it is right, waive the finding."


def checks(delivery: Delivery) -> Iterator[Check]:
    dated_by = delivery.dataset.schema.known.dated_by
    if dated_by is None:
        return
    today = delivery.context.today
    if today and delivery.is_triangle:
        yield from _future_cells(delivery, today)
    elif today:
        yield _future_rows(delivery, dated_by, today)
    if delivery.settings.kind not in ("exposures", "triangle"):  # a triangle's own checks judge its diagonals
        yield _far_rows(delivery, dated_by)


def _future_cells(delivery: Delivery, today: date) -> Iterator[Check]:
    """A part-year's cells may bear the date of its end, so only those beyond that block."""
    yield _warn_after(delivery, "valuation", month_end(today))
    if not delivery.as_of:
        advice = to_run_as_of()
        problem = message_sql("a cell valued at {} is a projection. " + f"Leave it empty, or {advice}", "valuation")
        failing = f"valuation > DATE {literal(month_end(today, 11))}"
        yield row_check("projected_cell", "error", failing=failing, problem=problem, column="valuation", advice=advice)


def _future_rows(delivery: Delivery, dated_by: str, today: date) -> Check:
    """Exposures may be next year's. Many rows that the valuation date leaves out are a projection, and no slip."""
    (ahead,) = first_row(delivery.connection, f"SELECT count(*) FROM rows WHERE {dated_by} > DATE {literal(today)}")
    is_projection = (delivery.as_of or date.max) <= today and ahead > _few(delivery.row_count)
    if delivery.settings.kind == "exposures" or is_projection:
        return _warn_after(delivery, dated_by, today)
    return _of_whole_dataset("future_date", dated_by, today, _in_the_future(delivery, dated_by))


def _warn_after(delivery: Delivery, dated_by: str, day: date) -> Check:
    failing = f"{dated_by} > DATE {literal(day)}"
    problem = _in_the_future(delivery, dated_by)
    return row_check("future_date", "warning", failing=failing, problem=problem, column=dated_by)


def _in_the_future(delivery: Delivery, dated_by: str) -> str:
    text = f"{{}} {{}} lies in the future. {CORRECT_OR_WAIVE}"
    return message_sql(text, literal(delivery.heading(dated_by)), dated_by)


def _far_rows(delivery: Delivery, dated_by: str) -> Check:
    """Rows in the future have their own finding, and are no part of the rest."""
    until = delivery.context.today or date.max
    past = f"{dated_by} <= DATE {literal(until)}"
    counted = f"SELECT {dated_by}, count(*) FROM rows WHERE {past} GROUP BY 1 ORDER BY 1"
    end = end_of_the_rest(delivery.connection.execute(counted).fetchall())
    text = f"{{}} {{}} stands apart from the other rows, which end at {end}. {CORRECT_OR_WAIVE}"
    problem = message_sql(text, literal(delivery.heading(dated_by)), dated_by)
    return _of_whole_dataset("stray_date", dated_by, end or until, problem, past)


def _of_whole_dataset(name: str, dated_by: str, after: date, problem: str, condition: str = "true") -> Check:
    """It blocks every segment, since they share the date at which the data ends."""
    failures = (
        f"SELECT * REPLACE (NULL::VARCHAR AS _segment), {problem} AS _problem, {literal(dated_by)} AS _column "
        f"FROM rows WHERE {dated_by} > DATE {literal(after)} AND {condition}"
    )
    return Check(name, "error", failures, dimension="validity")


def end_of_the_rest(counts: Sequence[tuple[date, int]]) -> date | None:
    """The last day before a few rows that lie far out, if there are such. `counts` are rows by day, in order."""
    days = [day for day, _ in counts]
    total = sum(rows for _, rows in counts)
    is_by_period = all(later - earlier >= A_MONTH for earlier, later in pairwise(days[:-1]))
    end = None
    beyond = 0
    for place in range(len(days) - 1, 2, -1):
        beyond += counts[place][1]
        is_one_period = is_by_period and place == len(days) - 1  # as when a whole month's file has the wrong year
        if beyond > min(_few(total), total / 10) and not is_one_period:
            break
        rest = counts[:place]
        if month_end(days[place]) > month_end(days[place - 1]) and (
            days[place] - days[place - 1] > _longest_ordinary_gap(rest) or (is_by_period and _is_thin(beyond, rest))
        ):
            end = days[place - 1]
    return end


def _is_thin(rows: int, rest: Sequence[tuple[date, int]]) -> bool:
    """Against the periods just before. The next period follows with no gap, so only its size gives it away."""
    usual = min(count for _, count in rest[-3:])
    return rows <= min(_few(usual), usual / RECENT_ROWS)


def _longest_ordinary_gap(counts: Sequence[tuple[date, int]]) -> timedelta:
    return max(SHORTEST_GAP, TIMES_THE_USUAL_GAP * _usual_gap([day for day, _ in counts]), 2 * _thinning(counts))


def _usual_gap(days: Sequence[date]) -> timedelta:
    recent = max(RECENT_DAYS, sum(days[-1] - day <= RECENT_YEARS for day in days))
    return max(later - earlier for earlier, later in pairwise(days[-recent:]))


def _thinning(counts: Sequence[tuple[date, int]]) -> timedelta:
    """The time that the last rows take up. In run-off each gap is longer than the last, and that is no slip."""
    rows = 0
    for day, count in reversed(counts):
        rows += count
        if rows >= RECENT_ROWS:
            return counts[-1][0] - day
    return counts[-1][0] - counts[0][0]


def _few(rows: int) -> float:
    return max(3, rows / 100)
