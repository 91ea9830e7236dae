"""Parting a grid's data from what people put around it: titles, blank rows, totals and notes."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from keelmark._wording import some_of
from warehouse.database import column_types, first_row, identifier, literal, literals, records
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES, KINDS
from warehouse.reading.grid import CellGrid, DeliveredFile
from warehouse.reading.header import Header, Row
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.shape.cells import SAYS_RATIOS, is_dash, require_known_accumulation
from warehouse.reading.shape.margins import Margins
from warehouse.reading.shape.outline import spelt_out
from warehouse.reading.titles import TOTAL_LABEL, contradictions, is_unit, measure_in_title, title_of

TAIL_ROWS = 30  # how many filled rows at the end may be totals and notes
NOTHING_SET_ASIDE = "SELECT 0::BIGINT AS row_number, '' AS reason, '' AS content WHERE false"


@dataclass(frozen=True)
class Cells:
    """One file's data rows, as delivered."""

    place: Place
    header: Header
    relation: str  # SQL with `_row` and a column for each of `types`
    types: dict[str, str]  # our names to SQL types: VARCHAR, but for Parquet
    headings: dict[str, str]  # our names to theirs
    rows_read: int
    rows: int
    set_aside: str  # SQL with row_number, reason and content
    format: str
    usual_decimal: str | None
    notes: list[Finding] = field(default_factory=list)
    words: tuple[str, ...] = ()  # on a triangle's shape
    title: str = ""  # of a wide triangle
    counts_from_1904: bool = False

    @property
    def file(self) -> str:
        return self.place.file


def sift(grid: CellGrid) -> Cells:
    grid = spelt_out(grid)
    source = grid.source
    header = grid.header
    connection = grid.source.connection
    units = _units_row(grid)
    filler = _filler(header, has_units=bool(units))
    fillers = f"SELECT _row, {filler} AS reason FROM {grid.relation} WHERE reason IS NOT NULL"
    (filler_rows,) = first_row(connection, f"SELECT count(*) FROM ({fillers})")
    filled = f"(FROM {grid.relation} WHERE {filler} IS NULL)" if filler_rows else grid.relation

    margins = Margins(grid, filled)
    filled = _without(filled, margins.around)
    footer, notes = _footer(grid, filled)
    data = _without(f"(FROM {filled} WHERE _row < {min(footer)})" if footer else filled, margins.prior)
    rows, short_rows = first_row(connection, f"SELECT count(*), count(*) FILTER (_short > 0) FROM {data}")
    if not rows:
        raise Unreadable(source.place, "it has a header and no rows. Have it delivered again.", check="empty")
    if short_rows and not header.wide_by:
        _require_whole_rows(grid, data)

    columns = {name: margins.label(name, f"c{at}") for at, name in margins.names.items()}
    headings = {name: header.cells[at] or name for at, name in margins.names.items()}
    measure = None
    title = ""
    if header.wide_by:
        title = _title_with_marks(grid, data)
        require_known_accumulation(title, source.place, source.settings)
        measure = source.settings.measure or measure_in_title(grid) or "paid"
        data = _long_form(grid, data, measure)
        columns = _wide_columns(grid, columns, measure, title)
        columns[header.wide_by] = margins.label(header.wide_by, "heading")
        columns[measure] = "cell"
    renamed = ", ".join(f"{column} AS {identifier(name)}" for name, column in columns.items())
    relation = f"(SELECT _row, {renamed} FROM {data})"
    types = {name: type for name, type in column_types(connection, relation).items() if name != "_row"}
    return Cells(
        source.place,
        header,
        relation,
        types,
        {name: headings.get(name, name) for name in types},
        len(grid.above) + len(grid.below) + first_row(connection, f"SELECT count(*) FROM {grid.relation}")[0],
        rows,
        _set_aside(grid, footer | margins.around | margins.prior, fillers if filler_rows else None),
        grid.format,
        grid.usual_decimal,
        [*grid.notes, *notes, *margins.notes, *contradictions(grid, measure, units)],
        (*header.words, *margins.words, *_columns_left_out(header)),
        title,
        counts_from_1904=grid.counts_from_1904,
    )


def _without(rows: str, numbers: Collection[int]) -> str:
    return f"(FROM {rows} WHERE _row NOT IN ({', '.join(map(str, numbers))}))" if numbers else rows


def _units_row(grid: CellGrid) -> Row:
    """The cells under the header, if each is a unit such as "EUR 000"."""
    texts = ", ".join(f"c{at}::VARCHAR" for at in range(len(grid.header.cells)))
    query = f"SELECT {texts} FROM {grid.relation} WHERE _row = {grid.header.row + 1} LIMIT 1"
    cells = [cell for row in grid.source.connection.execute(query).fetchall() for cell in row if cell and cell.strip()]
    could_be_data = len(cells) == 1 and not KINDS[grid.source.settings.kind].requirements
    return cells if all(map(is_unit, cells)) and not could_be_data else []


