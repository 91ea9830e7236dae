"""Labels and cells that a wide triangle leaves to the eye: said once for a group, split in two, or left blank."""

import re
from dataclasses import replace

from keelmark._advice import to_set
from warehouse.database import first_row, literal
from warehouse.kinds import DEVELOPING_MEASURES, KINDS
from warehouse.reading.grid import CellGrid
from warehouse.reading.problems import quoted

# By the word in a column's heading: the letter that a period is spelt with, and how the cells number it.
_PARTS_OF_A_YEAR = {
    "quarter|qtr|q": ("Q", "(?i)(?:q|qtr|quarter)? ?0?([1-4])(?:q|[.]0)?"),
    "half|half_year": ("H", "(?i)h? ?([12])(?:h|[.]0)?"),
    "month": ("M", "(?i)m? ?0?([1-9]|1[0-2])(?:[.]0)?"),
}
_OF_ORIGIN = "(?:(?:accident|acc|origin|underwriting|uw|loss|policy|report)_?)?"


def spelt_out(grid: CellGrid) -> CellGrid:
    """With every row of a wide triangle labelled in full."""
    header = grid.header
    origin = next((at for at, name in header.names.items() if name == "origin"), None)
    if header.wide_by not in ("age", "valuation") or origin is None:
        return grid
    fields = KINDS["triangle"].fields
    further = [at for at, name in header.names.items() if at < min(header.wide) and name not in fields]
    for at in further:
        grid = _with_part_of_year(grid, origin, at)
    for at in further:
        if at < origin:
            grid = _with_group_labels(grid, at, origin)
    return _with_first_age(grid, origin)


def _with_part_of_year(grid: CellGrid, origin: int, at: int) -> CellGrid:
    """A year in one column, and its quarter in another."""
    name = grid.header.names[at]
    parts = [part for words, part in _PARTS_OF_A_YEAR.items() if re.fullmatch(f"{_OF_ORIGIN}(?:{words})", name)]
    segments = [segment.lower() for segment in grid.source.settings.segment_by]
    if not parts or name in segments or grid.header.cells[at].lower() in segments:
        return grid
    ((letter, spelling),) = parts
    part = f"nullif(regexp_extract({_text(at)}, {literal(f'^{spelling}$')}, 1), '')"
    if first_row(grid.source.connection, f"SELECT count(DISTINCT {part}) FROM {grid.relation}")[0] < 2:
        return grid
    # The year is often given for its first quarter only. It does not carry past a first quarter that lacks it.
    carried = f"last_value(coalesce({_text(origin)}, if({part} = '1', '', NULL)) IGNORE NULLS) OVER (ORDER BY _row)"
    year = f"nullif(regexp_extract({carried}, '(?i)^(?:[a-z]{{2}} ?)?([0-9]{{4}})(?:[.]0)?$', 1), '')"
    label = f"coalesce({year} || '{letter}' || {part}, {_text(origin)})"
    if not first_row(
        grid.source.connection, f"SELECT count(label) FROM (SELECT {year} || {part} AS label FROM {grid.relation})"
    )[0]:
        return grid
    headings = " and ".join(quoted(grid.header.cells[each]) for each in (origin, at))
    return _changed(grid, origin, label, f"Its origins are named by {headings} together.")


def _with_group_labels(grid: CellGrid, at: int, origin: int) -> CellGrid:
    """As a pivot table has them: each label once, on the first of its origins."""
    is_origin = _is_origin(origin)
    query = (
        f"SELECT count(*), count(DISTINCT origin), count(label), count(DISTINCT label), first(label ORDER BY _row) "
        f"FROM (SELECT _row, {_text(at)} AS label, {_text(origin)} AS origin FROM {grid.relation} WHERE {is_origin})"
    )
    rows, origins, labelled, labels, first = first_row(grid.source.connection, query)
    if first is None or labels < labelled or labelled == rows or origins == rows:
        return grid
    carried = f"last_value(if({is_origin}, {_text(at)}, NULL) IGNORE NULLS) OVER (ORDER BY _row)"
    words = f"Each label in column {quoted(grid.header.cells[at])} holds for the rows under it too."
    return _changed(grid, at, f"if({is_origin}, {carried}, {_text(at)})", words)


def _with_first_age(grid: CellGrid, origin: int) -> CellGrid:
    """Where no origin has a claim in its first period, that column is often left blank."""
    header = grid.header
    settings = grid.source.settings
    is_open = settings.delivery == "replace" and settings.absent_increments == "unknown"
    develops = (settings.measure or "paid") in DEVELOPING_MEASURES
    if header.wide_by != "age" or len(header.wide) < 3 or not is_open or not develops:
        return grid
    first, second = sorted(header.wide, key=lambda at: int(header.wide[at]))[:2]
    counts = f"SELECT count({_text(first)}), count({_text(second)}) FROM {grid.relation} WHERE {_is_origin(origin)}"
    in_first, in_second = first_row(grid.source.connection, counts)
    if in_first or in_second < 2:
        return grid
    heading = quoted(header.cells[first])
    advice = to_set("absent_increments", "zero")
    message = (
        f"column {heading} is blank for every origin, and was read as 0. If its amounts were lost, deliver them. "
        f"If nothing had moved by then, {advice}."
    )
    note = grid.source.place.at(header.row).finding("blank_first_age", "warning", message, advice=advice)
    grid = replace(grid, notes=[*grid.notes, note])
    return _changed(grid, first, f"if({_is_origin(origin)}, '0', {_text(first)})", f"Column {heading} was read as 0.")


def _is_origin(at: int) -> str:
    return f"coalesce(regexp_matches({_text(at)}, '[0-9]'), false)"


def _text(at: int) -> str:
    return f"tidy(c{at}::VARCHAR)"


def _changed(grid: CellGrid, at: int, cell: str, words: str) -> CellGrid:
    header = replace(grid.header, words=(*grid.header.words, words))
    return replace(grid, header=header, relation=f"(SELECT * REPLACE ({cell} AS c{at}) FROM {grid.relation})")
