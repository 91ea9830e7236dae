"""Telling a time in which nothing happened from one that was not delivered, by how busy the months around it are."""

import math
import statistics
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from keelmark._advice import Advice, to_set
from keelmark.calendar import MONTH, Calendar, Period, month_end, month_index, share_of_month
from warehouse.database import identifier, sql
from warehouse.findings import Finding, Severity
from warehouse.scope.scope import Scope, Segment, name_months, runs_of

# The chance of so long a silence in a sound record, below which it blocks, and below which it gets a warning.
MISSING = 1e-4
DOUBTFUL = 0.02
RUN_OFF = 24  # months without a new claim, after which a line is taken to have stopped writing
_TOO_FEW = 4  # rows expected in a gap, for it to be worth a closer look
_CLOSED_DAYS = 4  # a long weekend
_OFTEN_EMPTY = 0.2  # of the months: then rows come in batches, and their number overstates the evidence


@dataclass(frozen=True)
class Gap:
    months: range
    """Whole months; none if it lies within the last."""
    probability: float
    is_open: bool
    """Whether it lasts up to the valuation."""


@dataclass
class Activity:
    """How many claims, events or loans have rows in each month, and on how many of its days."""

    counts: dict[int, float] = field(default_factory=dict)
    days: dict[int, int] = field(default_factory=dict)  # a bit for each day
    first_day: date = date.max
    last_day: date = date.min

    @classmethod
    def together(cls, parts: Iterable["Activity"]) -> "Activity":
        whole = cls()
        for part in parts:
            whole.counts |= {month: count + whole.counts.get(month, 0) for month, count in part.counts.items()}
            whole.days |= {month: bits | whole.days.get(month, 0) for month, bits in part.days.items()}
            whole.first_day = min(whole.first_day, part.first_day)
            whole.last_day = max(whole.last_day, part.last_day)
        return whole

    def gaps(self, until: date, is_excused: Callable[[int], bool]) -> Iterator[Gap]:
        """Those from the first row up to `until` that are at least doubtful."""
        months = [month for month in range(min(self.counts), month_index(until) + 1) if not is_excused(month)]
        empty_runs = runs_of([month for month in months if month not in self.counts])
        busiest = max(self.counts.values())
        end = range(max(self.counts) + 1, month_index(until) + 1)
        is_run_off = is_excused(end.start) or is_excused(end.start - 1)
        expected_at_end = 0.0 if is_run_off else self._expected_in_last_month(until)
        for run in empty_runs:
            if run.start in end:
                expected_at_end += self._expected_in(run, months, until)
            elif busiest * len(run) < _TOO_FEW:
                continue
            elif (probability := len(months) * math.exp(-self._expected_in(run, months, until))) < DOUBTFUL:
                yield Gap(run, probability, is_open=False)
        probability = math.exp(-expected_at_end)
        if probability < DOUBTFUL:
            yield Gap(next((run for run in empty_runs if run.start in end), range(0)), probability, is_open=True)

    def ends_within_its_month(self, until: date) -> bool:
        return math.exp(-self._expected_in_last_month(until)) < DOUBTFUL

    def _expected_in_last_month(self, until: date) -> float:
        """How many busy days would be expected between the last row and the end of its month."""
        last = month_index(self.last_day)
        earlier = [self.days.get(month, 0).bit_count() for month in range(max(last - 12, min(self.counts)), last)]
        if not earlier or (busy := min(sum(earlier) / len(earlier) / 30.4, 0.8)) < 0.25:
            return 0.0  # its rows may be dated by week or by month
        silent_days = (min(until, month_end(self.last_day)) - self.last_day).days - _CLOSED_DAYS
        return max(silent_days, 0) * -math.log1p(-busy)

    def _expected_in(self, run: range, months: list[int], until: date) -> float:
        """At the rate of the quieter of the years before and after it. A month that is usually empty expects none."""
        others = [month for month in months if month not in run]
        seasons = [[month in self.counts for month in others if month % 12 == of_year] for of_year in range(12)]
        spacing = Calendar.infer(Period.from_month(month, MONTH) for month in self.counts).months
        usually = spacing == MONTH and 2 * sum(map(sum, seasons)) > len(others)
        in_season = [2 * sum(seen) > len(seen) if seen else usually for seen in seasons]
        sides = [
            [self.counts.get(month, 0) for month in others if month in side and in_season[month % 12]]
            for side in (range(run.start - 12, run.start), range(run.stop, run.stop + 12))
        ]
        near = sides[0] + sides[1]
        if not near:
            return 0.0
        rate = min(_evidence(side) for side in sides if side)
        if len(run) < 12:  # its months may be quiet ones every year
            alike = [month for month in others if abs(month - run.start) <= 48 and (month - run.start) % 12 < len(run)]
            counts = [self.counts.get(month, 0) for month in alike if in_season[month % 12]]
            rate = min(rate, _evidence(counts)) if len(counts) >= 3 else rate
        empty = near.count(0) / len(near)
        if empty >= _OFTEN_EMPTY:
            rate = min(rate, -math.log(empty))
        last = month_index(until)
        silent = sum(share_of_month(until) if month == last else 1 for month in run if in_season[month % 12])
        # The rate is itself estimated. A short record gives a long silence less weight.
        seen = sum(in_season[month % 12] for month in others)
        return rate * seen * math.log1p(silent / seen)