def _filler(header: Header, *, has_units: bool) -> str:
    """SQL for why a row is no data, wherever it lies; null for any other."""
    cells = [f"c{at}::VARCHAR" for at in range(len(header.cells))]
    named = {cell: literal(heading) for cell, heading in zip(cells, header.cells, strict=True) if heading}
    blank = f"tidy(concat({', '.join(cells)})) IS NULL"
    if not named:
        return f"CASE WHEN {blank} THEN 'blank row' END"
    first, first_heading = next(iter(named.items()))
    # CASE looks at one column of most rows, where AND would read them all.
    is_data = f"{first} BETWEEN '!' AND '~' AND NOT starts_with({first}, {first_heading})"
    repeats = " AND ".join(f"trim({cell}) = {heading}" for cell, heading in named.items())
    units = f"WHEN _row = {header.row + 1} THEN 'units row'" if has_units else ""
    return (
        f"CASE {units} WHEN {is_data} THEN NULL WHEN {blank} THEN 'blank row' WHEN {repeats} THEN 'repeated header' END"
    )


def _set_aside(grid: CellGrid, footer: dict[int, tuple[str, str]], fillers: str | None) -> str:
    def content(row: Row) -> str:
        return " | ".join(row).strip(" |")

    above = {
        number: ("above the header" if any(map(str.strip, row)) else "blank row", content(row))
        for number, row in enumerate(grid.above, grid.first_row)
    }
    first_below = (grid.source.settings.last_row or 0) + 1
    below = {number: ("after last_row", content(row)) for number, row in enumerate(grid.below, first_below)}
    parts = [NOTHING_SET_ASIDE]
    if fillers:
        parts.append(f"SELECT _row, reason, NULL FROM ({fillers})")
    if listed := above | footer | below:
        values = (f"({row}, {literal(why)}, {literal(text or None)})" for row, (why, text) in listed.items())
        parts.append(f"VALUES {', '.join(values)}")
    return " UNION ALL ".join(parts)


def _title_with_marks(grid: CellGrid, data: str) -> str:
    """The words over a wide triangle. Cells written as percentages say as much as a title could."""
    marked = f"SELECT count(*) FROM {data} WHERE contains(c{min(grid.header.wide)}::VARCHAR, '%')"
    marks = ["loss ratios"] if first_row(grid.source.connection, marked)[0] else []
    corner = grid.header.cells[: min(min(grid.header.wide), 1)]
    return " | ".join([*title_of(grid), *corner, *marks])


def _wide_columns(grid: CellGrid, columns: dict[str, str], measure: str, title: str) -> dict[str, str]:
    """SQL by name, for the columns beside a wide triangle."""
    # Beside a triangle, a column headed "Incurred" has one figure for each origin, and is not that at every age.
    beside = (*DEVELOPING_MEASURES, measure)
    named = {f"{name}_in_file" if name in beside else name: at for name, at in columns.items()}
    premiums = [name for name in named if "premium" in name]
    holds_ratios = grid.source.settings.cells in ("ratios", "percentages") or SAYS_RATIOS.search(title)
    if holds_ratios and len(premiums) == 1:
        named["premium"] = named.pop(premiums[0])
    return {grid.header.down: "_number::VARCHAR"} | named if grid.header.down not in named else named


def _long_form(grid: CellGrid, data: str, measure: str) -> str:
    """A row for each filled cell. Empty ones come too where an empty origin would otherwise go unseen."""
    wide = grid.header.wide
    stored = column_types(grid.source.connection, grid.relation)
    cast = "::VARCHAR" if any(stored[f"c{at}"] == "VARCHAR" for at in wide) else ""
    cells = ", ".join(f"c{at}{cast}" for at in wide)
    if grid.header.down not in grid.header.names.values():
        data = f"(SELECT *, row_number() OVER (ORDER BY _row) AS _number FROM {data})"
    unnested = f"SELECT *, unnest({literals(wide.values())}) AS heading, unnest([{cells}]) AS cell FROM {data}"
    is_crossed = "regexp_full_match(cell::VARCHAR, ' *[xX]+ *')"
    uncrossed = f"SELECT * REPLACE (if({is_crossed}, NULL, cell) AS cell) FROM ({unnested})"
    origin = "heading" if grid.header.wide_by == "origin" else "_row"
    is_empty = f"bool_and(is_missing(cell::VARCHAR)) OVER (PARTITION BY {origin})"
    is_wanted = f"{is_dash('cell', grid.source.settings)} OR {is_empty}"  # the layout keeps one of the empty cells
    if measure not in DEVELOPING_MEASURES:
        is_wanted = f"heading = {literal(next(iter(wide.values())))} AND {is_empty}"
    return f"(FROM ({uncrossed}) QUALIFY NOT is_missing(cell::VARCHAR) OR {is_wanted})"


