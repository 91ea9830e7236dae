"""Putting a triangle's rows on the calendar: an origin label, an age in months and a valuation for each."""

import math
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from keelmark._advice import sentence, to_set
from keelmark._limits import OLDEST_AGE
from keelmark._wording import some_of
from keelmark.calendar import (
    DAY,
    GRAINS,
    HALF_YEAR,
    QUARTER,
    YEAR,
    Calendar,
    Period,
    closes_a_month,
    month_end,
    month_index,
)
from warehouse.database import Connection, column_types, first_row, identifier, identifiers, literal, literals, sql
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.roles import calendar_of
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.ages import lines_up, mistyped_age, origin_ends
from warehouse.reading.shape.cells import any_amount, convert_to_money, doubts_on_money, kind_of_cells, settle_dashes
from warehouse.reading.shape.coarsening import coarsened
from warehouse.reading.shape.future import Future
from warehouse.reading.shape.shape import CellKind, Filler

UNIT_MONTHS = {"months": 1, "quarters": QUARTER, "half_years": HALF_YEAR, "years": YEAR}
GRAIN_MONTHS = {"quarter": QUARTER, "half_year": HALF_YEAR, "year": YEAR}
FIRST_YEAR = 1001  # of origins that are only numbered, which arrive here as the years 1, 2, 3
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
    is_wide: bool = False
    title: str = ""
    notes: list[Finding] = field(default_factory=list)
    words: list[str] = field(default_factory=list)  # on its shape
    cells: CellKind = "amounts"
    future: Filler = "blanks"

    def __post_init__(self) -> None:
        self.columns = column_types(self.connection, "typed")
        self.measures = [name for name in DEVELOPING_MEASURES if name in self.columns]
        self.keys = [*self.segment_by, "origin"]
        (file,) = first_row(self.connection, "SELECT min(_file) FROM typed")
        self.place = Place(file, self.sheets.get(file))
        self.calendar = self._place_origins()

    def query(self) -> str:
        """SQL for the finished rows."""
        rows = self._as_totals()
        months = GRAIN_MONTHS.get(self.settings.origin_grain or "", self.origin_months)
        if months == self.origin_months:
            return rows
        wanted = Calendar(months, self.settings.year_end or 12)
        longer = coarsened(self.connection, rows, self.segment_by, self.calendar, wanted, self.place)
        self.words.append("The shorter origins in the file were added up into those.")
        self.notes += longer.notes
        self.calendar = wanted
        return longer.query

    def _as_totals(self) -> str:
        valuation = self._valuation() if "valuation" in self.columns else "NULL::DATE"
        age = self._age() if "age" in self.columns else "NULL::DOUBLE"
        others = [name for name in self.columns if name not in ("origin", "age", "valuation", "_file", "_row")]
        placed = sql("place_cells", age=age, valuation=valuation, max_age=OLDEST_AGE, others=identifiers(others))
        self.connection.execute(f"CREATE TABLE placed AS {placed}")
        if self.settled is None:
            self._settle_cells()
        if self.settings.cumulative is False:
            return self._accumulated(others)
        is_whole = self.settled is not None or self.settings.delivery == "replace"
        if self.settings.absent_increments == "zero" and is_whole and self.measures:
            return self._carried_forward()
        return "FROM placed ORDER BY _file, _row, age"

    def _settle_cells(self) -> None:
        """Leave in `placed` only what was observed, as money. The rows that this empties are listed in `fillers`."""
        self.connection.execute("CREATE TABLE fillers (_file VARCHAR, _row BIGINT)")
        if not self.measures:
            return
        self._settle_dashes()
        if self.is_wide and self.settings.delivery == "replace":
            self._drop_origins_before_start()
        self._drop(f"age < 1 AND _given_age IS NULL AND NOT {any_amount(self.measures)}")
        future = Future(self.connection, self.settings, self.keys, self.measures, self.origin_months, self.sheets)
        for filling in future.fillings():
            self._drop(f"_file = {literal(filling.file)} AND valuation > DATE {literal(filling.latest)}")
            self.future = filling.filler
            self.words.append(
                f"The {filling.cells:,} cells after {filling.latest} hold only {filling.filler}, and are taken as not "
                "yet known."
            )
        if "valuation" not in self.columns and (ages := mistyped_age(self.connection)):
            self._correct_age(*ages)
        self.cells = kind_of_cells(self.connection, list(self.columns), self.title, self.place, self.settings)
        if self.cells != "amounts":
            convert_to_money(self.connection, list(self.columns), self.cells, self.place)
            self.words.append("Its cells are loss ratios, and were multiplied by each origin's premium.")
        elif self.is_wide:
            self.notes += doubts_on_money(self.connection, list(self.columns), self.place, self.settings)

    def _drop_origins_before_start(self) -> None:
        """A template has rows for years before the book began. Premium or exposure shows that it had begun."""
        volumes = [name for name in ("premium", "exposure") if name in self.columns]
        has_begun = " OR ".join([f"coalesce({identifiers(self.measures)}) NOT NULL", *(f"{v} > 0" for v in volumes)])
        book = identifiers([*self.segment_by, "_file"])
        start = f"min(_origin_start) FILTER ({has_begun}) OVER (PARTITION BY {book})"
        early = f"FROM placed QUALIFY _origin_start < {start}"
        query = f"SELECT DISTINCT origin FROM (SELECT origin {early}) ORDER BY 1"
        if origins := [origin for (origin,) in self.connection.execute(query).fetchall()]:
            self._drop(f"rowid IN (SELECT rowid {early})")
            message = (
                f"the oldest origins are blank, and were left out as being before the book began: {some_of(origins)}. "
                "If they have claims, deliver them: they get no reserve."
            )
            self.notes.append(self.place.finding("late_start", "warning", message, "origin"))

    def _settle_dashes(self) -> None:
        for measure in self.measures:
            zeros, future = settle_dashes(
                self.connection, self.keys, measure, cumulative=self.settings.cumulative is not False
            )
            if zeros:
                self.words.append(f"Dashes within the triangle of {measure} were read as 0: {zeros:,}.")
            if future:
                self.future = "dashes"
        if self.is_wide:  # where an empty cell is no row, but for one that keeps an empty origin in sight
            is_empty = f"coalesce({identifiers(self.measures)}) IS NULL"
            by_origin = f"(PARTITION BY _file, {identifiers(self.keys)})"
            kept = f"bool_and({is_empty}) OVER {by_origin} AND age = min(age) FILTER (age > 0) OVER {by_origin}"
            spare = f"SELECT rowid FROM placed QUALIFY {is_empty} AND NOT coalesce({kept}, age IS NULL)"
            self._drop(f"rowid IN ({spare})")

    def _drop(self, condition: str) -> None:
        """A cell that could not be read stays, to be reported."""
        dropped = f"{condition} AND (_file, _row) NOT IN (SELECT (_file, _row) FROM unread)"
        self.connection.execute(
            f"INSERT INTO fillers SELECT _file, _row FROM placed WHERE {dropped}; DELETE FROM placed WHERE {dropped}"
        )

    def _correct_age(self, written: int, meant: int) -> None:
        valuation = f"last_day(_origin_start + to_months({meant - 1}))"
        self.connection.execute(
            f"UPDATE placed SET age = {meant}, _given_age = {meant}, valuation = {valuation} WHERE age = {written}"
        )
        message = (
            f"age {written} is out of step with the others, and was read as {meant}, which puts it on the latest "
            "diagonal. Correct it in the file."
        )
        self.notes.append(self.place.finding("mistyped_age", "warning", message, "age"))
        self.words.append(f"Age {written} was read as {meant}.")

    def _carried_forward(self) -> str:
        keys = identifiers(self.keys)
        self._fill_increments(keys)
        unread = "(_file, _row) IN (SELECT (_file, _row) FROM unread)"
        totals = ", ".join(
            f"CASE WHEN {unread} OR count({name}) OVER (PARTITION BY {identifiers([*self.segment_by, '_file'])}) = 0 "
            f"THEN {name} ELSE coalesce(last_value({name} IGNORE NULLS) OVER so_far, 0) END AS {name}"
            for name in self.measures
        )
        self.words.append("Where a cell is absent, the total before it was carried forward.")
        return (
            f"SELECT * REPLACE ({totals}) FROM placed "
            f"WINDOW so_far AS (PARTITION BY {keys} ORDER BY age) ORDER BY _file, _row, age"
        )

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
        if self.settled is None and given and given[-1].year < FIRST_YEAR - 1:
            calendar = Calendar(self._numbered_origin_months())
            periods = {
                day: Period.from_month(FIRST_YEAR * YEAR + (day.year - 1) * calendar.months, calendar.months)
                for day in given
            }
            self.words.append(f"Its origins have no dates, so the first is shown as {periods[given[0]]}.")
        rows = [f"({literal(day)}, {literal(period.start)}, {literal(period)})" for day, period in periods.items()]
        self.connection.execute("CREATE TABLE origins (given DATE, start DATE, label VARCHAR)")
        if rows:
            self.connection.execute(f"INSERT INTO origins VALUES {', '.join(rows)}")
        return calendar

    def _numbered_origin_months(self) -> int:
        """Origins 1, 2, 3 are years, unless only shorter ones end on one date."""
        ages = self._distinct("age") if "age" in self.columns else []
        if self.settings.age_unit is None and _are_counted(ages):
            return YEAR
        unit = UNIT_MONTHS[self.settings.age_unit or "months"]
        for ends in origin_ends(self.connection, self.keys, self.measures) if ages else ():
            for months in reversed(GRAINS):
                if lines_up({day.year * months: age for day, age in ends.items()}, unit):
                    return months
        return YEAR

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
        if self.origin_months == 1 or not _are_counted(ages):
            return 1
        fitting = self._fitting_units()
        if len(fitting) != 1:
            advice = to_set("age_unit", *reversed(UNIT_MONTHS))
            problem = f"ages run 1, 2, 3, and the rows do not show whether those are months. {sentence(advice)}"
            raise Unreadable(self.place, problem, check="ambiguous_format", column="age", advice=advice)
        if fitting != [1]:
            name = next(name for name, months in UNIT_MONTHS.items() if months == fitting[0])
            self._note(
                f"Ages were read as {name.replace('_', '-')}: only so do the newest cells share a valuation date."
            )
        return fitting[0]

    def _fitting_units(self) -> list[int]:
        if "valuation" in self.columns:
            queries = {unit: sql("age_agreement", unit=unit) for unit in UNIT_MONTHS.values()}
            return [unit for unit, query in queries.items() if (first_row(self.connection, query)[0] or 0) > 0.5]
        starts = dict(self.connection.execute("SELECT given, start FROM origins").fetchall())
        for ends in origin_ends(self.connection, self.keys, self.measures):
            by_month = {month_index(starts[day]): age for day, age in ends.items()}
            if fitting := [unit for unit in UNIT_MONTHS.values() if lines_up(by_month, unit)]:
                return fitting
        return []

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
            advice = to_set("absent_increments", "zero")
            problem = (
                f"origin {origin} has no increment before age {age}, so its total is unknown. Add the row, or "
                f"{advice} if nothing moved."
            )
            place = Place(file, self.sheets.get(file), row)
            raise Unreadable(place, problem, check="missing_increment", advice=advice)

    def _distinct(self, column: str) -> list[Any]:
        query = f"SELECT DISTINCT {column} FROM typed WHERE {column} IS NOT NULL ORDER BY 1"
        return [value for (value,) in self.connection.execute(query).fetchall()]

    def _note(self, message: str) -> None:
        self.notes.append(self.place.finding("assumed_ages", "info", message))


def _are_counted(ages: list[float]) -> bool:
    """1, 2, 3 or 0, 1, 2."""
    return len(ages) > 1 and ages[0] <= 1 and min(after - before for before, after in pairwise(ages)) == 1
