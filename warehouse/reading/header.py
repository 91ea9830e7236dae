"""Finding a table's header among its first rows, and giving each column its name."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from keelmark._advice import to_set
from keelmark.calendar import month_index
from warehouse.kinds import KINDS
from warehouse.reading.dates import readings
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted, require_sane_width
from warehouse.reading.settings import ReadSettings

HEAD_ROWS = 200  # how far down a header is looked for
AGE_HEADING = re.compile(r"(?:(?:dev[a-z]*|age|lag|months?|x|d|m)[ _.]*)?(\d{1,3})(?:\.0+)? ?(?:m[a-z]*)?")
ORIGIN_HEADING = re.compile(
    r"(accident|origin|underwriting|uw|loss|policy|report)?(year|yr|quarter|month|period)|ay|uwy?"
)

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    row: int  # counted from 1; 0 where the names are declared
    cells: tuple[str, ...]
    names: dict[int, str]  # position to our name, for the columns that have one
    wide_by: str | None = None  # "age" or "valuation": what a wide triangle's headings are
    wide: dict[int, str] = field(default_factory=dict)  # position to that age or valuation


def plain_name(heading: str) -> str:
    """`Paid Loss ($)` as `paid_loss`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")


def match_column(wanted: str, names: Iterable[str]) -> str | None:
    """The name that `wanted` spells, in any case or spacing."""
    return next((name for name in names if _squashed(name) == _squashed(wanted)), None)


def find_header(head: Sequence[Row], place: Place, settings: ReadSettings) -> Header:
    filled = {number: row for number, row in enumerate(head, 1) if any(cell.strip() for cell in row)}
    if not filled:
        raise Unreadable(place, "it is empty. Have it delivered again, with a header and rows.", check="empty")
    require_sane_width(place, max(len(_without_blank_end(row)) for row in filled.values()))
    if settings.column_names:
        return _complete(_header(settings.header_row or 0, settings.column_names, place, settings), place, settings)
    if settings.header_row:
        if settings.header_row not in filled:
            problem = "it is blank, and header_row names it. Correct header_row."
            raise Unreadable(place.at(settings.header_row), problem, check="missing_column")
        return _complete(_header(settings.header_row, filled[settings.header_row], place, settings), place, settings)

    widest = max(map(_filled_cells, filled.values()))
    sought = {_squashed(name) for name in (*_sought(settings), *settings.columns.values())}
    known = {number: len(sought.intersection(map(_squashed, row))) for number, row in filled.items()}
    best = max(known, key=lambda number: (known[number], _filled_cells(filled[number]) > widest / 2))
    if settings.kind == "triangle":
        for number, row in filled.items():
            if (number <= best or known[best] < 2) and (wide := _wide_header(number, row, place, settings)):
                return _complete(wide, place, settings)
    if not known[best]:
        best = _first_full_row(filled, widest)
        if all(re.fullmatch(r"[-+\d.,/ ]*", cell) for cell in filled[best]):
            problem = f"it holds values where a header should be. Add a header, or {to_set('column_names')}."
            raise Unreadable(place.at(best), problem, check="missing_column")
    return _complete(_header(best, filled[best], place, settings), place, settings)


def _first_full_row(filled: dict[int, Row], widest: int) -> int:
    """R and pandas leave the heading over their row numbers blank."""

    def is_full(row: Row) -> bool:
        lacks_only_corner = not row[0].strip() and len(row) == widest == _filled_cells(row) + 1
        return lacks_only_corner or _filled_cells(row) >= min(widest, 0.75 * widest + 0.5)

    return next(number for number, row in filled.items() if is_full(row))


