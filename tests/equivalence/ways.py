"""One question about a book, and the ways of putting it. Everything goes through files, settings and the command."""

import json
import re
import shutil
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from warehouse.kinds import KINDS

WAYS = (
    "filter",  # by `where`, and not in the files
    "as_of",  # by --as-of, and not by cutting the files
    "among_others",  # the segment's neighbours are in the files too
    "fiscal",  # every date is some quarters later
    "thousands",  # some datasets are in thousands
    "foreign",  # some rows are in another currency, at a stated rate
    "renamed",
    "shuffled",
    "appended",  # in several deliveries
    "repeated",  # and some months come twice
)
SEGMENT = "a"
RATE = 0.5


@dataclass(frozen=True)
class Data:
    """A dataset in ones, on the calendar year. `line`, `channel` and `ay` are what questions pick by."""

    kind: str
    rows: pd.DataFrame
    money: tuple = ()
    known_on: str | None = None  # the column that a cut goes by
    periods: dict = field(default_factory=dict)  # the columns that hold a period's first day, and its length
    settings: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Book:
    """In `analyses`, {column} is that column's name, and Amount(x) is money. The first dataset's unit is theirs."""

    datasets: dict
    analyses: dict
    figures: str
    """SQL for `key`, `value` and `is_money`. `$here` picks the segment."""
    cuts: tuple = ()
    """Valuation dates to choose from."""
    first_years: tuple = ()
    """Those that a filter on `ay` may start from."""
    not_by: tuple = ()
    """The ways that are no way of putting its question."""


@dataclass(frozen=True)
class Amount:
    value: float


@dataclass(frozen=True)
class Question:
    book: Book
    cut: pd.Timestamp | None
    channel: str | None
    first_year: int | None

    @classmethod
    def about(cls, book, random):
        def one_of(choices):
            return choices[random.integers(len(choices))] if choices else None

        return cls(book, one_of(book.cuts), one_of(("x", "x", None)), one_of((*book.first_years, None)))


class Refused(Exception):
    pass


def answer(workspace, question, ways, random):
    """The figures by key, with money in ones. With no `ways`, the files hold just what is asked about."""
    shutil.rmtree(workspace.root)
    (workspace.root / "inbox").mkdir(parents=True)
    asking = _Asking(question, ways, random)
    sections = [asking.deliver(workspace, name, data) for name, data in question.book.datasets.items()]
    sections += [_section(name, asking.analysis(given)) for name, given in question.book.analyses.items()]
    workspace.configure(*sections)
    as_of = ("--as-of", f"{asking.moved(question.cut):%Y-%m-%d}") if question.cut and "as_of" in ways else ()
    ended = workspace.command("run", "--no-server", *as_of)
    assert "A fault in Keelmark" not in ended.err, ended.err
    if ended.status:
        raise Refused(" ".join(ended.errors))
    rows = workspace.query(question.book.figures.replace("$here", f"segment = '{SEGMENT}'"))
    if not rows:
        raise Refused(str(workspace.query("SELECT reason FROM latest.refusals")))
    return {row["key"]: row["value"] and row["value"] * (asking.unit if row["is_money"] else 1) for row in rows}