def _evidence(counts: list[float]) -> float:
    """Minus the logarithm of the chance of an empty month among these: their mean, or less if they vary widely.

    The two busiest count as the third does, since one storm says nothing of other months.
    """
    most = sorted(counts)[max(len(counts) - 3, len(counts) // 2)]
    steady = [min(count, most) for count in counts]
    mean = statistics.fmean(steady)
    dispersion = statistics.pvariance(steady) / mean if mean else 1.0
    return mean * math.log(dispersion) / (dispersion - 1) if dispersion > 1.001 else mean  # negative binomial


Series = tuple[Segment, Segment]  # the analysis's segment, and the dataset's part


def activity_of(scope: Scope, day: str, counted: str) -> tuple[Activity, dict[Series, Activity]]:
    """Of all the dataset, and of the rows kept in each series. `counted` is SQL for how many things rows stand for."""
    query = sql("scope/activity", rows=scope.unfiltered, is_kept=scope.is_kept, day=identifier(day), counted=counted)
    calendar = scope.schema.time(day).calendar or Calendar(MONTH)
    every: list[Activity] = []
    kept: dict[Series, Activity] = {}
    for segment, part, is_kept, months, counts, days, first_day, last_day in scope.connection.execute(query).fetchall():
        by_month: dict[int, float] = {}
        for month, count in zip(months, counts, strict=True):
            start = calendar.start_of(month)  # rows dated by year stand for all its months
            for within in range(start, start + calendar.months):
                by_month[within] = by_month.get(within, 0) + count / calendar.months
        every.append(Activity(by_month, dict(zip(months, days, strict=True)), first_day, last_day))
        if is_kept and segment not in scope.coverage.blocked:
            kept[segment, part] = every[-1]
    return Activity.together(every), kept


def excuses(scope: Scope, activity: Activity, *names: Segment, besides: Container[int] = ()) -> Callable[[int], bool]:
    """Whether a month is stated to be empty. A statement that the rows contradict was not meant for them."""
    stated = [months for months in scope.stated_empty(*names) if sum(month in months for month in activity.counts) <= 1]
    return lambda month: month in besides or any(month in months for months in stated)


def to_state_empty(scope: Scope, months: range | None, name: Segment, *, is_open: bool = False) -> Advice:
    """How to say that nothing happened: in these months, or else ever. What is stated already stays."""
    return to_state_all_empty(scope, [months], name, is_open=is_open)


def to_state_all_empty(scope: Scope, spans: Iterable[range | None], name: Segment, *, is_open: bool = False) -> Advice:
    stated = [each.model_dump(mode="json", exclude_none=True) for each in scope.schema.empty]
    return to_set("empty", [*stated, *(_empty_entry(months, name, is_open) for months in spans)], dataset=scope.name)


def _empty_entry(months: range | None, name: Segment, is_open: bool) -> dict[str, str]:
    entry = {"segment": name} if name else {}
    if months:
        first, last = (str(Period.from_month(month, MONTH)) for month in (months[0], months[-1]))
        closed = {"period": first} if first == last else {"since": first, "until": last}
        entry |= {"since": first} if is_open else closed
    return entry


def finding_of(scope: Scope, gap: Gap, segment: Segment, name: Segment, last_day: date, what: str) -> Finding:
    """`name` is that of what is silent, if it is not the whole dataset. `what` is a row, such as "transaction"."""
    whose = f"Dataset {scope.name} has no {what}" + (f" of {name}" if name else "")
    if gap.is_open:
        months = gap.months or range(month_index(last_day), month_index(last_day) + 1)
        check = "segment_ends_early"
        problem = (
            f"{whose} after {last_day}, for too long to be chance. Have the rest delivered, or give an earlier date"
        )
    else:
        months = gap.months
        check = "missing_period"
        problem = f"{whose} in {name_months(months)}, unlike the time before and after. Have that period delivered"
    advice = to_state_empty(scope, months, name, is_open=gap.is_open)
    severity: Severity = "error" if gap.probability < MISSING else "warning"
    return Finding(
        check, severity, f"{problem}; or, if there truly was none, {advice}.", segment=segment, advice=advice
    )
