"""What a list of loss events covers: for each segment, the time over which its losses were counted.

It is judged on the segment's own rows, so that it is the same alone as among others.
"""

import calendar
import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import keelmark as km
from keelmark import Refusal
from keelmark._advice import Advice, sentence, to_assume
from keelmark.calendar import (
    MONTH,
    QUARTER,
    YEAR,
    Calendar,
    Period,
    first_day_of,
    last_day_of,
    month_end,
    month_index,
)
from warehouse.findings import Finding
from warehouse.scope.filters import filtered_out, time_filters
from warehouse.scope.gaps import DOUBTFUL, MISSING, Activity, activity_of, excuses, finding_of
from warehouse.scope.scope import Blocked, Coverage, Scope, Segment

# Losses are strays if they are this few, and parted from the rest by so long a silence, with so many losses due in it.
_OUTLYING_SHARE = 0.02
_OUTLYING_MONTHS = 36
_OUTLYING_LOSSES_DUE = 20
# The odds against a record's being kept by years that end with another quarter, or with any other month.
_ODDS_AGAINST_A_QUARTER = 50
_ODDS_AGAINST_A_MONTH = 500
_ODDS_AGAINST_A_PART_YEAR = 12
_ENOUGH_LABELS = 3
_ENOUGH_FOR_SEASONS = 20  # losses
_RIVAL = 0.05  # another window is worth a warning if it is at least this likely, beside the one taken
_MATERIAL = 0.04  # a change in the window's length, and so in the rate


@dataclass(frozen=True)
class Observed:
    window: "km.frequency.Window"
    warnings: tuple[Finding, ...]


