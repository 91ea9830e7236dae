"""A sheet's cells that are not what they seem: uncalculated formulas, merged cells, and hidden rows and columns."""

import re
from collections.abc import Iterable, Sequence

from keelmark._wording import some_of
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.grid import DeliveredFile
from warehouse.reading.header import Header, match_column
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.titles import TOTAL_LABEL
from warehouse.reading.xlsx import Cell, SheetFacts

Rows = list[list[str]]
Merge = tuple[Cell, Cell]  # its first cell and its last
_SHARED_BY_ROWS = ("premium", "exposure", "threshold", "coverage", "ltv", "credit_score", "age")
_RECALCULATE = "Open the workbook in Excel, let it calculate, and save it."


def uncalculated(source: DeliveredFile, cells: Sequence[Cell]) -> Unreadable:
    row, _ = min(cells)
    problem = f"{_never_calculated(cells)}, so their values are not in the file. {_RECALCULATE}"
    return Unreadable(source.place.at(row + 1), problem, check="uncalculated_formula")


def check_formulas(source: DeliveredFile, header: Header, rows: Rows, facts: SheetFacts) -> list[Finding]:
    """Raises Unreadable if the dataset needs one that has no value. A total row can do without."""
    last = min(source.settings.last_row or len(rows), len(rows))
    within = [(row, at) for row, at in facts.uncalculated if header.row - 1 <= row < last]
    within = [(row, at) for row, at in within if not _is_footer(rows[row], header)]
    within = [(row, at) for row, at in within if (row, at) not in facts.sums or any(rows[row])]
    if needed := [(row, at) for row, at in within if row < header.row or _is_needed(source, header, at)]:
        raise uncalculated(source, needed)
    notes = []
    if within:
        message = f"{_never_calculated(within)}, and are read as empty. {_RECALCULATE}"
        notes.append(source.place.finding("uncalculated_formula", "warning", message))
    if doubtful := [(row, at) for row, at in facts.doubtful_zeros if header.row <= row < last]:
        message = (
            f"{len(doubtful):,} formulas, from {_address(min(doubtful))}, were saved as 0 by a program that does not "
            f"calculate them, and are read as 0. {_RECALCULATE}"
        )
        notes.append(source.place.finding("uncalculated_formula", "warning", message))
    return notes


def fill_merged(source: DeliveredFile, header: Header, rows: Rows, merges: Iterable[Merge]) -> list[Finding]:
    """A label or a date holds for every row that it spans. An amount counts once."""
    filled = []
    once = []
    for (top, at), (bottom, _) in merges:
        if not header.row <= top < min(bottom, len(rows)) or at >= len(header.cells) or not rows[top][at]:
            continue
        spanned = [row for row in rows[top + 1 : bottom + 1] if any(row)]
        if spanned and _is_amount(source, header, at, rows[top][at]):
            once.append((top, at))
        elif spanned:
            filled.append((top, at))
            for row in spanned:
                row[at] = rows[top][at]
    notes = []
    if filled:
        message = f"{len(filled):,} merged cells, from {_address(min(filled))}, hold for each row that they span."
        notes.append(source.place.finding("merged_cells", "info", message))
    if once:
        message = (
            f"{len(once):,} numbers, from {_address(min(once))}, are merged over several rows, and count in the first "
            "alone. If they hold for each, unmerge them and fill them in."
        )
        notes.append(source.place.finding("merged_cells", "warning", message))
    return notes


def hidden_notes(source: DeliveredFile, header: Header, rows: Rows, facts: SheetFacts) -> list[Finding]:
    """They are read, as Excel's SUM reads them. But whoever looks at the sheet sees other totals."""
    last = min(source.settings.last_row or len(rows), len(rows))
    notes = []
    if hidden := sorted(row + 1 for row in facts.hidden_rows if header.row <= row < last and any(rows[row])):
        message = (
            f"{len(hidden):,} rows are hidden or filtered out, this being the first. They were read like the rest. "
            "Delete any that do not belong."
        )
        notes.append(source.place.at(hidden[0]).finding("hidden_rows", "warning", message))
    columns = [at for at, cell in enumerate(header.cells) if cell and any(at in run for run in facts.hidden_columns)]
    if columns:
        message = (
            f"these hidden columns were read like the rest: {some_of([quoted(header.cells[at]) for at in columns])}."
        )
        notes.append(source.place.finding("hidden_columns", "info", message))
    return notes


def _is_footer(row: Sequence[str], header: Header) -> bool:
    """A total; or, under a triangle, a row whose label is no origin."""
    label = next((cell.strip() for cell in row if cell.strip()), "")
    if header.wide_by and label:
        return not any(re.search(r"\d\d|^\d$", cell) for cell in row)
    return TOTAL_LABEL.fullmatch(label) is not None


def _is_needed(source: DeliveredFile, header: Header, at: int) -> bool:
    settings = source.settings
    fields = KINDS[settings.kind].fields
    named = [*fields, *settings.segment_by, *settings.types, *settings.columns, *settings.roles]
    if settings.kind == "claim_transactions":
        named += ["outstanding", "incurred"]
    is_free_form = settings.kind in ("table", "exposures") and at < len(header.cells)
    return is_free_form or at in header.wide or match_column(header.names.get(at, ""), named) is not None


def _is_amount(source: DeliveredFile, header: Header, at: int, cell: str) -> bool:
    settings = source.settings
    name = header.names.get(at, "")
    if field := KINDS[settings.kind].fields.get(name):
        return field.type in ("number", "count") and name not in _SHARED_BY_ROWS
    if match_column(name, settings.segment_by) or re.search(r"(^|_)(id|year|date|month|period)$", name):
        return False
    return at in header.wide or re.fullmatch(r"-?[\d.,]+", cell) is not None


def _never_calculated(cells: Sequence[Cell]) -> str:
    return f"{len(cells):,} formulas, from {_address(min(cells))}, were never calculated"


def _address(cell: Cell) -> str:
    row, column = cell
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"
