"""Whether the delivery reaches the period that is due."""

from collections.abc import Iterator
from datetime import date

from expectations.check import Check, whole_check
from expectations.delivery import Delivery
from keelmark.calendar import month_end, month_index
from warehouse.database import first_row
from warehouse.periods import PERIOD_MONTHS, Cadence, last_period_due

DENSE_KINDS = ("triangle", "claim_transactions", "loan_status")  # every period leaves rows in them


def checks(delivery: Delivery) -> Iterator[Check]:
    context = delivery.context
    last = delivery.dataset.schema.last_date
    is_dense = delivery.settings.kind in DENSE_KINDS
    due = context.due
    if due and is_dense and last:
        yield whole_check("late_delivery", "error" if delivery.as_of else "warning", _short(last, due), "timeliness")
        if delivery.settings.kind == "claim_transactions" and (every := delivery.settings.every):
            yield whole_check("missing_period", "warning", _empty_periods(delivery, every), "completeness")
    elif due:
        problem = f"its files have not changed since the period to {due} ended. Have that period's delivered."
        yield whole_check("late_delivery", "warning", None if context.is_renewed else problem, "timeliness")
    elif delivery.as_of and is_dense and last:
        needed = last_period_due("month", 0, delivery.as_of, delivery.as_of)
        is_behind = month_index(needed) - month_index(last) >= _months_between_rows(delivery)
        yield whole_check("late_delivery", "warning", _short(last, needed) if is_behind else None, "timeliness")


def _short(last: date, due: date) -> str | None:
    if month_index(last) >= month_index(due):
        return None
    return f"it ends at {last}, and the period to {due} is due. Have that period delivered."


def _months_between_rows(delivery: Delivery) -> int:
    if not delivery.is_triangle:
        return 1
    steps = "SELECT date_diff('month', lag(valuation) OVER (ORDER BY valuation), valuation) AS months"
    query = f"SELECT median(months) FROM ({steps} FROM (SELECT DISTINCT valuation FROM rows))"
    return int(first_row(delivery.connection, query)[0] or 12)


def _empty_periods(delivery: Delivery, every: Cadence) -> str | None:
    """Among the last twelve: a young or thin book has gaps of its own further back."""
    months = PERIOD_MONTHS[every]
    query = "SELECT DISTINCT last_day(transaction_date) FROM rows WHERE transaction_date NOT NULL"
    periods = {month_index(day) // months for (day,) in delivery.connection.execute(query).fetchall()}
    empty = sorted(set(range(max(min(periods), max(periods) - 12), max(periods))) - periods)
    ends = ", ".join(str(month_end(date(1, 1, 1), (period + 1) * months - 13)) for period in empty)
    return f"no transaction falls in the {every} to {ends}. Have it delivered." if empty else None
