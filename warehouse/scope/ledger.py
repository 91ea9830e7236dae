"""What a ledger of claim transactions covers. Its totals are cumulative, so one missing month spoils all later ones."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise

from keelmark import Refusal
from keelmark._advice import Advice, to_assume, to_run_as_of
from keelmark.calendar import YEAR, Calendar, month_end, month_index
from warehouse.database import first_row, literal, sql
from warehouse.findings import Finding, Severity
from warehouse.scope.filters import filtered_out, time_filters
from warehouse.scope.gaps import (
    MISSING,
    Activity,
    Gap,
    Series,
    activity_of,
    excuses,
    finding_of,
    to_state_empty,
)
from warehouse.scope.last_period import whole_periods, with_month_just_begun
from warehouse.scope.origins import missing_claims
from warehouse.scope.scope import Coverage, Omission, Scope, Segment, runs_of

_MANY_OVERDUE = 12  # claims that would be expected to have moved before the ledger opens
_BROUGHT_FORWARD = 0.8  # of the older claims: if so many move in the first month, that month holds their balances


def ledger_coverage(scope: Scope) -> Coverage:
    by_origin = time_filters(scope, scope.timed_by)
    _require_whole_histories(scope, by_origin)
    everything, series = activity_of(scope, "transaction_date", "approx_count_distinct(claim_id)")
    if not series:
        return Coverage()
    (longest_gap,) = first_row(scope.connection, sql("scope/span", rows=scope.unfiltered))
    asked, findings = whole_periods(scope, everything)
    valued_at, ending = _valuation_date(scope, asked, everything, series, longest_gap or 0)
    findings += with_month_just_begun(scope, everything, valued_at, ending)
    query = f"SELECT _segment, _part, min(loss_date) FROM {scope.rows} GROUP BY ALL"
    first_losses = {(segment, part): day for segment, part, day in scope.connection.execute(query).fetchall()}

    omissions = list(filtered_out(scope, scope.timed_by, by_origin))
    of_dataset = [*_holes(scope, everything, valued_at), *_skipped_deliveries(scope, everything, valued_at)]
    for key, activity in series.items():
        segment, part = key
        start = month_index(first_losses[key] or activity.first_day)
        shared = [each for each in of_dataset if each.months.stop > start]
        shared = [each for each in shared if not all(map(excuses(scope, activity, segment, part), each.months))]
        own = activity.gaps(valued_at, excuses(scope, activity, segment, part))
        gaps: list[tuple[Gap, Segment]] = [(each, None) for each in shared]
        gaps += [(each, part or segment or scope.picked_name) for each in own if not _is_explained(each, shared)]
        for gap, name in gaps:
            if gap.is_open and len(series) == 1:
                continue  # the valuation date allows for it
            if gap.is_open and _is_settled(scope, key):
                gap = replace(gap, probability=max(gap.probability, MISSING))
            findings.append(finding_of(scope, gap, segment, name, activity.last_day, "transaction"))
            if gap.probability < MISSING:
                omissions.append(Omission(segment, gap.months, "not delivered"))

    findings += missing_claims(scope.covering(Coverage(valued_at)), valued_at, omissions)
    known_from: dict[Segment, date] = {}
    for segment, day, finding in _late_openings(scope, everything, series, first_losses, longest_gap or 0):
        known_from[segment] = max(day, known_from.get(segment, day))
        findings.append(finding)
    return Coverage.of(valued_at, findings, omissions=tuple(omissions), known_from=known_from)


def _require_whole_histories(scope: Scope, by_origin: list[str]) -> None:
    """A filter may pick claims, or one kind of payment. What it drops by time or by size would count as no movement."""
    if not scope.where:
        return
    by_booking = set(time_filters(scope, "transaction_date")) - set(by_origin)
    if "transaction_date" in scope.filtered_on or by_booking:
        drops_some = f"SELECT 1 FROM {scope.unfiltered} WHERE NOT {scope.is_kept} LIMIT 1"
        if scope.connection.execute(drops_some).fetchall():
            earlier = to_assume("where", "true") & to_run_as_of()
            fewer = to_assume("where", "true") & to_assume("latest")
            raise Refusal(
                f'where: "{scope.where}" picks by the time of the transaction, so the periods that it drops would '
                f"count as periods with no payment. For an earlier valuation, {earlier}; for fewer diagonals, {fewer}; "
                "or, for fewer origins, filter on loss_date.",
                advice=earlier | fewer,
            )
    change = "reserve_change" if "reserve_change" in scope.schema.columns else "0"
    query = sql("scope/split_claims", rows=scope.unfiltered, is_kept=scope.is_kept, reserve_change=change)
    split, example, left_open = first_row(scope.connection, query)
    changing = [name for name in scope.filtered_on if name in scope.schema.having("money", "status", "time")]
    if split and (left_open or (changing and not _picks_by_sign(scope, changing))):
        raise Refusal(
            f'where: "{scope.where}" splits claims: it keeps only part of the history of {split:,} of them, such as '
            f"{example}, so their payments and case reserves would not add up. Pick whole claims, by a column that "
            "is the same in all of a claim's transactions."
        )


def _picks_by_sign(scope: Scope, changing: list[str]) -> bool:
    """Payments apart from recoveries are a kind of payment, and not a size."""
    if changing != ["paid"]:
        return False
    amounts = f"(SELECT DISTINCT paid FROM {scope.unfiltered} WHERE paid IS NOT NULL)"
    by_sign = (
        f"SELECT count(kept.paid) IN (0, count(*)) AS is_whole FROM {amounts} AS every "
        f"LEFT JOIN {scope.would_keep(amounts, changing)} AS kept ON every.paid = kept.paid GROUP BY sign(every.paid)"
    )
    return bool(first_row(scope.connection, f"SELECT bool_and(is_whole) FROM ({by_sign})")[0])


def _valuation_date(
    scope: Scope, asked: date, everything: Activity, series: Mapping[Series, Activity], longest_gap: int
) -> tuple[date, list[Finding]]:
    """A silence at the end is missing data, and not a time in which nothing was paid, if it is too long for chance."""
    own = Activity.together(series.values())

    def is_excused(month: int) -> bool:
        return all(excuses(scope, activity, *key)(month) for key, activity in series.items())

    end = next((each for each in own.gaps(asked, is_excused) if each.is_open), None)
    goes_on = (scope.schema.last_date or asked) > asked
    is_longest = not goes_on and (asked - everything.last_day).days > max(longest_gap, 7 if scope.as_of else 3)
    is_longest = is_longest and not is_excused(month_index(asked))
    if end and end.probability < MISSING:
        stops_in_month = own.ends_within_its_month(asked)
        reached = own.last_day if stops_in_month else min(month_end(own.last_day), asked)
    else:
        reached = min(month_end(everything.last_day), asked) if is_longest else asked
    if not (end or is_longest):
        return reached, []
    advice: Advice | None
    if reached < asked:
        months = range(month_index(own.last_day) + (reached == month_end(reached)), month_index(asked) + 1)
        segment, part = next(iter(series))
        name = (part or segment or scope.picked_name) if len(series) == 1 else scope.picked_name
        advice = to_state_empty(scope, months, name, is_open=True) if months else None
        message = f"The transactions stop on {own.last_day}, so the reserves are as at {reached} and not {asked}. " + (
            f"Have the rest delivered; or, if nothing has moved since, {advice}." if advice else "Deliver the rest."
        )
    else:
        advice = to_run_as_of(own.last_day)
        message = (
            f"The transactions stop on {own.last_day}, and are valued at {reached}. If the rest is missing, {advice}."
        )
    return reached, [Finding("transactions_end_early", "warning", message, valuation=reached, advice=advice)]


def _holes(scope: Scope, everything: Activity, valued_at: date) -> list[Gap]:
    """Those of the whole dataset. They are missing from a segment too thin to show it, too."""
    gaps = everything.gaps(everything.last_day, excuses(scope, everything))
    return [each for each in gaps if not each.is_open and each.months.start <= month_index(valued_at)]


def _skipped_deliveries(scope: Scope, everything: Activity, valued_at: date) -> list[Gap]:
    """Among the last twelve that were due: a young or thin book has gaps of its own further back."""
    if not scope.schema.every_months:
        return []
    last = month_index(min(valued_at, everything.last_day))
    due = Calendar(scope.schema.every_months).periods(min(everything.counts), last)[-13:]
    empty = [
        month for period in due if not everything.counts.keys() & period.month_range for month in period.month_range
    ]
    found = {
        month for hole in _holes(scope, everything, valued_at) if hole.probability < MISSING for month in hole.months
    }
    unexplained = [month for month in empty if month not in found and not scope.is_stated_empty(month)]
    return [Gap(run, 0.0, is_open=False) for run in runs_of(unexplained)]


def _is_settled(scope: Scope, series: Series) -> bool:
    """A line that has released all its case reserves has run off. One that is merely late still holds some."""
    if "reserve_change" not in scope.schema.columns:
        return False
    own = "_segment IS NOT DISTINCT FROM {} AND _part IS NOT DISTINCT FROM {}".format(*map(literal, series))
    query = f"SELECT abs(sum(reserve_change)) < 1e-6 * max(reserve_change) FROM {scope.rows} WHERE {own}"
    return bool(first_row(scope.connection, query)[0])


def _is_explained(gap: Gap, shared: list[Gap]) -> bool:
    overlapping = (each for each in shared if set(each.months) & set(gap.months))
    return any(each.probability < MISSING or each.probability <= gap.probability for each in overlapping)


def _late_openings(
    scope: Scope,
    everything: Activity,
    series: Mapping[Series, Activity],
    first_losses: Mapping[Series, date | None],
    longest_gap: int,
) -> Iterator[tuple[Segment, date, Finding]]:
    """Series whose transactions begin long after their losses, so that earlier payments are in none of the totals."""
    suspects = {
        key: activity.first_day
        for key, activity in series.items()
        if (lost := first_losses[key])
        and (activity.first_day - lost).days > 31
        and not scope.is_stated_empty(month_index(activity.first_day) - 1, *key)
    }
    if not suspects:
        return
    openings = ", ".join(
        f"({literal(key[0])}::TEXT, {literal(key[1])}::TEXT, DATE '{day}')" for key, day in suspects.items()
    )
    query = sql("scope/first_transactions", rows=scope.rows, openings=openings)
    for segment, part, lost, moved in scope.connection.execute(query).fetchall():
        opened = suspects[segment, part]
        first_loss = first_losses[segment, part]
        assert first_loss
        claims = list(zip(lost, moved, strict=True))
        is_overdue = _expected_to_have_moved(claims) >= _MANY_OVERDUE
        if not is_overdue and (everything.first_day - first_loss).days <= max(366, 2 * longest_gap):
            continue
        opened = opened if is_overdue else everything.first_day
        in_first_month = [moved <= (month_end(opened) - opened).days for lost, moved in claims if lost < 0]
        is_missing = is_overdue and sum(in_first_month) < _BROUGHT_FORWARD * len(in_first_month)
        whose = f" of {part}" if part else ""
        before = range(month_index(first_loss), month_index(opened))
        first_whole = Calendar(YEAR, scope.schema.year_end or 12).holding(month_end(opened, 11)).start
        kept = f"({scope.where}) AND " if scope.where else ""
        later = to_assume("where", f"{kept}loss_date >= '{first_whole}'")
        empty = to_state_empty(scope, before, part or segment)
        message = (
            f"The transactions{whose} begin on {opened}, but losses on {first_loss}, so earlier diagonals are unknown. "
            "Unless the first month holds the opening balances, older origins are too low. Deliver those balances or "
            "the earlier transactions, or leave the older origins out: "
            f"{later}. If nothing moved before, {empty}."
        )
        severity: Severity = "error" if is_missing else "warning"
        finding = Finding("transactions_begin_late", severity, message, segment=segment, valuation=opened)
        yield segment, opened, replace(finding, advice=later | empty)


def _expected_to_have_moved(claims: list[tuple[int, int]]) -> float:
    """How many claims from before the opening, had they been as quick as those from after it.

    Each claim is the day of its loss and that of its first transaction, counted from the opening.
    """
    delays = sorted(moved - lost for lost, moved in claims if lost >= 0)
    days = sorted({moved for lost, moved in claims if lost >= 0})
    if not delays:
        return 0.0
    between_batches = max((later - day for day, later in pairwise(days[: len(days) // 2 + 2])), default=366)
    return sum(bisect_left(delays, -lost - between_batches) for lost, _ in claims if lost < 0) / len(delays)