def _columns_left_out(header: Header) -> list[str]:
    after = [
        quoted(header.cells[at]) for at in header.names if header.wide and at > max(header.wide) and header.cells[at]
    ]
    return [f"Not part of the triangle: {some_of(after, 10)}."] if after else []


def _require_whole_rows(grid: CellGrid, data: str) -> None:
    """A short row has lost a cell somewhere, so the rest may sit in the wrong columns.

    Some writers leave out the empty cells that end a row. Then no row ends in an empty cell, several are
    short, and all is well.
    """
    source = grid.source
    short, first = first_row(source.connection, f"SELECT count(*), min(_row) FROM {data} WHERE _short > 0")
    width = len(grid.header.cells)
    padded = f"SELECT count(*) FROM {data} WHERE _short = 0 AND tidy(c{width - 1}) IS NULL"
    if short < 3 or first_row(source.connection, padded)[0]:
        (missing,) = first_row(source.connection, f"SELECT _short FROM {data} WHERE _row = {first}")
        problem = (
            f"it has {width - missing} cells where the header has {width}, so the file may be cut short or a "
            "cell lost. Complete the row; an empty cell still needs its delimiter."
        )
        raise Unreadable(source.place.at(first), problem, check="ragged_row")


def _footer(grid: CellGrid, filled: str) -> tuple[dict[int, tuple[str, str]], list[Finding]]:
    """The totals and notes that end the table: row number to reason and content."""
    source = grid.source
    width = len(grid.header.cells)
    texts = ", ".join(f"c{at}::VARCHAR" for at in range(width))
    tidied = f"list_transform([{texts}], lambda cell: tidy(cell))"  # planned once, and not for each column
    last_rows = f"FROM {filled} ORDER BY _row DESC LIMIT {TAIL_ROWS + 1}"
    tail = records(source.connection, f"SELECT _row, {tidied} AS cells FROM ({last_rows}) ORDER BY _row DESC")
    footer = {}
    notes = []
    for row in tail[:-1]:
        number = row["_row"]
        cells = {at: cell for at, cell in enumerate(row["cells"]) if cell}
        content = " | ".join(cells.values())
        verdict = _judge(grid, filled, number, cells)
        if verdict is None:
            break
        footer[number] = ("note below the table" if verdict == "note" else "total row", content)
        if verdict == "wrong total":
            message = (
                f"no figure in the total row ({quoted(content)}) is the sum of the rows above. "
                "Check that no row is missing."
            )
            notes.append(source.place.at(number).finding("total_row_differs", "warning", message))
        elif verdict == "note":
            message = f"{quoted(content)} was set aside as a note below the table."
            notes.append(source.place.at(number).finding("note_set_aside", "warning", message))
    return footer, notes


def _judge(grid: CellGrid, filled: str, number: int, cells: dict[int, str]) -> str | None:
    """Whether a row at the end is a "total", a "wrong total" or a "note". None: it is data."""
    source = grid.source
    fields = KINDS[source.settings.kind].fields
    known = {at: fields[name] for at, name in grid.header.names.items() if name in fields}
    at, label = next(iter(cells.items()))
    labelled = TOTAL_LABEL.fullmatch(label) is not None
    lacks_key = any(f.required and f.type != "number" and where not in cells for where, f in known.items())
    figures = {
        where: cell for where, cell in cells.items() if re.search(r"\d", cell) and not (labelled and where == at)
    }
    if labelled and (lacks_key or (at in known and known[at].type != "text")):
        return "total" if not figures or _adds_up(source, filled, number, figures) else "wrong total"
    if figures and (labelled or lacks_key) and _adds_up(source, filled, number, figures):
        return "total"
    is_prose = re.search(r"^[#*]|[^\W\d]{3}.*[ :].*[^\W\d]{2}|^[^\W\d]+:", label) is not None
    return "note" if len(cells) == 1 and len(grid.header.cells) > 1 and is_prose else None


def _adds_up(source: DeliveredFile, filled: str, number: int, figures: dict[int, str]) -> bool:
    """Whether any figure is, but for rounding, the sum of two or more non-zero cells above it."""
    for mark in ".,":
        for at, cell in figures.items():
            total, above, terms = first_row(
                source.connection,
                f"SELECT read_number({literal(cell)}, '{mark}'), sum(value), count(nullif(value, 0)) FROM "
                f"(SELECT read_number(c{at}::VARCHAR, '{mark}') AS value FROM {filled} WHERE _row < {number})",
            )
            if total and terms > 1 and abs(total - above) <= min(terms**0.5, 1e-3 * abs(total)) + 1e-9 * abs(total):
                return True
    return False
