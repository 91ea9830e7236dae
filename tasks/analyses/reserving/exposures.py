"""Premium and exposure by origin: from the triangle's own rows, or from a table beside the losses.

Each is for the origin's whole period. That of a running origin is grossed up from what is known at the valuation.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from keelmark import UsageError
from keelmark._advice import is_in_workspace
from keelmark._wording import some_of
from keelmark.calendar import Calendar, Period, month_index, share_of_month
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.scope.gaps import to_state_empty
from warehouse.scope.origins import is_overdue
from warehouse.scope.scope import Scope, Segment, runs_of
from warehouse.scope.side_table import SideTable
from warehouse.triangles.exposures import (
    PremiumLine,
    delivered_exposures,
    line_of_losses,
    losses_by_line,
    nested_periods,
    overlapping_files,
    repeated_period,
    table_exposures,
    total_losses,
)

EXPOSURES = ("premium", "exposure")
WITHHOLDING_EXPOSURE = ("running_exposure", "exposure_repeated", "exposure_incomplete")  # the findings that do
_USUAL_LOSS_RATIO = 0.7
_HIGHEST_LOSS_RATIO = 5.0  # an expected loss above it is a cost for each unit of exposure
_FAR_OFF = 30.0  # times: about halfway, in proportion, to the next unit
_NEARLY_OVER = 0.85  # of a period: then premium to date and for the whole of it are too alike to tell apart


@dataclass
class Exposures:
    rows: list[dict[str, Any]] = field(default_factory=list)
    """For the view `origin_exposures`."""
    named: str | None = None
    premium: str | None = None
    warnings: list[Finding] = field(default_factory=list)
    missing_segments: list[Finding] = field(default_factory=list)


def find_exposures(job: Job[ReservingSettings], losses: Scope, calendar: Calendar, measure: str) -> Exposures:
    settings = job.settings
    if losses.coverage.valued_at is None:
        return Exposures()
    if settings.exposure_dataset:
        origin = job.scopes.schema(settings.exposure_dataset).column("origin", "exposure_dataset")
        table = job.scopes.beside(losses, settings.exposure_dataset, where=settings.exposure_where, period=origin)
        return _FromTable(settings, losses, calendar, measure, table, origin).exposures()
    if losses.schema.kind == "triangle":
        return _Reader(settings, losses, calendar, measure).of_triangle()
    return Exposures()


class _Reader:
    def __init__(self, settings: ReservingSettings, losses: Scope, calendar: Calendar, measure: str) -> None:
        assert losses.coverage.valued_at
        self.settings = settings
        self.losses = losses
        self.calendar = calendar
        self.measure = measure
        self.last_month = month_index(losses.coverage.valued_at)
        self.now = self.last_month + share_of_month(losses.coverage.valued_at)  # in months
        self.found = Exposures()

    def of_triangle(self) -> Exposures:
        for column in self.columns_of(self.losses):
            by_segment = delivered_exposures(self.losses, column, as_money=False)
            total = math.fsum(value or 0 for values in by_segment.values() for value in values.values())
            if self.is_money(self.losses, column, total, 1.0):
                by_segment = delivered_exposures(self.losses, column, as_money=True)
            for segment, values in by_segment.items():
                for origin, value in values.items():
                    known_to = self.known_to(segment, column, origin, values)
                    whole = None if value is None or known_to is None else value * _gross_up(origin, known_to)
                    self.add(segment, column, origin, whole)
        return self.found

    def columns_of(self, scope: Scope) -> list[str]:
        schema = scope.schema
        if self.settings.exposure:
            self.found.named = schema.number_column(self.settings.exposure, "exposure")
            return [self.found.named]
        return [schema.number_column(name, "exposure") for name in EXPOSURES if name in schema.columns]

    def is_money(self, scope: Scope, column: str, total: float, factor: float) -> bool:
        """By its role. Failing that, by whether the losses make a loss ratio of it, once it is converted."""
        role = "money" if column == "premium" and column not in scope.schema.roles else scope.schema.role(column)
        expected = self.settings.expected_magnitude
        if role == "number" and (expected or 0) <= _HIGHEST_LOSS_RATIO:
            converted = self.distance(total * factor)
            is_money = converted < _FAR_OFF and converted <= self.distance(total)
            role = "money" if is_money and (column != "exposure" or (factor != 1 and expected)) else "count"
        if role == "money":
            self.found.premium = self.found.premium or column
        return role == "money"

    def distance(self, premium: float) -> float:
        """How many times the losses are above or below what this premium would lead one to expect."""
        expected = (self.settings.expected_magnitude or _USUAL_LOSS_RATIO) * premium
        actual = total_losses(self.losses, self.measure)
        return max(actual / expected, expected / actual) if actual > 0 and expected > 0 else 1.0

    def known_to(
        self, segment: Segment, column: str, period: Period, values: Mapping[Period, float | None]
    ) -> float | None:
        """The time, in months, up to which a period's amount runs. None where that is in doubt."""
        end = period.last_month + 1
        stated = self.settings.running_exposure
        if not period.first_month < self.now < end or stated == "whole":
            return end
        if stated == "to_date":
            return min(self.delivered_to(period), end)
        elapsed = (self.now - period.first_month) / period.months
        own = values[period]
        before = values.get(Period.from_month(period.first_month - period.months, period.months))
        past = [values.get(Period.from_month(period.first_month - n * period.months, period.months)) for n in (3, 2, 1)]
        growth = max(min(new / old if old and new else 1.0 for old, new in pairwise(past)), 1.0)  # if it is steady
        if not (own and before and elapsed < _NEARLY_OVER and own / (before * min(growth, 1.5)) < math.sqrt(elapsed)):
            return end
        advice = 'Set running_exposure = "to_date", or "whole".'
        message = (
            f"The {column} of {period} is {own / before:.0%} of the period before's, and {elapsed:.0%} of {period} has "
            "run. It may be what is earned so far, or a forecast for the whole period, so it is not used. "
            + (advice if is_in_workspace() else "Add --assume running_exposure=to_date, or whole.")
        )
        self.found.warnings.append(Finding("running_exposure", "warning", message, segment=segment, origin=str(period)))
        return None

    def delivered_to(self, period: Period) -> float:
        """The time, in months, up to which an amount "to date" runs. A triangle's is cut with its cells."""
        return self.now

    def add(self, segment: Segment, column: str, origin: Period, value: float | None) -> None:
        self.found.rows.append({"segment": segment, "measure": column, "origin": str(origin), "value": value})