class LossRecord:
    def __init__(self, scope: Scope, year_end: int | None = None, *, lags: bool = False) -> None:
        """`year_end` is that of the exposures which go with the losses, if they are yearly.

        With `lags`, losses are reported late, so a silence at the end is no gap.
        """
        self._lags = lags
        self._scope = scope
        self._time = scope.schema.time("date")
        self._stated_from: date | None = None
        self._stated_to: date | None = None
        self._year_end = scope.schema.year_end or year_end
        self._by_time = time_filters(scope, "date")
        self._filtered_out = filtered_out(scope, "date", self._by_time)
        # Losses of one day may be one storm's.
        self._all, self._series = activity_of(
            scope, "date", "count(*)" if self._time.written else "count(DISTINCT date)"
        )
        self._calendar = self._time.calendar or _calendar_of_labels(self._all, scope)
        query = f"SELECT _segment, count(date) FROM {scope.rows} GROUP BY 1"
        self._is_own = True
        self._losses: dict[Segment, int] = dict(scope.connection.execute(query).fetchall())

    def between(self, observed_from: date | None, observed_to: date | None, *, is_own: bool = True) -> "LossRecord":
        """With whichever of its ends are stated: by the analysis itself, or else by one of its further sources."""
        stated = copy(self)
        stated._is_own = is_own
        stated._stated_from = observed_from
        stated._stated_to = observed_to
        return stated

    def window_of(self, segment: Segment) -> "km.frequency.Window":
        """Unchecked."""
        parts = self._parts_of(segment)
        return self._window(Activity.together(parts.values()), self._losses[segment], segment, *parts)

    def gaps(self) -> Iterator[Finding]:
        """Those of every segment."""
        for segment in sorted(self._losses, key=str):
            yield from self._holes(segment, self._parts_of(segment), self.window_of(segment))

    def _parts_of(self, segment: Segment) -> dict[Segment, Activity]:
        return {part: activity for (own, part), activity in self._series.items() if own == segment}

    def of(self, segment: Segment) -> Observed:
        """Raises Refusal where the time is not known, and Blocked where a period of it was not delivered."""
        parts = self._parts_of(segment)
        own = Activity.together(parts.values())
        window = self.window_of(segment)
        self._require_no_outlying_dates(own, window)
        for omission in self._filtered_out:
            if omission.months.start <= month_index(window.last_day) and omission.months.stop > month_index(
                window.first_day
            ):
                advice = to_assume("observed_from") & to_assume("observed_to")
                raise Refusal(
                    f'where: "{self._scope.where}" drops the losses of {omission}, which would count as a time '
                    f"without a loss. {sentence(f'{advice} to an unbroken time that it keeps')} Losses of other "
                    "times can be listed under sources.",
                    advice=self._if_own(advice),
                )
        findings = [*self._holes(segment, parts, window), *self._warnings(segment, own, window)]
        for finding in findings:
            if finding.severity == "error":
                raise Blocked(finding.message)
        return Observed(window, tuple(findings))

    def _window(self, own: Activity, losses: int, *names: Segment) -> "km.frequency.Window":
        year_ends = [self._year_end or 12]
        is_inferred = self._calendar and not self._time.written
        if self._year_end is None and self._time.written <= QUARTER and not is_inferred:
            year_ends = [month for month in range(12, 0, -1) if month % max(self._time.written, 1) == 0]
        candidates = [self._by_years_to(year_end, own, losses, names) for year_end in year_ends]
        first_day, last_day = min(candidates, key=lambda each: self._odds_against(each, own, losses))[1:]
        return km.frequency.Window(first_day, last_day, self._year_end or _year_end_of(first_day, last_day))

    def _by_years_to(
        self, year_end: int, own: Activity, losses: int, names: tuple[Segment, ...]
    ) -> tuple[int, date, date]:
        first = self._period_of(own.first_day).start
        last = self._last_day_of(own.last_day)
        seen = _with_off_season(km.frequency.Window.around(first, last, losses, year_end), _off_season(own))
        first_day = (
            self._next_whole_period(self._stated_from)
            if self._stated_from
            else self._quiet_from(seen.first_day, first, names)
        )
        last_day = self._stated_to or max(seen.last_day, self._quiet_until(first, last, losses, names))
        if own.last_day > last_day:  # it cuts the record short, and does not say where the record ends
            last_day = self._last_whole_period(last_day)
        as_of = self._scope.as_of
        if as_of and as_of < last_day:
            last_day = self._last_whole_period(as_of)
        return year_end, first_day, last_day

    def _quiet_from(self, opens: date, first_loss: date, names: tuple[Segment, ...]) -> date:
        """A time stated to be empty before the first loss was observed too."""
        first = month_index(first_loss)
        for months in self._scope.stated_empty(*names):
            if months.start < month_index(opens) <= months.stop <= first + 1:
                is_open = months.start == month_index(date.min)
                opens = Calendar().holding(self._all.first_day).start if is_open else first_day_of(months.start)
        return opens

    def _quiet_until(self, first: date, last: date, losses: int, names: tuple[Segment, ...]) -> date:
        """The valuation date, or else the dataset's last month, if the segment's silence up to then may be chance."""
        reached = self._scope.as_of or month_end(self._last_day_of(self._all.last_day))
        if self._scope.is_stated_empty(month_index(reached), *names):
            return reached
        is_filtered_out = any(omission.months.stop > month_index(last) for omission in self._filtered_out)
        expected = losses * (reached - last).days / ((last - first).days + 365)
        return last if is_filtered_out or math.exp(-expected) < DOUBTFUL else reached

    def _odds_against(self, candidate: tuple[int, date, date], own: Activity, losses: int) -> float:
        """As a logarithm. The likelihood of so many losses falls with the window's length to that power."""
        year_end, first_day, last_day = candidate
        if last_day < first_day:
            return math.inf
        odds = 1 if year_end == 12 else _ODDS_AGAINST_A_QUARTER if year_end % 3 == 0 else _ODDS_AGAINST_A_MONTH
        if self._stated_from and (self._stated_from.month - 1 or 12) == year_end:
            odds = 1
        if self._stated_to and self._stated_to.month == year_end:
            odds = 1
        if not self._stated_from and first_day.month != year_end % 12 + 1:
            odds *= _ODDS_AGAINST_A_PART_YEAR
        if last_day not in (self._stated_to, self._scope.as_of) and last_day.month != year_end:
            odds *= _ODDS_AGAINST_A_PART_YEAR
        months = range(month_index(first_day), month_index(last_day) + 1)
        if any(omission.months.start in months or omission.months[-1] in months for omission in self._filtered_out):
            odds *= 10**9
        off_season = _off_season(own)
        return math.log(odds) + losses * math.log(max(sum(month % 12 not in off_season for month in months), 1))

    def _holes(
        self, segment: Segment, parts: dict[Segment, Activity], window: "km.frequency.Window"
    ) -> Iterator[Finding]:
        """Those of the whole dataset count too, for a segment too thin to show them."""
        observed = range(month_index(window.first_day), month_index(window.last_day) + 1)
        own = Activity.together(parts.values())
        off_season = _off_season(own)
        said: set[int] = set()
        for part, activity in [(None, self._all), *parts.items()]:
            is_own = activity is not self._all
            is_stated = self._stated_to and not self._lags
            until = window.last_day if is_own and (len(parts) > 1 or is_stated) else activity.last_day
            is_excused = excuses(self._scope, activity if is_own else own, segment, part)
            for gap in activity.gaps(max(until, activity.last_day), is_excused):
                months = {month for month in gap.months if month in observed and month % YEAR not in off_season}
                if months and not months & said and not (gap.is_open and until == activity.last_day):
                    said |= months
                    name = (part or segment or self._scope.picked_name) if is_own else None
                    yield finding_of(self._scope, gap, segment, name, activity.last_day, "loss")

    def _warnings(self, segment: Segment, own: Activity, window: "km.frequency.Window") -> Iterator[Finding]:
        """Where the window could as well have been another, which would give another rate."""
        for first_day, last_day, reason in self._other_windows(segment, own, window):
            ratio = ((window.last_day - window.first_day).days + 1) / ((last_day - first_day).days + 1)
            if abs(ratio - 1) > _MATERIAL:
                advice = to_assume("observed_from", first_day) & to_assume("observed_to", last_day)
                message = (
                    f"The losses were taken to be counted from {window.first_day} to {window.last_day}, but {reason}. "
                    f"Counted from {first_day} to {last_day}, their rate would be {ratio:.0%} of this. "
                    f"State the time. If it is that one, {advice}."
                )
                yield Finding("window_assumed", "warning", message, segment=segment, advice=self._if_own(advice))
                return

    def _if_own(self, advice: Advice) -> Advice | None:
        """A further source's settings are an entry in a list, which --set cannot reach."""
        return advice if self._is_own else None

    def _other_windows(
        self, segment: Segment, own: Activity, window: "km.frequency.Window"
    ) -> Iterator[tuple[date, date, str]]:
        losses = self._losses[segment]
        if not self._by_time:
            whole = self._window(self._all, round(sum(self._all.counts.values())))
            if whole.last_day > window.last_day:
                yield window.first_day, whole.last_day, "the dataset's other losses go on"
            quiet_years = (window.first_day - whole.first_day).days / 365
            if quiet_years > 0 and math.exp(-losses / window.years * quiet_years) >= MISSING:
                yield whole.first_day, window.last_day, "the dataset's other losses start earlier"
        if self._calendar is None and not self._year_end:
            candidates = [self._by_years_to(year_end, own, losses, (segment,)) for year_end in (12, 3, 6, 9)]
            best = min(self._odds_against(each, own, losses) for each in candidates)
            for each in candidates:
                if self._odds_against(each, own, losses) - best < -math.log(_RIVAL):
                    yield each[1], each[2], f"they may be kept by years that end in {calendar.month_name[each[0]]}"

    def _require_no_outlying_dates(self, own: Activity, window: "km.frequency.Window") -> None:
        """One mistyped year would otherwise stretch the window over decades without a loss."""
        months = sorted(own.counts)
        total = sum(own.counts.values())
        earlier = 0.0
        for before, after in pairwise(months):
            earlier += own.counts[before]
            is_early = earlier < total / 2
            outliers, span = (earlier, months[-1] - after) if is_early else (total - earlier, before - months[0])
            gap = min(after, month_index(window.last_day)) - max(before, month_index(window.first_day))
            is_far = after - before > _OUTLYING_MONTHS and (total - outliers) * gap / (span + 12) > _OUTLYING_LOSSES_DUE
            is_stated = self._stated_from if is_early else self._stated_to
            if is_far and not is_stated and round(outliers) <= max(_OUTLYING_SHARE * total, 1):
                advice = to_assume("observed_from" if is_early else "observed_to")
                raise Refusal(
                    f"Dataset {self._scope.name} has no loss between {last_day_of(before):%Y-%m} and "
                    f"{last_day_of(after):%Y-%m}, and only {outliers:,.0f} {'before' if is_early else 'after'} that, "
                    f"so the time over which they were counted is not known. Correct any wrong date, or {advice}.",
                    advice=self._if_own(advice),
                )

    def _last_day_of(self, day: date) -> date:
        """Some losses may be dated more finely than the rest. One that starts no period is of those."""
        is_finer = self._time.written and day != Calendar(self._time.written).holding(day).start
        return day if is_finer else self._period_of(day).end

    def _period_of(self, day: date) -> Period:
        return self._calendar.holding(day) if self._calendar else Period(day)

    def _next_whole_period(self, day: date) -> date:
        period = self._period_of(day)
        return day if period.start == day else period.end + timedelta(1)

    def _last_whole_period(self, day: date) -> date:
        """A loss dated by its year alone cannot be placed before or after a day within that year."""
        return self._calendar.last_end_by(day) if self._calendar else day


