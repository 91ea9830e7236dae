"""A ledger that lacks the claims of some period. Its other claims go on moving, so its transactions show no gap."""

from collections.abc import Iterator, Sequence
from datetime import date

from keelmark.calendar import month_end, month_index
from warehouse.database import first_row, identifier, literal
from warehouse.dataset_schema import month_of
from warehouse.findings import Finding
from warehouse.scope.gaps import RUN_OFF, activity_of, excuses, finding_of, to_state_empty
from warehouse.scope.scope import Omission, Scope, Segment

_MANY = 10  # days with a loss: the chance of none, where so many are usual, is under 1 in 10,000


def missing_claims(scope: Scope, valued_at: date, omissions: Sequence[Omission]) -> Iterator[Finding]:
    day = identifier(scope.timed_by)
    is_by_period = scope.schema.time(scope.timed_by).written
    series = activity_of(
        scope, scope.timed_by, "count(DISTINCT claim_id)" if is_by_period else f"count(DISTINCT {day})"
    )[1]
    known = {month for omission in omissions for month in omission.months}
    for (segment, part), activity in series.items():
        is_stated = excuses(scope, activity, segment, part, besides=known)
        name = part or segment or scope.picked_name
        for gap in activity.gaps(activity.last_day, is_stated):
            if not gap.is_open:
                yield finding_of(scope, gap, segment, name, activity.last_day, f"claim with a {scope.timed_by}")
        silent = range(max(activity.counts) + 1, month_index(valued_at) + 1)
        is_explained = not silent or is_stated(silent.start) or is_stated(silent[-1])
        if not is_explained and len(silent) <= RUN_OFF and is_overdue(scope, segment, part, silent):
            advice = to_state_empty(scope, silent, name, is_open=True)
            message = (
                f"Dataset {scope.name} has no claim{f' of {name}' if name else ''} with a {scope.timed_by} after "
                f"{activity.last_day}, so nothing is reserved for later losses. Have them delivered; or, if it is in "
                f"run-off, {advice}."
            )
            yield Finding("no_new_claims", "warning", message, segment=segment, advice=advice)


def is_overdue(scope: Scope, segment: Segment, part: Segment, months: range, *, line: str = "_part") -> bool:
    """Whether the same months of the year before them had many claims by the same age. `line` is SQL for `part`."""
    assert scope.coverage.valued_at
    back = 12 * ((len(months) + 11) // 12)
    then = month_end(scope.coverage.valued_at, -back)
    day = identifier(scope.timed_by)
    query = (
        f"SELECT count(DISTINCT {day}) FROM {scope.rows} "
        f"WHERE _segment IS NOT DISTINCT FROM {literal(segment)} AND {line} IS NOT DISTINCT FROM {literal(part)} "
        f"AND {month_of(day)} BETWEEN {months.start - back} AND {months[-1] - back} "
        f"AND transaction_date <= DATE {literal(then)}"
    )
    return bool(first_row(scope.connection, query)[0] >= _MANY)
