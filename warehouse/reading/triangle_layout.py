"""Putting a triangle's rows on the calendar: an origin label, an age in months and a valuation for each."""

import math
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from keelmark._advice import sentence, to_set
from keelmark._limits import OLDEST_AGE
from keelmark.calendar import DAY, QUARTER, YEAR, Calendar, Period, closes_a_month, month_end, month_index
from warehouse.database import Connection, column_types, first_row, identifier, identifiers, literal, literals, sql
from warehouse.findings import Finding
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.roles import calendar_of
from warehouse.reading.settings import ReadSettings

UNIT_MONTHS = {"months": 1, "quarters": QUARTER, "years": YEAR}
MOVEMENTS = ("paid", "incurred", "reported_count", "closed_count")


@dataclass
class TriangleLayout:
    """Works on the table `typed`, which holds the delivered rows with `origin` as a date."""

    connection: Connection
    settings: ReadSettings
    segment_by: list[str]
    grains: dict[str, frozenset[int]]
    sheets: dict[str, str]  # by file
    settled: Calendar | None = None  # where the origins have been placed before
    notes: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.columns = column_types(self.connection, "typed")
        (file,) = first_row(self.connection, "SELECT min(_file) FROM typed")
        self.place = Place(file, self.sheets.get(file))
        self.calendar = self._place_origins()

    def query(self) -> str:
        """SQL for the finished rows."""
        valuation = self._valuation() if "valuation" in self.columns else "NULL::DATE"
        age = self._age() if "age" in self.columns else "NULL::DOUBLE"
        others = [name for name in self.columns if name not in ("origin", "age", "valuation", "_file", "_row")]
        placed = sql("place_cells", age=age, valuation=valuation, max_age=OLDEST_AGE, others=identifiers(others))
        self.connection.execute(f"CREATE TABLE placed AS {placed}")
        if self.settings.cumulative is False:
            return self._accumulated(others)
        return "FROM placed ORDER BY _file, _row, age"

    @property
    def days_within(self) -> dict[date, date]:
        """The valuations in the middle of a month, by that month's end. The first of a month is a label."""
        if "valuation" not in self.columns or self.grains["valuation"] != {DAY}:
            return {}
        return {month_end(day): day for day in self._distinct("valuation") if day.day > 1 and not closes_a_month(day)}

    @property
    def origin_months(self) -> int:
        return self.calendar.months

    def _place_origins(self) -> Calendar:
        """Fill the table `origins`."""
        given = self._distinct("origin")
        grains = self.grains["origin"]
        if len(grains) > 1:
            problem = "origin mixes periods of different lengths. Write every origin the same way."
            raise Unreadable(self.place, problem, check="mixed_origins", column="origin")
        if len({month_index(day) for day in given}) < len(given):
            problem = "origin holds several dates in one month. Give origin periods, such as 2006 or 2006Q1."
            raise Unreadable(self.place, problem, check="mixed_origins", column="origin")
        written = next(iter(grains), DAY)
        calendar = self.settled or calendar_of([Period(day, written) for day in given], self.settings.year_end)
        periods = {day: calendar.holding(day) for day in given}
        rows = [f"({literal(day)}, {literal(period.start)}, {literal(period)})" for day, period in periods.items()]
        self.connection.execute("CREATE TABLE origins (given DATE, start DATE, label VARCHAR)")
        if rows:
            self.connection.execute(f"INSERT INTO origins VALUES {', '.join(rows)}")
        return calendar

    def _valuation(self) -> str:
        given = self._distinct("valuation")
        if self.grains["valuation"] == {YEAR} and self.settings.year_end:
            return f"last_day(make_date(year(valuation), {self.settings.year_end}, 1))"
        if self.grains["valuation"] != {DAY} or not all(day.day == 1 for day in given):
            return "last_day(valuation)"
        at_start = "SELECT count(*) FROM typed JOIN origins ON origin = given WHERE valuation <= start"
        if first_row(self.connection, at_start)[0]:
            months = math.gcd(*(month_index(b) - month_index(a) for a, b in pairwise(given)), self.origin_months)
            self._note("Each valuation is the first day of a period, and was read as that period's end.")
            return f"last_day(valuation + to_months({months - 1}))"
        self._note("Each valuation is the first of a month, and was read as the close of the day before.")
        return "valuation - 1"

    def _age(self) -> str:
        ages = self._distinct("age")
        unit = UNIT_MONTHS[self.settings.age_unit] if self.settings.age_unit else self._infer_age_unit(ages)
        if len(ages) > 1 and ages[0] == 0:
            self._note(f"Ages start at 0, which was read as the end of the first period: {ages[1] * unit:g} months.")
            return f"(age + {ages[1]}) * {unit}"
        return f"age * {unit}"

    def _infer_age_unit(self, ages: list[float]) -> int:
        """Ages 1, 2, 3 under yearly origins are months only if the newest cells then share a date."""
        if self.origin_months == 1 or len(ages) < 2 or min(b - a for a, b in pairwise(ages)) != 1 or ages[0] > 1:
            return 1
        agreement = {
            unit: first_row(self.connection, sql("latest_diagonal_agreement", unit=unit, **self._evidence()))[0]
            for unit in UNIT_MONTHS.values()
        }
        fitting = [unit for unit, share in agreement.items() if share > 0.5]
        if len(fitting) != 1:
            advice = sentence(to_set("age_unit", *reversed(UNIT_MONTHS)))
            problem = f"ages run 1, 2, 3, and the rows do not show whether those are months. {advice}"
            raise Unreadable(self.place, problem, check="ambiguous_format", column="age")
        if fitting != [1]:
            name = next(name for name, months in UNIT_MONTHS.items() if months == fitting[0])
            self._note(f"Ages were read as {name}: only so do the newest cells share a valuation date.")
        return fitting[0]

    def _evidence(self) -> dict[str, str]:
        if "valuation" in self.columns:
            return {"cells": "typed", "expected": "valuation"}
        newest = "(SELECT origin, max(age) AS age FROM typed GROUP BY origin)"
        return {"cells": newest, "expected": "max(implied) OVER ()"}

    def _accumulated(self, others: list[str]) -> str:
        present = [name for name in MOVEMENTS if name in others]
        # A balance is a movement too where it completes the others row by row.
        for balance, part, whole in (
            ("outstanding", "paid", "incurred"),
            ("open_count", "closed_count", "reported_count"),
        ):
            if {balance, part, whole} <= set(others):
                share = f"SELECT avg((abs({part} + {balance} - {whole}) <= 2)::INT) FROM placed"
                if (first_row(self.connection, share)[0] or 0) > 0.9:
                    present.append(balance)
        keys = identifiers([*self.segment_by, "origin"])
        zero = self.settings.absent_increments == "zero"
        if zero:
            self._fill_increments(keys)
        else:
            self._require_every_increment(keys, present)
        unread = "_row IN (SELECT _row FROM unread WHERE unread._file = placed._file)"
        totals = ", ".join(
            # Decimals add exactly, so the totals do not depend on the order of addition.
            f"CASE WHEN bool_and({column} IS NOT NULL OR ({zero} AND NOT {unread})) OVER so_far "
            f"THEN (sum(coalesce({column}, 0)::DECIMAL(38, 12)) OVER so_far)::VARCHAR::DOUBLE END AS {column}"
            for column in map(identifier, present)
        )
        return (
            f"SELECT * {f'REPLACE ({totals})' if totals else ''} FROM placed "
            f"WINDOW so_far AS (PARTITION BY {keys} ORDER BY age) ORDER BY _file, _row, age"
        )

    def _fill_increments(self, keys: str) -> None:
        first, last = first_row(self.connection, "SELECT min(_origin_start), max(_origin_start) FROM placed")
        months = range(month_index(first), month_index(last) + 1, self.origin_months) if first else ()
        origins = [Period.from_month(month, self.origin_months) for month in months]
        every = {"labels": literals(map(str, origins)), "starts": literals(str(origin.start) for origin in origins)}
        segments = identifiers(self.segment_by) or "NULL"
        self.connection.execute(sql("fill_increments", keys=keys, segments=segments, step=self._age_step(), **every))

    def _age_step(self) -> int:
        ages = self.connection.execute("SELECT DISTINCT age FROM placed WHERE age > 0 ORDER BY 1").fetchall()
        return math.gcd(*(b - a for (a,), (b,) in pairwise(ages)), self.origin_months)

    def _require_every_increment(self, keys: str, measures: list[str]) -> None:
        gaps = self.connection.execute(sql("increment_gaps", keys=keys, step=self._age_step())).fetchall()
        if gaps and measures:
            file, row, origin, age = gaps[0]
            problem = (
                f"origin {origin} has no increment before age {age}, so its total is unknown. Add the row, or "
                f"{to_set('absent_increments', 'zero')} if nothing moved."
            )
            raise Unreadable(Place(file, self.sheets.get(file), row), problem, check="missing_increment")

    def _distinct(self, column: str) -> list[Any]:
        query = f"SELECT DISTINCT {column} FROM typed WHERE {column} IS NOT NULL ORDER BY 1"
        return [value for (value,) in self.connection.execute(query).fetchall()]

    def _note(self, message: str) -> None:
        self.notes.append(self.place.finding("assumed_ages", "info", message))
