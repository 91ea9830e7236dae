"""What the words around a table say: where it lies on a sheet, what it holds, and in what unit."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import PurePath

from keelmark._advice import sentence, to_set
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES, KINDS
from warehouse.reading.dates import readings
from warehouse.reading.grid import CellGrid
from warehouse.reading.header import Header, Row
from warehouse.reading.problems import quoted
from warehouse.reading.shape.figures import cell_at
from warehouse.reading.shape.labels import age_of, period_text
from warehouse.reading.shape.side_by_side import holds_words
from warehouse.reading.titled_measure import TitledMeasure, titled_measure

TOTAL_LABEL = re.compile(r"(grand ?|sub-?)?totals?\b.*|.* totals?|sum(me)?:?|gesamt(summe)?|totaal|totale", re.I)
_ODD_ORIGIN = re.compile(
    r"(?:[a-z]{2} ?)?\d{4}|prior|pre\b", re.I
)  # such as "2023 (est)": to be reported, not left out
_CURRENCY = r"(?:[$£€¥]|\b(?:usd|eur|gbp|chf|jpy|cad|aud|nzd|zar|sek|nok|dkk|inr|cny))"
_UNITS = {
    "thousands": rf"(?:{_CURRENCY}|\(|\bin|^) ?(?:['\u2019]?000['\u2019]?s?|thousands?|k)\b(?![,.]\d)",
    "millions": rf"(?:{_CURRENCY}|\(|\bin|^) ?millions?\b|{_CURRENCY} ?m(?:n|io)?\b",
}
_UNIT = rf"(?:{_CURRENCY} ?)?(?:{'|'.join(_UNITS.values())})|{_CURRENCY}|%|months|[dmy/.-]{{4,10}}"
_UNIT_CELL = re.compile(rf"(?!\d+$)[(\[]?(?:in )?(?:{_UNIT})[)\]]?", re.I)


def is_unit(cell: str) -> bool:
    return _UNIT_CELL.fullmatch(cell.strip()) is not None


def rows_titled(rows: Sequence[Row], title: str) -> dict[int, bool]:
    """The rows with a cell that holds `title`, counted from 1, and whether that is all the cell holds."""
    wanted = _plain(title)
    found = {}
    for number, row in enumerate(rows, 1):
        cells = [_plain(cell) for cell in row if cell.strip()]
        holding = [at for at, cell in enumerate(cells) if wanted in cell and holds_words(cell, wanted)]
        if not holding:
            continue
        # In a header only a corner is a title. "Incurred" at the end heads a column beside some other triangle.
        is_heading = [bool(age_of(cell) or readings(cell)) for cell in cells]
        is_corner = any(
            at == 0 or (is_heading[at + 1 : at + 3] == [True, True] and is_heading[at - 1]) for at in holding
        )
        if sum(is_heading) <= 2 or is_corner:
            found[number] = wanted in cells
    return found


def last_row_of(rows: Sequence[Row], header: Header) -> int:
    """Of a triangle that others may follow. A heading among its rows does not end it, since new origins follow that."""
    at = next((at for at, name in header.names.items() if name == header.down), 0)
    seen = set[str]()
    last = None
    is_after_gap = False
    last_labelled = header.row
    for number, row in enumerate(rows[header.row :], header.row + 1):
        label = cell_at(row, at)
        if not any(map(str.strip, row)):
            is_after_gap = bool(seen)
        elif period_text(label) or age_of(label) or re.fullmatch(r"\d[\d/.-]*", label):
            if last and label in seen:
                break
            seen.add(label)
            last_labelled = number
            last = None
            is_after_gap = False
        elif not last and _ODD_ORIGIN.match(label) and any(re.search(r"\d", cell) for cell in row[at + 1 :]):
            is_after_gap = False
        elif is_after_gap and not last and not TOTAL_LABEL.fullmatch(label):
            last = number - 1
        elif seen and not last and all(cell_at(row, place) == header.cells[place] for place in header.wide):
            last = last_labelled  # the next triangle's header, with no blank row before it
    return last or len(rows)


def measure_in_title(grid: CellGrid) -> str | None:
    titled = _titled_measure(grid, with_file_name=True)
    return titled.measures[0] if titled else None


def _titled_measure(grid: CellGrid, *, with_file_name: bool) -> TitledMeasure | None:
    """The table's own words count for more than its sheet's name, and that for more than its file's."""
    headings = " ".join(grid.header.cells[at] for at in grid.header.wide)
    file_name = PurePath(grid.source.file).name if with_file_name else ""
    return titled_measure([headings, " ".join(title_of(grid)), grid.source.sheet or "", file_name])


def _doubts_on_measure(grid: CellGrid, measure: str) -> Iterator[Finding]:
    is_given = grid.source.settings.measure is not None
    titled = _titled_measure(grid, with_file_name=not is_given)
    if titled is None or measure not in DEVELOPING_MEASURES:
        return
    if measure not in titled.measures:
        said = titled.measures[0]
        message = f"it was read as {measure}, but its title or its sheet's name says {said}. Check which it holds."
        yield grid.source.place.finding("measure_against_title", "warning", message)
    elif not is_given and not titled.is_clear:
        advice = to_set("measure", *titled.measures)
        message = f"{quoted(titled.words)} leaves open what it holds, and it was read as {measure}. {sentence(advice)}"
        yield grid.source.place.finding("measure_against_title", "warning", message, advice=advice)


def contradictions(grid: CellGrid, measure: str | None, units_row: Row) -> Iterator[Finding]:
    """Where the file seems to contradict the dataset's settings. `measure` is what a wide triangle was read as."""
    place = grid.source.place
    settings = grid.source.settings
    if measure:
        yield from _doubts_on_measure(grid, measure)
    cells = [cell for cell in (*title_of(grid), *units_row) if not cell.isdecimal()]
    said = {unit: cell for cell in cells for unit, words in _UNITS.items() if re.search(words, cell, re.I)}
    if len(said) == 1 and settings.unit not in said and KINDS[settings.kind].dated_by:
        ((unit, cell),) = said.items()
        advice = to_set("unit", unit)
        message = (
            f"{quoted(cell)} suggests amounts in {unit}, but they are taken as {settings.unit or 'ones'}. "
            f"If they are in {unit}, {advice}."
        )
        yield place.finding("unit_against_title", "warning", message, advice=advice)
    if _goes_on(grid):
        message = "the table seems to go on here, after last_row. If it has grown, correct last_row."
        yield place.at((settings.last_row or 0) + 1).finding("rows_after_last_row", "warning", message)


def _goes_on(grid: CellGrid) -> bool:
    dated = [
        at for at, name in grid.header.names.items() if name in ("origin", KINDS[grid.source.settings.kind].dated_by)
    ]
    return any(readings(row[at]) for row in grid.below[:1] for at in dated if at < len(row))


def title_of(grid: CellGrid) -> list[str]:
    """The cells above the header, as far up as any other table."""
    own = takewhile(lambda row: sum(bool(re.fullmatch(r"[-\d., ]*\d", cell)) for cell in row) < 2, reversed(grid.above))
    return [cell.strip() for row in own for cell in row[grid.header.title_columns] if cell.strip()]


def _plain(text: str) -> str:
    return " ".join(text.lower().split())
