"""Parting a grid's data from what people put around it: titles, blank rows, totals and notes."""

import re
from dataclasses import dataclass, field

from warehouse.database import column_types, first_row, identifier, literal, literals, records
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.grid import Grid, Source
from warehouse.reading.problems import Unreadable, quoted

TAIL_ROWS = 30  # how many filled rows at the end may be totals and notes
TOTAL_LABEL = re.compile(r"(grand ?|sub-?)?totals?\b.*|.* totals?|sum(me)?:?|gesamt(summe)?|totaal|totale", re.I)


@dataclass(frozen=True)
class Cells:
    """One file's data rows, as delivered."""

    file: str
    relation: str  # SQL with `_row` and a column for each of `types`
    types: dict[str, str]  # our names to SQL types: VARCHAR, but for Parquet
    headings: dict[str, str]  # our names to theirs
    rows_read: int
    rows: int
    set_aside: str  # SQL with row_number, reason and content
    format: str
    usual_decimal: str | None
    notes: list[Finding] = field(default_factory=list)


def sift(source: Source, grid: Grid) -> Cells:
    header, connection = grid.header, source.connection
    stored = column_types(connection, grid.relation)
    texts = [f"tidy(c{at}::VARCHAR)" for at in range(len(header.cells))]
    blank = " AND ".join(f"{text} IS NULL" for text in texts)
    named = [at for at, cell in enumerate(header.cells) if cell]
    heading = " AND ".join(f"trim(c{at}::VARCHAR) = {literal(header.cells[at])}" for at in named)
    # CASE looks at one column of most rows, where AND would read them all.
    first = f"c{named[0]}::VARCHAR"
    is_data = f"{first} BETWEEN '!' AND '~' AND NOT starts_with({first}, {literal(header.cells[named[0]])})"
    filler = f"CASE WHEN {is_data} THEN NULL WHEN {blank} THEN 'blank row' WHEN {heading} THEN 'repeated header' END"
    fillers = f"SELECT _row, {filler} AS reason FROM {grid.relation} WHERE reason IS NOT NULL"
    (filler_rows,) = first_row(connection, f"SELECT count(*) FROM ({fillers})")
    filled = f"(FROM {grid.relation} WHERE {filler} IS NULL)" if filler_rows else grid.relation

    footer, notes = _footer(source, grid, filled)
    data = f"(FROM {filled} WHERE _row < {min(footer)})" if footer else filled
    (rows,) = first_row(connection, f"SELECT count(*) FROM {data}")
    if not rows:
        raise Unreadable(source.file, "it has a header and no rows. Have it delivered again.", check="empty")
    _require_whole_rows(source, grid, data)

    listed = {
        number: ("above the header" if any(map(str.strip, row)) else "blank row", " | ".join(row).strip(" |"))
        for number, row in enumerate(grid.above, 1)
    } | footer
    first_below = (source.settings.last_row or 0) + 1
    listed |= {at: ("after last_row", " | ".join(row).strip(" |")) for at, row in enumerate(grid.below, first_below)}
    set_aside = f"SELECT _row AS row_number, reason, NULL::VARCHAR AS content FROM ({fillers}) WHERE {filler_rows} > 0"
    if listed:
        values = (f"({row}, {literal(why)}, {literal(content or None)})" for row, (why, content) in listed.items())
        set_aside += f" UNION ALL VALUES {', '.join(values)}"

    columns = {name: f"c{at}" for at, name in header.names.items()}
    headings = {name: header.cells[at] or name for at, name in header.names.items()}
    if header.wide_by:
        _require_one_table(source, grid, data)
        data = _long_form(grid, data, stored)
        measure = source.settings.measure or _measure_in_title(grid)
        columns = {f"{name}_in_file" if name == measure else name: at for name, at in columns.items()}
        columns |= {header.wide_by: "heading", measure: "cell"}
        notes.append(_wide_note(source, grid, measure))
    renamed = ", ".join(f"{column} AS {identifier(name)}" for name, column in columns.items())
    relation = f"(SELECT _row, {renamed} FROM {data})"
    types = {name: type for name, type in column_types(connection, relation).items() if name != "_row"}
    return Cells(
        source.file,
        relation,
        types,
        {name: headings.get(name, name) for name in types},
        len(grid.above) + len(grid.below) + first_row(connection, f"SELECT count(*) FROM {grid.relation}")[0],
        rows,
        set_aside,
        grid.format,
        grid.usual_decimal,
        [*grid.notes, *notes],
    )


def _measure_in_title(grid: Grid) -> str:
    title = " ".join([grid.format, *(cell for row in grid.above for cell in row)]).lower()
    return "incurred" if "incurred" in title and "paid" not in title else "paid"


