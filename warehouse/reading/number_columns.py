"""Deciding a column's decimal mark from all its values."""

from dataclasses import dataclass

from keelmark._advice import Advice, sentence, to_set
from warehouse.database import Connection, first_row, identifier, sql
from warehouse.findings import Finding
from warehouse.money import CURRENCY_SIGNS
from warehouse.reading.column import Reading, Seen
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells

MARK_NAMES = {".": "point", ",": "comma"}
NOT_DOLLARS = {"EUR", "GBP", "CHF", "JPY", "INR", "CNY", "DKK", "SEK", "NOK", "PLN", "CZK", "ZAR"}


@dataclass(frozen=True)
class NumberColumn:
    """The forms found in a column of text; `sql/cells.sql` names them."""

    connection: Connection
    cells: Cells
    name: str
    whole: bool
    forms: dict[str, Seen]
    plain: bool  # a cast reads every cell
    symbols: dict[str, int]  # each currency sign, and the row where it first occurs

    @classmethod
    def survey(cls, connection: Connection, cells: Cells, name: str, *, whole: bool) -> "NumberColumn":
        column = identifier(name)

        def forms_by(macro: str) -> list[tuple[str, str | None, int, int]]:
            return connection.execute(sql("number_forms", column=column, macro=macro, cells=cells.relation)).fetchall()

        found = forms_by("plain_form")  # far cheaper to plan and to run, and all that a clean file needs
        if any(form == "dressed" for form, *_ in found):
            found = forms_by("number_form")
        forms: dict[str, Seen] = {}
        symbols: dict[str, int] = {}
        for dressed_form, symbol, count, row in found:
            form = dressed_form.removeprefix("dressed ")
            forms[form] = forms.get(form, Seen(0, row)) + Seen(count, row)
            if symbol and form != "text":
                symbols.setdefault(symbol, row)
        plain = not any(form.startswith(("dressed", "text")) for form, *_ in found)
        return cls(connection, cells, name, whole, forms, plain, symbols)

    @property
    def holds_numbers(self) -> bool:
        """Whether a column of no declared type is one of numbers, not of words or codes."""
        return bool(self.forms.keys() - {"missing"}) and not self.forms.keys() & {"text", "code"}

    @property
    def proven(self) -> str | None:
        """The mark that some cell can only be read with."""
        marks = [mark for mark, name in MARK_NAMES.items() if name in self.forms]
        if len(marks) == 1:
            return marks[0]
        # A count of 1,912 has no decimals; 12.000 may be twelve, though.
        separators = {_separator(form) for form in self._undecided if not form.endswith("000")}
        return _other(separators.pop()) if self.whole and not marks and len(separators) == 1 else None

    @property
    def currencies(self) -> dict[str, int]:
        """Those that the cells name, each with the row where it first occurs, in that order."""
        found: dict[str, int] = {}
        for symbol, row in self.symbols.items():
            found.setdefault(CURRENCY_SIGNS.get(symbol, symbol), row)
        return found

    def reading(self, settings: ReadSettings, neighbours: set[str], first_currency: str) -> Reading:
        """`neighbours` are the marks that other columns prove. `first_currency` is this column's in any file."""
        declared = settings.currency or ""
        self._require_currency(declared if len(declared) == 3 else first_currency)
        mark, notes = (settings.decimal, []) if settings.decimal else self._decide(neighbours)
        column = identifier(self.name)
        if self.plain and (mark == "." or not self.forms.keys() - {"missing", "small", "large"}):
            return Reading(f"{column}::DOUBLE", notes=notes)
        value = f"read_number({column}, '{mark}')"
        misfits = self.forms.keys() & {"text", MARK_NAMES[_other(mark)]}
        expected = f"a number with a decimal {MARK_NAMES[mark]}" if misfits - {"text"} else "a number"
        return Reading(
            value, f"{value} IS NULL AND NOT is_missing({column})" if misfits else None, expected, notes=notes
        )

    @property
    def _undecided(self) -> dict[str, Seen]:
        return {form: seen for form, seen in self.forms.items() if form.startswith("either")}

    def _decide(self, neighbours: set[str]) -> tuple[str, list[Finding]]:
        if "point" in self.forms and "comma" in self.forms:
            odd, usual = sorted(",.", key=lambda m: (self.forms[MARK_NAMES[m]].count, -self.forms[MARK_NAMES[m]].row))
            advice = to_set("decimal", usual)
            raise self._stop(
                self.forms[MARK_NAMES[odd]].row,
                f"has a decimal {MARK_NAMES[odd]}, but other rows use a {MARK_NAMES[usual]}. Correct the cell, "
                f"or {advice} to list every such cell.",
                advice=advice,
            )
        if self.proven or not self._undecided:
            return self.proven or ".", []
        row = min(seen.row for seen in self._undecided.values())
        hints = self._hints(neighbours)
        if len(hints) != 1:
            advice = to_set("decimal", ".", ",")
            problem = "may have three decimals or grouped thousands, and nothing in the file settles it."
            raise self._stop(row, f"{problem} {sentence(advice)}", advice=advice)
        ((mark, reason),) = hints.items()
        if neighbours == {mark}:
            return mark, []
        advice = to_set("decimal", _other(mark))
        message = (
            f"{self._cell(row)} was read with a decimal {MARK_NAMES[mark]}, since {reason}. If that is wrong, {advice}."
        )
        return mark, [self.cells.place.at(row).finding("assumed_decimal", "info", message, self.name, advice=advice)]

    def _hints(self, neighbours: set[str]) -> dict[str, str]:
        """The marks that something short of proof points to. Hints that disagree settle nothing."""
        hints = dict.fromkeys(neighbours, "other columns use it")
        separators = {_separator(form) for form in self._undecided}
        if len(separators) > 1:
            return hints
        # Decimals come padded (267.000) or trimmed (1.97); 267 beside 1.970 is neither.
        if "small" in self.forms and "large" not in self.forms and any(f.endswith("0") for f in self._undecided):
            hints[_other(separators.pop())] = "the separator comes with the thousands alone"
        if not neighbours and self.symbols.keys() & {"$", "US$", "£"}:
            hints["."] = "dollars and pounds are written so"
        elif not neighbours and self.cells.usual_decimal:
            hints[self.cells.usual_decimal] = "this format of file is written so"
        return hints

    def _require_currency(self, expected: str) -> None:
        """A bare "$" may be any dollar."""
        for currency, row in self.currencies.items():
            pair = {currency, expected}
            codes = {name for name in pair if len(name) == 3 and name.isupper()}
            if len(codes) == 2 or (pair - codes and "$" in "".join(pair - codes) and codes & NOT_DOLLARS):
                raise self._stop(
                    row, f"is not in {expected} like the rest. Convert it to that currency.", "mixed_currency"
                )

    def _cell(self, row: int) -> str:
        column = identifier(self.name)
        # A wide triangle has many cells to a row: show one with a separator or a sign.
        query = f"SELECT {column} FROM {self.cells.relation} WHERE _row = {row} ORDER BY len({column}) DESC"
        return f"{self.cells.headings[self.name]} {quoted(first_row(self.connection, query)[0])}"

    def _stop(
        self, row: int, problem: str, check: str = "ambiguous_format", advice: Advice | None = None
    ) -> Unreadable:
        place = self.cells.place.at(row)
        return Unreadable(place, f"{self._cell(row)} {problem}", check=check, column=self.name, advice=advice)


def _separator(form: str) -> str:
    """Of a form such as "either,000"."""
    return form.removeprefix("either")[0]


def _other(mark: str) -> str:
    return "," if mark == "." else "."