class _Asking:
    def __init__(self, question, ways, random):
        self.question = question
        self.ways = ways
        self.random = random
        self.months_later = int(random.choice([3, 6, 9])) if "fiscal" in ways else 0
        names = list(question.book.datasets)
        in_thousands = random.random(len(names)) < 0.5
        in_thousands[random.integers(max(len(names), 1)) :][:1] = True
        self.units = {
            name: 1000 if "thousands" in ways and is_so else 1 for name, is_so in zip(names, in_thousands, strict=True)
        }
        self.unit = next(iter(self.units.values()), 1000 if "thousands" in ways else 1)
        columns = sorted({column for data in question.book.datasets.values() for column in data.rows})
        self.names = {column: f"field_{place}" if "renamed" in ways else column for place, column in enumerate(columns)}
        self.ours = {name for data in question.book.datasets.values() for name in KINDS[data.kind].fields} | {"origin"}

    def moved(self, day):
        return day + pd.offsets.MonthEnd(self.months_later) if self.months_later else day

    def deliver(self, workspace, name, data):
        rows = self._picked(data)
        settings = {"kind": data.kind, "path": f"inbox/{name}_*.csv", **data.settings}
        if data.money:
            rows = rows.assign(**{column: rows[column] / self.units[name] for column in data.money})
            settings |= {"currency": "EUR", "unit": "thousands" if self.units[name] > 1 else "ones"}
        if data.money and "foreign" in self.ways:
            # A triangle or a premium table has one currency for each origin.
            is_foreign = rows[data.known_on if data.kind != "triangle" else "origin"].dt.year % 2 == 0
            rows = rows.assign(**{column: rows[column].mask(is_foreign, rows[column] / RATE) for column in data.money})
            rows = rows.assign(ccy=np.where(is_foreign, "USD", "EUR"))
            settings["exchange_rates"] = {"USD": RATE}
        if "shuffled" in self.ways:
            rows = rows.sample(frac=1, random_state=self.random)
        files = self._deliveries(rows, data)
        if len(files) > 1:
            settings["delivery"] = "append"
        by_its_end = self.random.random() < 0.5
        for place, part in enumerate(files):
            written = self._written(part, data, by_its_end).rename(columns=self.names)
            workspace.deliver(f"{name}_{place}.csv", written.to_csv(index=False))
        if "renamed" in self.ways:
            settings["columns"] = {column: self.names[column] for column in data.rows if column in self.ours}
        return _section(f"datasets.{name}", self._filled(settings))

    def analysis(self, given):
        settings = dict(given)
        question = self.question
        conditions = [f"{{channel}} = '{question.channel}'"] if question.channel else []
        conditions += [f"{{ay}} >= {question.first_year}"] if question.first_year else []
        if "dataset" in settings and conditions and "filter" in self.ways:
            settings["where"] = " AND ".join(conditions)
        if "year_end" in settings:
            settings["year_end"] = self.months_later or 12
        if "unit" in settings:
            settings["unit"] = "thousands" if self.unit > 1 else "ones"
        return self._filled(settings)

    def _picked(self, data):
        rows, question = data.rows, self.question
        if question.cut and data.known_on and "as_of" not in self.ways:
            rows = rows[rows[data.known_on] <= question.cut]
        if "line" in rows and "among_others" not in self.ways:
            rows = rows[rows["line"] == SEGMENT]
        if "filter" not in self.ways:
            rows = rows[rows["channel"] == question.channel] if question.channel and "channel" in rows else rows
            rows = rows[rows["ay"] >= question.first_year] if question.first_year and "ay" in rows else rows
        return rows

    def _deliveries(self, rows, data):
        if not data.known_on or not {"appended", "repeated"} & set(self.ways):
            return [rows]
        years = rows[data.known_on].dt.year
        first, second = np.sort(self.random.choice(np.unique(years)[1:], 2, replace=False))
        again = first if "repeated" in self.ways else second
        return [rows[years < first], rows[(years >= first) & (years < second)], rows[years >= again]]

    def _written(self, rows, data, by_its_end):
        later = pd.DateOffset(months=self.months_later)
        columns = {}
        for name in rows.select_dtypes("datetime"):
            days = (rows[name] + later).mask(rows[name].dt.is_month_end, self.moved(rows[name]))
            months = data.periods.get(name)
            if months and self.months_later and by_its_end:
                columns[name] = days + pd.offsets.MonthEnd(months)
            elif months == 12 and not self.months_later:
                columns[name] = days.dt.year
            elif months == 3:
                columns[name] = days.dt.to_period("Q")
            else:
                columns[name] = days.dt.to_period("M") if months else days
        return rows.assign(**columns)

    def _filled(self, value):
        if isinstance(value, dict):
            return {self._filled(key): self._filled(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(self._filled, value))
        if isinstance(value, Amount):
            return value.value / self.unit
        if isinstance(value, str):
            return re.sub(r"\{(\w+)\}", lambda name: name[1] if name[1] in self.ours else self.names[name[1]], value)
        return value


def _section(name, settings):
    return f"[{name}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items())


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def with_analyses(book, analyses, figures, not_by=()):
    return replace(book, analyses=book.analyses | analyses, figures=figures, not_by=(*book.not_by, *not_by))