def _require_one_table(source: Source, grid: Grid, data: str) -> None:
    """Link ratios or another triangle often follow a wide one, after a gap and under a title or a heading."""
    origin = next(f"c{at}::VARCHAR" for at, name in grid.header.names.items() if name == "origin")
    rows = f"SELECT _row, lag(_row) OVER (ORDER BY _row) AS before, tidy({origin}) AS label FROM {data}"
    starts = "before < _row - 1 AND NOT regexp_matches(label, '\\d\\d') AND NOT contains(lower(label), 'total')"
    for start, before in source.connection.execute(
        f"SELECT _row, before FROM ({rows}) WHERE {starts} ORDER BY 1"
    ).fetchall():
        problem = (
            f"another table seems to start here. Set last_row = {before} on the dataset, or move it to another sheet."
        )
        raise Unreadable(source.file, problem, row=start, check="second_table")


def _long_form(grid: Grid, data: str, stored: dict[str, str]) -> str:
    """A row for each filled cell, and for each origin's first cell even if it is empty."""
    wide = grid.header.wide
    cast = "::VARCHAR" if any(stored[f"c{at}"] == "VARCHAR" for at in wide) else ""
    cells = ", ".join(f"c{at}{cast}" for at in wide)
    unnested = f"SELECT *, unnest({literals(wide.values())}) AS heading, unnest([{cells}]) AS cell FROM {data}"
    nothing_filled = " AND ".join(f"is_missing(c{at}::VARCHAR)" for at in wide)
    first = literal(next(iter(wide.values())))
    return f"(FROM ({unnested}) WHERE NOT is_missing(cell::VARCHAR) OR (heading = {first} AND {nothing_filled}))"


def _wide_note(source: Source, grid: Grid, measure: str) -> Finding:
    message = (
        f"{source.file}: read as a wide triangle of {measure}, with a column for each {grid.header.wide_by}. "
        "If it holds another measure, set measure on the dataset."
    )
    if after := [quoted(grid.header.cells[at]) for at in grid.header.names if at > max(grid.header.wide)]:
        message += f" Not part of the triangle: {', '.join(after[:5])}."
    return Finding("wide_triangle", "info", message, file=source.file)


def _require_whole_rows(source: Source, grid: Grid, data: str) -> None:
    """A short row has lost a cell somewhere, so the rest may sit in the wrong columns.

    Some writers leave out the empty cells that end a row. Then no row ends in an empty cell, several are
    short, and all is well.
    """
    if grid.header.wide_by:
        return
    short, first = first_row(source.connection, f"SELECT count(*), min(_row) FROM {data} WHERE _short > 0")
    if not short:
        return
    width = len(grid.header.cells)
    padded = f"SELECT count(*) FROM {data} WHERE _short = 0 AND tidy(c{width - 1}) IS NULL"
    if short < 3 or first_row(source.connection, padded)[0]:
        (missing,) = first_row(source.connection, f"SELECT _short FROM {data} WHERE _row = {first}")
        problem = (
            f"it has {width - missing} cells where the header has {width}, so the file may be cut short or a "
            "cell lost. Complete the row; an empty cell still needs its delimiter."
        )
        raise Unreadable(source.file, problem, row=first, check="ragged_row")


def _footer(source: Source, grid: Grid, filled: str) -> tuple[dict[int, tuple[str, str]], list[Finding]]:
    """The totals and notes that end the table: row number to reason and content."""
    width = len(grid.header.cells)
    texts = ", ".join(f"tidy(c{at}::VARCHAR)" for at in range(width))
    last_rows = f"FROM {filled} ORDER BY _row DESC LIMIT {TAIL_ROWS + 1}"
    tail = records(source.connection, f"SELECT _row, [{texts}] AS cells FROM ({last_rows}) ORDER BY _row DESC")
    footer, notes = {}, []
    for row in tail[:-1]:
        number, cells = row["_row"], {at: cell for at, cell in enumerate(row["cells"]) if cell}
        content = " | ".join(cells.values())
        verdict = _judge(source, grid, filled, number, cells)
        if verdict is None:
            break
        footer[number] = ("note below the table" if verdict == "note" else "total row", content)
        if verdict == "wrong total":
            message = (
                f"{source.file} row {number}: no figure in the total row ({quoted(content)}) is the sum of the "
                "rows above. Check that no row is missing."
            )
            notes.append(Finding("total_row_differs", "warning", message, file=source.file, row_number=number))
        elif verdict == "note":
            message = f"{source.file} row {number}: {quoted(content)} was set aside as a note below the table."
            notes.append(Finding("note_set_aside", "warning", message, file=source.file, row_number=number))
    return footer, notes


def _judge(source: Source, grid: Grid, filled: str, number: int, cells: dict[int, str]) -> str | None:
    """Whether a row at the end is a "total", a "wrong total" or a "note". None: it is data."""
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


def _adds_up(source: Source, filled: str, number: int, figures: dict[int, str]) -> bool:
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
