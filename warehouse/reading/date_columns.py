"""Deciding how a column spells its dates from all its values."""

import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import pyarrow as pa

from keelmark._advice import Advice, sentence, to_set
from keelmark.calendar import DAY, MONTH, YEAR, Calendar, Period
from warehouse.database import Connection, identifier, sql
from warehouse.findings import Finding
from warehouse.kinds import FieldType
from warehouse.reading.column import Reading, Seen
from warehouse.reading.dates import read_by_pattern, readings
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.sift import Cells

MAX_DISTINCT = 500_000  # over a thousand years of days: beyond it, the rarest cells are not dates
FROM_1900_TO_1904 = timedelta(1462)
ORDERS = ("day_first", "month_first")


@dataclass(frozen=True)
class DateColumn:
    connection: Connection
    cells: Cells
    name: str
    type: FieldType
    declared: str | None
    key: str  # SQL for the text that `texts` lists
    texts: dict[str, Seen]
    tidied: dict[str, str | None]  # None for a missing value

    @classmethod
    def survey(
        cls, connection: Connection, cells: Cells, name: str, type: FieldType, declared: str | None
    ) -> "DateColumn":
        key = f"{identifier(name)}::VARCHAR"
        if not (declared and "%H" in declared):
            key = f"date_text({key})"
        found = connection.execute(sql("date_texts", text=key, cells=cells.relation, most=MAX_DISTINCT)).fetchall()
        texts = {text: Seen(count, row) for text, _, count, row in found}
        return cls(connection, cells, name, type, declared, key, texts, {text: tidy for text, tidy, *_ in found})

    @cached_property
    def meanings(self) -> dict[str, dict[str | None, Period]]:
        return {text: self._readings(tidy) for text, tidy in self.tidied.items() if tidy is not None}

    @property
    def holds_dates(self) -> bool:
        """Whether a column of no declared type is one of days."""
        found = self.meanings.values()
        return bool(found) and all(any(period.months == DAY for period in each.values()) for each in found)

    @cached_property
    def proofs(self) -> dict[str, dict[str, Seen]]:
        """For each order, the cells that fit no other."""
        proofs: dict[str, dict[str, Seen]] = {}
        for text, found in self.meanings.items():
            orders = [order for order in ORDERS if order in found]
            if len(orders) == 1:
                proofs.setdefault(orders[0], {})[text] = self.texts[text]
        return proofs

    @property
    def proven(self) -> str | None:
        return next(iter(self.proofs)) if len(self.proofs) == 1 else None

    def reading(self, neighbours: set[str], last_year: int, *, closing: Calendar | None = None) -> Reading:
        """`neighbours` are the orders that other columns prove. A date after `last_year` is not read.

        With `closing`, the dataset's years, a cell that names a quarter or a year is read as its last day.
        """
        order, notes = (self.declared, []) if self.declared in (*ORDERS, "year_first") else self._order(neighbours)
        conventions = (None, order, self._five_digits())
        periods = {
            text: period
            for text, found in self.meanings.items()
            if (period := next((found[name] for name in conventions if name in found), None))
        }
        expected = "a date like 2006-01-31 or a period like 2006, 2006Q1 or 2006-01"
        if any(period.start.year > last_year for period in periods.values()):
            periods = {text: period for text, period in periods.items() if period.start.year <= last_year}
            expected = dates_up_to(last_year)
        days = {text: period.end if self.type == "period_end" else period.start for text, period in periods.items()}
        if closing:
            days |= {text: _last_day(period, closing) for text, period in periods.items() if period.months > MONTH}
        if len(days) == len(self.texts) < MAX_DISTINCT and all(text == day.isoformat() for text, day in days.items()):
            value = f"{self.key}::DATE"
            unread = None
        else:
            value = self._lookup(days)
            unread = f"{value} IS NULL AND NOT is_missing({self.key})"
        complete = len(days) == len(self.meanings) and len(self.texts) < MAX_DISTINCT
        return Reading(
            value,
            None if complete else unread,
            expected,
            frozenset(period.months for period in periods.values()),
            notes,
        )

    def _readings(self, text: str) -> dict[str | None, Period]:
        if self.declared and "%" in self.declared and (period := read_by_pattern(text, self.declared)):
            return {None: period}
        if self.name == "origin" and re.fullmatch(r"[1-9][0-9]{0,2}", text):  # numbered, as in textbooks
            return {None: Period(date(int(text), 1, 1), YEAR)}
        found = readings(text)
        if self.cells.counts_from_1904 and "excel_serial" in found:
            return found | {"excel_serial": Period(found["excel_serial"].start + FROM_1900_TO_1904)}
        return found

    def _order(self, neighbours: set[str]) -> tuple[str, list[Finding]]:
        if len(self.proofs) > 1:
            odd, usual = sorted(self.proofs, key=lambda order: sum(s.count for s in self.proofs[order].values()))
            advice = to_set("date_format", usual)
            raise self._stop(
                self._first(self.proofs[odd]),
                f"is {_spoken(odd)}, but other rows are {_spoken(usual)}. Correct the cell, or "
                f"{advice} to list every such cell.",
                advice,
            )
        either = {text: found for text, found in self.meanings.items() if all(order in found for order in ORDERS)}
        differing = [text for text, found in either.items() if found["day_first"] != found["month_first"]]
        if self.proven or not differing:
            return self.proven or ORDERS[0], []
        on_the_first = [o for o in ORDERS if all(found[o].start.day == 1 for found in either.values())]
        if len(neighbours) == 1:
            order = next(iter(neighbours))
            reason = "the dataset's other dates are"
        elif on_the_first and self.type != "date" and len(either) > 1 and not self._yearly(either):
            order = on_the_first[0]
            reason = "that puts every period on the first of a month"
        elif not neighbours and all("." in text for text in differing):
            order = "day_first"
            reason = "dates with points are"
        else:
            advice = to_set("date_format", *ORDERS)
            problem = f"may be day-first or month-first, and nothing in the file settles it. {sentence(advice)}"
            raise self._stop(self._first(differing), problem, advice)
        text = self._first(differing)
        place = self.cells.place.at(self.texts[text].row)
        (other,) = set(ORDERS) - {order}
        advice = to_set("date_format", other)
        message = (
            f"{self.cells.headings[self.name]} {quoted(text)} was read {_spoken(order)}, as {reason}. "
            f"If that is wrong, {advice}."
        )
        return order, [place.finding("assumed_date_format", "info", message, self.name, advice=advice)]

    @staticmethod
    def _yearly(either: dict[str, dict[str | None, Period]]) -> bool:
        """01/07 in every year is a first of July or a seventh of January, and nothing tells which."""
        return len({(found["day_first"].start.month, found["day_first"].start.day) for found in either.values()}) == 1

    def _five_digits(self) -> str:
        if self.declared in ("excel_serial", "year_quarter"):
            return self.declared
        serials = [text for text, found in self.meanings.items() if "excel_serial" in found]
        if serials and all("year_quarter" in self.meanings[text] for text in serials):
            advice = to_set("date_format", "year_quarter", "excel_serial")
            problem = f"may be a year and a quarter or an Excel serial. {sentence(advice)}"
            raise self._stop(self._first(serials), problem, advice)
        return "excel_serial"

    def _lookup(self, days: dict[str, date]) -> str:
        """SQL that maps each text to its day. An enum does it in place, where a join would reorder the rows."""
        if not days:
            return "NULL::DATE"
        name = f"dates_{uuid.uuid4().hex}"
        self.connection.register(f"{name}_list", pa.table({"text": list(days), "day": list(days.values())}))
        self.connection.execute(
            f"CREATE TYPE {name} AS ENUM (SELECT text FROM {name}_list);"
            f"SET VARIABLE {name} = (SELECT list(day ORDER BY enum_code(text::{name})) FROM {name}_list)"
        )
        return f"getvariable('{name}')[enum_code(try_cast({self.key} AS {name}))::BIGINT + 1]"

    def _first(self, texts: Iterable[str]) -> str:
        return min(texts, key=lambda text: self.texts[text].row)

    def _stop(self, text: str, problem: str, advice: Advice) -> Unreadable:
        problem = f"{self.cells.headings[self.name]} {quoted(text)} {problem}"
        return Unreadable(
            self.cells.place.at(self.texts[text].row),
            problem,
            check="ambiguous_format",
            column=self.name,
            advice=advice,
        )


def dates_up_to(last_year: int) -> str:
    return f"a date up to the year {last_year}, the limit"


def _last_day(period: Period, years: Calendar) -> date:
    return years.holding(period.start).end if period.months == YEAR else period.end


def _spoken(order: str) -> str:
    return order.replace("_", "-")