def loss_coverage(scope: Scope) -> Coverage:
    return Coverage.of(None, list(LossRecord(scope).gaps()))


def _calendar_of_labels(activity: Activity, scope: Scope) -> Calendar | None:
    """Losses known only by their year or quarter are often given one day of it, such as 31 December."""
    spacing = Calendar.infer(Period.from_month(month, MONTH) for month in activity.counts).months
    if spacing == MONTH or len(activity.counts) < _ENOUGH_LABELS:
        return None
    has_one_day = all(days.bit_count() == 1 for days in activity.days.values())
    is_same_day = len({min(days.bit_length(), 29) for days in activity.days.values()}) == 1  # month ends are alike
    return Calendar(spacing, scope.schema.year_end or 12) if has_one_day and is_same_day else None


def _off_season(own: Activity) -> set[int]:
    """The months of the year, from 0, that never have a loss although the record is long and busy."""
    is_telling = sum(own.counts.values()) >= _ENOUGH_FOR_SEASONS and max(own.counts) - min(own.counts) >= YEAR
    return set(range(YEAR)) - {month % YEAR for month in own.counts} if is_telling else set()


def _with_off_season(seen: "km.frequency.Window", off_season: set[int]) -> "km.frequency.Window":
    """A record of hurricanes that opens in June was kept from January."""
    years = Calendar(YEAR, seen.year_end)
    opens = years.holding(seen.first_day)
    closes = years.holding(seen.last_day)
    before = {month % YEAR for month in range(opens.first_month, month_index(seen.first_day))}
    after = {month % YEAR for month in range(month_index(seen.last_day) + 1, closes.last_month + 1)}
    first_day = opens.start if before <= off_season else seen.first_day
    return km.frequency.Window(first_day, closes.end if after <= off_season else seen.last_day, seen.year_end)


def _year_end_of(first_day: date, last_day: date) -> int:
    """A record is kept by the years in which it starts, if it starts with a quarter or lasts whole years."""
    start = month_index(first_day)
    is_whole = (month_index(last_day) + 1 - start) % YEAR == 0
    return (start % YEAR or 12) if first_day.day == 1 and (is_whole or start % QUARTER == 0) else 12