class _FromTable(_Reader):
    """The table's periods may be shorter than the origins, and it may have several lines for a segment."""

    def __init__(
        self,
        settings: ReservingSettings,
        losses: Scope,
        calendar: Calendar,
        measure: str,
        table: SideTable,
        origin: str,
    ) -> None:
        super().__init__(settings, losses, calendar, measure)
        self.table = table
        self.origin = origin
        self.name = table.scope.name
        self.with_losses = losses_by_line(table, calendar)
        self.first_month = min(min(starts) for lines in self.with_losses.values() for starts in lines.values())

    def exposures(self) -> Exposures:
        columns = self.columns_of(self.table.scope)
        if not columns:
            raise UsageError(f'exposure_dataset: {self.name} has no column "premium". Name its column in exposure.')
        self._require_same_book()
        for column in columns:
            self._read(column)
        return self.found

    def delivered_to(self, period: Period) -> float:
        """A table is not cut within a period. In a rerun for an earlier date it runs as far as the other data does."""
        if (self.table.scope.schema.time(self.origin).last or date.min) > period.end:
            return math.inf
        asked = self.losses.as_of or self.losses.coverage.valued_at
        assert asked
        last_month = month_index(self.losses.schema.last_date or asked)
        return last_month + 1 if last_month > month_index(asked) + 1 else month_index(asked) + share_of_month(asked)

    def _require_same_book(self) -> None:
        table = self.table
        for name in table.unmatched:
            if name in self.losses.segment_by:
                raise UsageError(
                    f'segment_by: dataset {self.name} has no column "{name}" to split its premium by. Add it.'
                )
            if not table.has_own_filter:
                raise UsageError(
                    f'where: dataset {self.name} has no column "{name}", so it is not known which of its rows go with '
                    'the losses. Set exposure_where to pick them, or to "true" if all do.'
                )

    def _read(self, column: str) -> None:
        table = self.table
        by_part = table_exposures(table, self.origin, column, as_money=False)
        self._require_within_origins({period for lines in by_part.values() for line in lines for period in line.values})
        conversions = self._conversions(column, by_part)
        if conversions:
            by_part = table_exposures(table, self.origin, column, as_money=True)
        is_sound = not self._warn_of_overlaps(column, by_part)
        for segment in self.with_losses:
            if table.parts[segment] in table.scope.coverage.blocked:
                self.found.missing_segments.append(table.why_blocked(segment))
                continue
            lines = by_part.get(table.parts[segment], [])
            for origin, value in self._by_origin(segment, column, lines):
                converted = conversions[segment].of(value) if conversions and value is not None else value
                self.add(segment, column, origin, converted if is_sound else None)
        self._find_missing_segments(column, by_part)

    def _conversions(self, column: str, by_part: Mapping[Segment, Sequence[PremiumLine]]) -> dict[Segment, Any]:
        """By segment; none if the column is not money."""
        table = self.table
        used = (line for part in set(table.parts.values()) for line in by_part.get(part, ()))
        amounts = (
            value for line in used for period, value in line.values.items() if period.last_month >= self.first_month
        )
        total = math.fsum(filter(None, amounts))
        if not self.is_money(table.scope, column, total, table.unit_factor):
            return {}
        assumed = table.assumed_money()
        if assumed and self.distance(total * table.unit_factor) > _FAR_OFF:
            raise UsageError(
                f"exposure_dataset: {assumed[0].message.partition(' To be sure')[0]} The {column} is then out of all "
                f"proportion to the losses. Set unit on dataset {self.name} and on dataset {self.losses.name}."
            )
        self.found.warnings += assumed
        return {segment: table.conversion(segment) for segment in self.with_losses}

    def _require_within_origins(self, periods: set[Period]) -> None:
        for period in sorted(periods):
            if self.calendar.start_of(period.first_month) != self.calendar.start_of(period.last_month):
                example = self.calendar.holding(period.start)
                raise UsageError(
                    f"exposure_dataset: origin {period} of {self.name}, from {period.start} to {period.end}, does not "
                    f"lie within one origin of the triangle, such as {example}. Write it as 1991, 1991Q1 or 1991-01, "
                    f"or set year_end on dataset {self.name}."
                )

    def _warn_of_overlaps(self, column: str, by_part: Mapping[Segment, Sequence[PremiumLine]]) -> bool:
        """Added up, a period that is given twice would count twice."""
        if overlap := overlapping_files(self.table, self.origin, column):
            message = (
                f"{' and '.join(overlap.files)} both give the {column} of origin {overlap.origin}, so it is not used. "
                'If the later replaces the earlier, remove that one or set delivery = "append" on dataset '
                f"{self.name}. "
                "If they are parts of the book, name the column that tells them apart in its segment_by."
            )
        elif twice := repeated_period(self.table, self.origin, column) or nested_periods(by_part):
            message = (
                f"Dataset {self.name} gives the {column} of {twice}, so it is not used. Remove one of them, or add "
                "the column that tells them apart."
            )
        else:
            return False
        self.found.warnings.append(Finding("exposure_repeated", "warning", message, column_name=column))
        return True

    def _by_origin(
        self, segment: Segment, column: str, lines: Sequence[PremiumLine]
    ) -> Iterator[tuple[Period, float | None]]:
        """Newer origins than the losses' are kept: premium with no row of losses must not vanish."""
        with_losses = self.with_losses[segment]
        dropped = self.losses.coverage.filtered_out(segment)
        newest = self._origin_of(max(map(max, with_losses.values())))
        if dropped and max(dropped) > newest.last_month:  # a filter that drops the last losses drops those to come
            dropped |= set(range(max(dropped), self._origin_of(self.last_month).last_month + 1))
        bare = [PremiumLine(name, name, {}) for name in with_losses if all(line.of_losses != name for line in lines)]
        totals: dict[Period, list[float | None]] = {}
        for line in (*lines, *bare):
            for month in self._lacking(segment, line, with_losses.get(line.of_losses, []), dropped):
                totals.setdefault(self._origin_of(month), []).append(None)
            by_origin: dict[Period, list[Period]] = {}
            for period in sorted(line.values):
                by_origin.setdefault(self._origin_of(period.first_month), []).append(period)
            for origin, periods in by_origin.items():
                totals.setdefault(origin, []).append(self._whole(segment, column, origin, periods, line, dropped))
        for origin in self.calendar.periods(self.first_month, self.last_month):
            values = totals.get(origin, [0.0])
            is_wanted = origin in totals or origin.first_month >= min(map(min, with_losses.values()))
            if is_wanted:
                yield origin, None if None in values else math.fsum(filter(None, values))

    def _origin_of(self, month: int) -> Period:
        return Period.from_month(self.calendar.start_of(month), self.calendar.months)

    def _whole(
        self, segment: Segment, column: str, origin: Period, periods: list[Period], line: PremiumLine, dropped: set[int]
    ) -> float | None:
        """A period whose losses the filter leaves out has no premium either."""
        amounts = []
        for period in periods:
            value = line.values[period]
            if value is None:
                return None
            amounts.append(value * sum(month not in dropped for month in period.month_range) / period.months)
        known_to = self.known_to(segment, column, periods[-1], line.values)
        if known_to is None:
            return None
        is_running = origin.last_month + 1 > self.now
        return math.fsum(amounts) * (_gross_up(origin, max(known_to, self.now)) if is_running else 1.0)

    def _lacking(self, segment: Segment, line: PremiumLine, with_losses: Sequence[int], dropped: set[int]) -> list[int]:
        """The months that should have a row. An origin that lacks a quarter, or a line, would still have a sum."""
        covered = {month for period in line.values for month in period.month_range}
        active = [*covered, *with_losses]
        if not active:
            return []
        earlier = [start for start in with_losses if not covered or start < self.calendar.start_of(min(covered))]
        first = max(min(earlier or covered), self.first_month)
        newest = self.calendar.start_of(self.last_month)
        has_run_off = self.calendar.start_of(max(active)) < newest - self.calendar.months
        last = self._origin_of(max(active)).last_month if has_run_off else self.last_month
        is_stated = self.table.scope.is_stated_empty
        due = (month for month in range(first, last + 1) if month not in covered and month not in dropped)
        lacking = [month for month in due if not is_stated(month, segment, line.name)]
        if lacking:
            origins = some_of(dict.fromkeys(map(self._origin_of, lacking)))
            advice = to_state_empty(runs_of(lacking)[0], line.name or segment)
            message = (
                f"Dataset {self.name} lacks all or part of origin {origins}{f' for {line.name}' if line.name else ''}, "
                f"so the methods that need it are refused. Add the rows; or, if there truly was none, {advice}."
            )
            self.found.warnings.append(
                Finding("exposure_incomplete", "warning", message, segment=segment, column_name=line.name)
            )
        return lacking

    def _find_missing_segments(self, column: str, by_part: Mapping[Segment, Sequence[PremiumLine]]) -> None:
        """Premium with no claims at all is a segment that was not delivered, unless the dataset says otherwise."""
        segments = {part: segment for segment, part in self.table.parts.items()}
        for part, lines in by_part.items():
            segment = segments.get(part, part)
            for line in lines:
                name = line.of_losses or segment
                is_earned = any(value for period, value in line.values.items() if period.last_month >= self.first_month)
                is_known = (
                    line.of_losses in self.with_losses.get(segment, ()) or segment in self.losses.coverage.blocked
                )
                if line.of_losses in self.with_losses.get(segment, ()):
                    self.found.missing_segments += self._origins_without_claims(segment, column, line)
                if is_known or not is_earned:
                    continue
                message = f"{name} has {column} in dataset {self.name}, but no row in dataset {self.losses.name}."
                if self.losses.is_stated_empty(self.last_month, segment, name):
                    if part not in segments:
                        message += " It has no pattern, and so no reserve. Join it to another with segment_by."
                        self.found.warnings.append(
                            Finding("segment_without_claims", "warning", message, segment=segment)
                        )
                    continue
                message += (
                    " Have its claims delivered, or leave it out with where. If it truly has none, set "
                    f'empty = [{{ segment = "{name}" }}] on dataset {self.losses.name}.'
                )
                self.found.missing_segments.append(Finding("segment_without_claims", "error", message, segment=segment))

    def _origins_without_claims(self, segment: Segment, column: str, line: PremiumLine) -> Iterator[Finding]:
        """Premium goes on after the line's last origin. A thin line's newest origin may well have no claim yet."""
        first = max(self.with_losses[segment][line.of_losses]) + self.calendar.months
        dropped = self.losses.coverage.filtered_out(segment)
        earned = [month for period, value in line.values.items() if value for month in period.month_range]
        months = sorted(month for month in earned if first <= month <= self.last_month and month not in dropped)
        if not months or self.losses.is_stated_empty(months[-1], segment, line.of_losses):
            return
        silent = range(months[0], months[-1] + 1)
        if self.losses.schema.kind == "triangle":
            is_missing = len(self.with_losses[segment]) > 1  # alone, it is refused with its own advice
        else:
            is_missing = is_overdue(self.losses, segment, line.of_losses, silent, line=line_of_losses(self.table))
        if is_missing:
            name = line.of_losses or segment
            message = (
                f"Origin {self._origin_of(months[0])}{f' of {name}' if name else ''} has {column} in dataset "
                f"{self.name}, but no claim in dataset {self.losses.name}. Have its claims delivered; or, if there "
                f"truly were none, {to_state_empty(silent, name)}."
            )
            yield Finding("missing_period", "error", message, segment=segment)


def _gross_up(origin: Period, known_to: float) -> float:
    return origin.months / min(known_to - origin.first_month, origin.months)
