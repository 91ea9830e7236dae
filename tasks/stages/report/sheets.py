"""Writing tables to worksheets: numbers as numbers with a format, and text as text whatever it looks like."""

import io
import math
import re
from datetime import date
from typing import Any

from xlsxwriter import Workbook

from tasks.stages.report.blocks import Grid, GridColumn, Style
from tasks.stages.report.numbers import decimals, errors_of
from warehouse.spreadsheet import FORMULA

LAST_ROW = 1_000_000
LONGEST_NAME = 31
LONGEST_TEXT = 32_000  # Excel allows a little more of each
NARROWEST = 12
WIDEST = 44
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "bold": {"bold": True},
    "soft": {"font_color": "#5B6B7B"},
    "link": {"font_color": "#1F5F8B", "underline": 1},
    "head": {"bold": True, "bottom": 1, "bg_color": "#E8EDF1", "text_wrap": True},
    "total": {"bold": True, "top": 1},
}


def _number_format(style: Style, places: int) -> str:
    if style == "plain":
        return "General"
    digits = f"#,##0.{'0' * places}" if places > 0 else "#,##0"
    return f"{digits}%" if style.endswith("percent") else digits


class Sheets:
    def __init__(self, title: str, about: str) -> None:
        self.about = about
        self.titles: dict[str, str] = {}  # by the sheet's name
        self._file = io.BytesIO()
        self._workbook = Workbook(self._file, {"in_memory": True})
        self._workbook.set_properties({"title": title})
        self._formats: dict[tuple[Any, ...], Any] = {}

    def sheet(self, name: str, title: str, *remarks: str) -> "Sheet":
        name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:LONGEST_NAME]
        if name.lower() in map(str.lower, self.titles):
            number = f" {len(self.titles) + 1}"
            name = name[: LONGEST_NAME - len(number)] + number
        self.titles[name] = title
        return Sheet(self, self._workbook.add_worksheet(name), title, remarks)

    def format(self, look: str, **options: Any) -> Any:
        key = (look, *options.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(_LOOKS[look] | {"valign": "top"} | options)
        return self._formats[key]

    def finish(self) -> bytes:
        self._workbook.close()
        return self._file.getvalue()


class Sheet:
    """Tables one under another."""

    def __init__(self, book: Sheets, worksheet: Any, title: str, remarks: tuple[str, ...]) -> None:
        self._book = book
        self._worksheet = worksheet
        self._row = 0
        self._widths: dict[int, int] = {}
        self._is_full = False
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)
        worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # an origin or an id is a label
        self._line(title, "title")
        for remark in (book.about, *remarks):
            self._line(remark, "soft")

    def remark(self, text: str) -> None:
        self._row += 1
        self._line(text, "plain")

    def table(self, grid: Grid) -> None:
        if not grid.rows or self._is_full:
            return
        fields = [field for field in grid.fields if field.style != "shape"]
        self._row += 1
        self._line(grid.title, "bold")
        for place, field in enumerate(fields):
            self._text(place, field.title, "head", align="left" if field.style == "text" else "right")
            self._widen(place, fields, grid)
        self._row += 1
        rows = grid.rows[: max(LAST_ROW - self._row, 0)]
        for row, errors in zip(rows, errors_of(grid), strict=False):
            look = "total" if grid.total_last and row is grid.rows[-1] else "plain"
            for place, field in enumerate(fields):
                style = row.get("style", field.style) if field.style == "amount" else field.style
                self._cell(place, row[field.key], style, errors[field.key], look)
            self._row += 1
        self._is_full = len(rows) < len(grid.rows)
        if caption := "The sheet is full. The rest is in the warehouse." if self._is_full else grid.caption:
            self._line(caption, "soft")

    def contents(self) -> None:
        self._row += 1
        self._line("Sheets", "bold")
        for name, title in list(self._book.titles.items())[1:]:
            self._worksheet.write_url(self._row, 0, f"internal:'{name}'!A1")
            self._line(title, "link")

    def _line(self, text: str, look: str) -> None:
        self._text(0, text, look)
        self._row += 1

    def _cell(self, place: int, value: Any, style: Style, error: float | None, look: str) -> None:
        if value is None or value == "":
            return
        if isinstance(value, bool):
            self._text(place, "yes" if value else "no", look)
        elif style == "date":
            form = self._book.format(look, num_format="yyyy-mm-dd")
            self._worksheet.write_datetime(self._row, place, date.fromisoformat(value[:10]), form)
        elif style == "text" or isinstance(value, str):
            self._text(place, str(value), look, **({"text_wrap": True} if len(str(value)) > WIDEST else {}))
        elif math.isinf(value):
            self._text(place, "infinite", look, align="right")
        else:
            form = self._book.format(look, num_format=_number_format(style, decimals(value, style, error)))
            self._worksheet.write_number(self._row, place, value, form)

    def _text(self, place: int, text: str, look: str, **options: Any) -> None:
        if FORMULA.match(text):
            options["quote_prefix"] = True  # so that it stays text when the cell is edited
        if text.startswith("<r>"):
            text = f"\N{WORD JOINER}{text}"  # XlsxWriter would take it for markup of its own, and not escape it
        self._worksheet.write_string(self._row, place, text[:LONGEST_TEXT], self._book.format(look, **options))

    def _widen(self, place: int, fields: list[GridColumn], grid: Grid) -> None:
        field = fields[place]
        rows = grid.rows[: grid.limit]
        lengths = (
            len(f"{value:,.2f}" if isinstance(value, float) else str(value or ""))
            for value in (row[field.key] for row in (*rows, grid.rows[-1]))
        )
        width = min(max(*lengths, NARROWEST), WIDEST) + 2
        if width > self._widths.get(place, 0):
            self._widths[place] = width
            self._worksheet.set_column(place, place, width)
