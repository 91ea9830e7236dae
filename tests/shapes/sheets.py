"""Random books, and the many ways in which people lay one out."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import xlsxwriter

WORDS = ["One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten", "Eleven"]


@dataclass
class Book:
    totals: np.ndarray  # by origin and age; NaN is the future
    months: int
    first_year: int
    premium: np.ndarray

    @property
    def reserve(self):
        return chain_ladder(self.totals)


def chain_ladder(totals):
    square = totals.copy()
    for age in range(1, square.shape[1]):
        known = ~np.isnan(totals[:, age])
        square[~known, age] = square[~known, age - 1] * totals[known, age].sum() / totals[known, age - 1].sum()
    return square[:, -1].sum() - sum(row[~np.isnan(row)][-1] for row in totals)


def random_book(random):
    origins = int(random.integers(4, 12))
    ages = origins if random.random() < 0.7 else int(random.integers(4, origins + 1))
    shares = random.uniform(0.35, 0.6) ** np.arange(ages)
    size = 10 ** random.uniform(3, 6)
    movements = size * np.outer(random.uniform(0.9, 1.1, origins), shares) * random.uniform(0.9, 1.1, (origins, ages))
    totals = np.ceil(movements + 1).cumsum(axis=1)
    totals[np.add.outer(range(origins), range(ages)) >= origins] = np.nan
    premium = np.round(size * random.uniform(3, 4, origins))
    return Book(totals, int(random.choice([12, 12, 6, 3])), int(random.integers(1995, 2012)), premium)


@dataclass
class Sheet:
    """A book as one person wrote it. `choices` says how."""

    book: Book
    random: np.random.Generator
    choices: dict = field(default_factory=dict)

    def pick(self, name, *options):
        if name not in self.choices:
            self.choices[name] = options[self.random.integers(len(options))]
        return self.choices[name]

    def sometimes(self, name):
        return self.pick(name, False, False, True)

    def written(self):
        """A file's name and its content."""
        layout = self.pick("layout", "wide", "wide", "wide", "turned", "turned", "long", "bare")
        self.pick("by", *(["age"] if layout == "bare" else ["age", "age", "valuation"]))
        self.pick("cells", "totals", "totals", "movements", *(["ratios"] if layout == "wide" else []))
        rows = {"wide": self.wide, "turned": self.turned, "long": self.long, "bare": self.bare}[layout]()
        if self.pick("file", ",", ";", "\t", "xlsx") == "xlsx":
            return "book.xlsx", as_workbook(rows)
        text = io.StringIO()
        width = max(map(len, rows))
        csv.writer(text, delimiter=self.choices["file"]).writerows([*row, *[""] * (width - len(row))] for row in rows)
        return "book.csv", text.getvalue().encode()

    def period(self, number, styles):
        year, part = divmod(number, 12 // self.book.months)
        year += self.book.first_year
        if self.book.months == 12:
            style = self.pick("years", "{0}", "{0}", "{0}/{1:02}", "{0}-{1:02}", "{0}/{2}", *styles)
            return style.format(year, (year + 1) % 100, year + 1)
        letter = "H" if self.book.months == 6 else "Q"
        wraps = len(self.book.totals) > 4
        style = self.pick("parts", "{0}{1}{2}", "{1}{2} {0}", *(["{0}-0{2}"] if wraps else []))
        return style.format(year, letter, part + 1)

    def origin(self, number):
        is_by_age = self.choices["by"] == "age"
        if is_by_age and self.choices["layout"] != "turned" and self.pick("numbered", *[False] * 5, True):
            back = len(self.book.totals) - 1 - number
            return {"1": number + 1, "0": number, "N": f"N-{back}" if back else "N"}[self.pick("from", "1", "0", "N")]
        return self.period(number, ["AY {0}", "UY{0}"] if is_by_age else [])

    def development(self, number):
        is_last = number == self.columns - 1
        if self.choices["by"] == "valuation":
            return self.period(number, []) + (" (unaudited)" if is_last and self.sometimes("remark") else "")
        months = (number + 1) * self.book.months
        styles = {
            "months": months,
            "12m": f"{months}m",
            "from 1": number + 1,
            "from 0": number,
            "dev": f"Dev {number + 1}",
        }
        if self.book.months == 12:
            styles["later"] = f"{WORDS[number - 1]} year{'s' * (number > 1)} later" if number else "At end of year"
            styles["year"] = f"Year {number + 1}"
        if self.book.months == 3:
            styles["quarter"] = f"Q{number + 1}"
        style = self.pick("ages", *styles)
        return f"{months}+" if style == "months" and is_last and self.sometimes("plus") else styles[style]

    @property
    def columns(self):
        return self.book.totals.shape[self.choices["by"] == "age"]

    def cell(self, origin, column):
        totals = self.book.totals[origin]
        age = column - origin if self.choices["by"] == "valuation" else column
        cells = self.choices["cells"]
        if age < 0:
            return self.pick("before", "", 0, "XXX", "-")
        if age >= len(totals):
            return ""
        if np.isnan(totals[age]):
            filler = self.pick("future", "", "", 0, "-", "x", "NA", *(["repeat"] if cells != "movements" else []))
            return self.cell(origin, column - 1) if filler == "repeat" else filler
        if cells == "ratios":
            return float(totals[age] / self.book.premium[origin])
        value = int(totals[age] - (totals[age - 1] if cells == "movements" and age else 0))
        return f"${value:,}" if self.sometimes("dressed") else value

    def order(self, name, count):
        order = self.pick(name, "rising", "rising", "rising", "falling", "shuffled")
        return {"rising": range(count), "falling": range(count)[::-1], "shuffled": self.random.permutation(count)}[
            order
        ]

    def titled(self, rows):
        title = {"ratios": "Paid loss ratios", "movements": "Incremental paid", "totals": "Paid claims"}
        if self.choices["cells"] == "ratios" or self.sometimes("title"):
            rows = [["Motor"], [title[self.choices["cells"]]], *rows]
        if self.sometimes("note"):
            rows = [*rows, [], ["Source: claims system"]]
        return [["", *row] for row in rows] if self.sometimes("indented") else rows

    def wide(self):
        columns = self.order("columns", self.columns)
        has_premium = self.choices["cells"] == "ratios" or self.sometimes("premium")
        after = ["Ultimate"] * self.sometimes("ultimate")
        before = [self.pick("corner", "origin", "Accident year", ""), *["Earned premium"] * has_premium]
        blank = [""] * has_premium
        headings = [self.development(int(column)) for column in columns]
        rows = [[*before, *headings, *after]]
        if has_premium and self.sometimes("two rows"):
            rows = [[*before, "Development"], ["", "", *headings, *after]]
        if self.sometimes("prior"):
            rows.append(
                [self.pick("prior label", "Prior", "1990 & prior"), *blank, *(9000 + 70 * at for at in columns)]
            )
        for origin in self.order("rows", len(self.book.totals)):
            premium = [int(self.book.premium[origin])] * has_premium
            cells = [self.cell(origin, column) for column in columns]
            rows.append([self.origin(int(origin)), *premium, *cells, *[98_765 + int(origin)] * len(after)])
        if self.sometimes("factors"):
            rows += [[]] * self.sometimes("gap")
            rows += [[label, *blank, *[1.25] * (self.columns - 1)] for label in ("3-yr average", "Selected LDF")]
        return self.titled(rows)

    def turned(self):
        origins = self.order("columns", len(self.book.totals))
        rows = [[self.pick("corner", "Accident year", "Development", ""), *(self.origin(int(at)) for at in origins)]]
        rows += [["Estimate of claims:"]] * self.sometimes("subheading")
        for column in self.order("rows", self.columns):
            rows.append([self.development(int(column)), *(self.cell(origin, column) for origin in origins)])
        rows += [["Cumulative payments", *(500 + int(at) * 37 for at in origins)]] * self.sometimes("payments")
        return self.titled(rows)

    def long(self):
        self.choices |= {"before": self.pick("before", "", 0), "future": self.pick("future", "", "", 0)}
        cells = [
            [self.origin(origin), self.development(column), self.cell(origin, column)]
            for origin in range(len(self.book.totals))
            for column in range(self.columns)
        ]
        cells = [row for row in cells if row[2] != ""]
        return [
            ["origin", self.pick("heading", self.choices["by"], "age"), "paid"],
            *(cells[at] for at in self.order("rows", len(cells))),
        ]

    def bare(self):
        rows = [[self.cell(origin, age) for age in range(self.columns)] for origin in range(len(self.book.totals))]
        if self.book.months == 12 and self.sometimes("labelled"):
            rows = [[self.book.first_year + origin, *row] for origin, row in enumerate(rows)]
        return rows


def as_workbook(rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return content.getvalue()