def _filled_cells(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _without_blank_end(row: Row) -> tuple[str, ...]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _squashed(heading: str) -> str:
    return plain_name(heading).replace("_", "")


def _sought(settings: ReadSettings) -> list[str]:
    return [*KINDS[settings.kind].fields, *map(plain_name, (*settings.segment_by, *settings.types))]


def _header(number: int, row: Row, place: Place, settings: ReadSettings) -> Header:
    wide = _wide_header(number, row, place, settings) if settings.kind == "triangle" else None
    cells = tuple(row) if settings.column_names else _without_blank_end(row)
    return wide or Header(number, cells, _names(number, dict(enumerate(cells)), place, settings))


def _names(number: int, cells: dict[int, str], place: Place, settings: ReadSettings) -> dict[int, str]:
    sought = _sought(settings)
    mapped: dict[int, str] = {}
    for ours, theirs in settings.columns.items():
        exact = [at for at, cell in cells.items() if cell == theirs]
        found = exact or [at for at, cell in cells.items() if _squashed(cell) == _squashed(theirs)]
        if len(found) > 1:
            raise _repeated(place, number, theirs)
        if found and found[0] in mapped:
            problem = f"column {quoted(theirs)} is given two names. Keep one."
            raise Unreadable(place.at(number), problem, check="missing_column")
        if found:
            mapped[found[0]] = match_column(ours, sought) or plain_name(ours)
    names = dict(mapped)
    for at, cell in cells.items():
        if at in mapped or (settings.column_names and not cell):
            continue
        name = match_column(cell, sought) or plain_name(cell) or f"column_{at + 1}"
        if name in mapped.values():
            name = f"{name}_in_file"
        elif name in names.values() and name in sought:
            raise _repeated(place, number, cell)
        names[at] = f"{name}_{at + 1}" if name in names.values() else name
    return dict(sorted(names.items()))


def _repeated(place: Place, number: int, heading: str) -> Unreadable:
    problem = f"two columns are headed {quoted(heading)}. Rename or remove one."
    return Unreadable(place.at(number), problem, check="duplicate_column")


def _wide_header(number: int, row: Row, place: Place, settings: ReadSettings) -> Header | None:
    """A header whose columns are evenly spaced ages or valuation dates."""
    cells = _without_blank_end(row)
    ages = {at: int(m[1]) for at, cell in enumerate(cells) if (m := AGE_HEADING.fullmatch(cell.lower()))}
    dates = {at: found for at, cell in enumerate(cells) if (found := readings(cell))}
    if _evenly_spaced(ages.values()):
        wide_by = "age"
        wide = {at: str(age) for at, age in ages.items()}
    elif any(
        _evenly_spaced([month_index((found.get(order) or next(iter(found.values()))).end) for found in dates.values()])
        for order in ("day_first", "month_first")
    ):
        wide_by = "valuation"
        wide = {at: cells[at] for at in dates}
    else:
        return None
    if min(wide) == 0 or (wide_by == "age" and dates):  # a row of data, not of headings
        return None
    names = _names(number, {at: cell for at, cell in enumerate(cells) if at not in wide}, place, settings)
    # "Age" in the corner, over the origins, labels the headings to its right. Anywhere else it is a long table's.
    corner = None if "origin" in names.values() else min(wide) - 1
    if any(name in ("age", "valuation") for at, name in names.items() if at != corner):
        return None
    if "origin" not in names.values() and "origin" not in settings.columns:
        taken = {*_sought(settings), *map(plain_name, settings.columns)} - {"age", "valuation", *settings.measures}
        unclaimed = [at for at, name in names.items() if at < min(wide) and name not in taken]
        headed = [at for at in unclaimed if cells[at]]
        headed = [at for at in headed if ORIGIN_HEADING.fullmatch(_squashed(cells[at]))] or headed
        if len(headed) == 1 or (unclaimed and not headed):
            names[(headed or unclaimed)[-1]] = "origin"
    header = Header(number, cells, names, wide_by, wide)
    _require_no_lost_column(header, place, settings)
    return header


def _require_no_lost_column(header: Header, place: Place, settings: ReadSettings) -> None:
    """A spoilt heading would otherwise turn a column of the triangle into a label."""
    places = sorted(header.wide)
    known = {*_sought(settings), *map(plain_name, settings.columns)}
    ages = [int(header.wide[at]) for at in places] if header.wide_by == "age" else []
    starts_late = bool(ages) and ages[0] > ages[1] - ages[0]
    is_whole = not starts_late and len({after - before for before, after in pairwise(ages)}) <= 1
    for at in range(places[0] - starts_late, places[-1]):
        is_spacer = not header.cells[at] and is_whole
        if at in header.names and header.names[at] not in known and not is_spacer:
            declared = to_set("types", "text", column=header.names[at])
            problem = (
                f"column {at + 1} is headed {quoted(header.cells[at])}, where the triangle's next {header.wide_by} is "
                f"due. Correct the heading; or, if the column is something else, {declared}."
            )
            raise Unreadable(place.at(header.row), problem, check="missing_column")


def _evenly_spaced(values: Iterable[int]) -> bool:
    """Rising by one step, but for the odd gap or a last part-step."""
    steps = [after - before for before, after in pairwise(values)]
    if not steps or min(steps) <= 0:
        return False
    usual = max(set(steps), key=lambda step: (steps.count(step), -step))
    return usual in (1, 3, 6, 12) and steps.count(usual) * 2 >= len(steps)


def _complete(header: Header, place: Place, settings: ReadSettings) -> Header:
    present = {
        *header.names.values(),
        *([header.wide_by, settings.measure or "paid"] if header.wide_by else []),
    }
    may_be_in_another = len(settings.measures) > 1
    named = [ours for ours in map(plain_name, settings.columns) if ours == "origin" or not may_be_in_another]
    lacking: list[tuple[str, ...]] = [(ours,) for ours in named if not match_column(ours, header.names.values())]
    needed = [*KINDS[settings.kind].requirements, *((plain_name(name),) for name in settings.segment_by)]
    lacking += [choices for choices in needed if not any(match_column(name, filter(None, present)) for name in choices)]
    if lacking:
        raise MissingColumns(place.at(header.row), [cell for cell in header.cells if cell], lacking, settings)
    return header
