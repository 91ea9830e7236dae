"""A ledger whose last period is not whole."""

from datetime import date

from keelmark import Refusal
from keelmark._advice import sentence, to_run_as_of
from keelmark.calendar import MONTH, month_end
from warehouse.findings import Finding
from warehouse.scope.gaps import Activity
from warehouse.scope.scope import Scope


def whole_periods(scope: Scope, everything: Activity) -> tuple[date, list[Finding]]:
    """The day to value at. Transactions that are dated by a period cannot be cut within it."""
    asked = scope.as_of or month_end(everything.last_day)
    calendar = scope.schema.time("transaction_date").calendar
    if calendar is None or (closed := calendar.last_end_by(asked)) == asked:
        return asked, []
    advice = to_run_as_of(closed)
    problem = f"Dataset {scope.name} dates transactions by period, and {asked} lies within {calendar.holding(asked)}"
    if calendar.months == MONTH:
        message = f"{problem}. Any of that month are all taken in. To leave them out, {advice}."
        return asked, [Finding("valued_within_period", "warning", message, valuation=asked, advice=advice)]
    if everything.last_day > closed:  # some are dated by day
        raise Refusal(f"{problem}, so earlier diagonals cannot be cut to match. {sentence(advice)}", advice=advice)
    message = f"{problem}. That period is left out, and the reserves are as at {closed}. Give dates, or {advice}."
    return closed, [Finding("valued_within_period", "warning", message, valuation=closed, advice=advice)]
