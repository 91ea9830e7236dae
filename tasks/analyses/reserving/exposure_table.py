"""Premium and exposure from a table beside the losses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from keelmark import UsageError
from keelmark._advice import sentence, to_assume, to_set
from keelmark._wording import some_of
from keelmark.calendar import Calendar, Period, month_index, share_of_month
from tasks.analyses.reserving.exposure_reader import FAR_OFF, ExposureReader, Exposures, gross_up
from tasks.analyses.reserving.settings import ReservingSettings
from warehouse.findings import Finding
from warehouse.scope.gaps import to_state_empty
from warehouse.scope.origins import is_overdue
from warehouse.scope.scope import Scope, Segment, runs_of
from warehouse.scope.side_table import SideTable
from warehouse.triangles.exposures import (
    PremiumLine,
    line_of_losses,
    losses_by_line,
    nested_periods,
    overlapping_files,
    repeated_period,
    table_exposures,
)


class TableReader(ExposureReader):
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
            advice = to_assume("exposure")
            problem = f'exposure_dataset: {self.name} has no column "premium".'
            raise UsageError(f"{problem} To name its column, {advice}.", advice=advice)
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
                picking = to_assume("exposure_where")
                every = to_assume("exposure_where", "true")
                raise UsageError(
                    f'where: dataset {self.name} has no column "{name}", so it is not known which of its rows go with '
                    f"the losses. To pick them, {picking}; or, if all do, {every}.",
                    advice=picking | every,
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
        if assumed and self.distance(total * table.unit_factor) > FAR_OFF:
            ours = to_set("unit", dataset=self.name)
            theirs = to_set("unit", dataset=self.losses.name)
            raise UsageError(
                f"exposure_dataset: {assumed[0].message.partition(' To be sure')[0]} The {column} is then out of all "
                f"proportion to the losses. {sentence(f'{ours.named}, and {theirs.named}')}",
                advice=ours & theirs,
            )
        self.found.warnings += assumed
        return {segment: table.conversion(segment) for segment in self.with_losses}

    def _require_within_origins(self, periods: set[Period]) -> None:
        for period in sorted(periods):
            if self.calendar.start_of(period.first_month) != self.calendar.start_of(period.last_month):
                example = self.calendar.holding(period.start)
                advice = to_set("year_end", example.end.month, dataset=self.name)
                raise UsageError(
                    f"exposure_dataset: origin {period} of {self.name}, from {period.start} to {period.end}, does not "
                    f"lie within one origin of the triangle, such as {example}. Write it as 1991, 1991Q1 or 1991-01, "
                    f"or {advice.named}.",
                    advice=advice,
                )

    def _warn_of_overlaps(self, column: str, by_part: Mapping[Segment, Sequence[PremiumLine]]) -> bool:
        """Added up, a period that is given twice would count twice."""
        advice = None
        if overlap := overlapping_files(self.table, self.origin, column):
            advice = to_set("delivery", "append", dataset=self.name)
            message = (
                f"{' and '.join(overlap.files)} both give the {column} of origin {overlap.origin}, so it is not used. "
                f"If the later replaces the earlier, remove that one or {advice.named}. "
                "If they are parts of the book, name the column that tells them apart in its segment_by."
            )
        elif twice := repeated_period(self.table, self.origin, column) or nested_periods(by_part):
            message = (
                f"Dataset {self.name} gives the {column} of {twice}, so it is not used. Remove one of them, or add "
                "the column that tells them apart."
            )
        else:
            return False
        self.found.warnings.append(Finding("exposure_repeated", "warning", message, column_name=column, advice=advice))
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
        return math.fsum(amounts) * (gross_up(origin, max(known_to, self.now)) if is_running else 1.0)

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
            advice = to_state_empty(self.table.scope, runs_of(lacking)[0], line.name or segment)
            message = (
                f"Dataset {self.name} lacks all or part of origin {origins}{f' for {line.name}' if line.name else ''}, "
                f"so the methods that need it are refused. Add the rows; or, if there truly was none, {advice}."
            )
            self.found.warnings.append(
                Finding(
                    "exposure_incomplete", "warning", message, segment=segment, column_name=line.name, advice=advice
                )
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
                advice = to_state_empty(self.losses, None, name)
                message += (
                    f" Have its claims delivered, or leave it out with where. If it truly has none, {advice.named}."
                )
                self.found.missing_segments.append(
                    Finding("segment_without_claims", "error", message, segment=segment, advice=advice)
                )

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
            advice = to_state_empty(self.losses, silent, name)
            message = (
                f"Origin {self._origin_of(months[0])}{f' of {name}' if name else ''} has {column} in dataset "
                f"{self.name}, but no claim in dataset {self.losses.name}. Have its claims delivered; or, if there "
                f"truly were none, {advice.named}."
            )
            yield Finding("missing_period", "error", message, segment=segment, advice=advice)
