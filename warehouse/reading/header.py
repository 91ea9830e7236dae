"""Finding a table's header among its first rows, and giving each column its name."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from keelmark._advice import to_set
from warehouse.kinds import KINDS, TRIANGLE_MEASURES
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable, quoted, require_sane_width
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.figures import holds_only_figures
from warehouse.reading.shape.frame import Frame, bare_frame, column_cut_off, frame_under, is_better_header
from warehouse.reading.shape.shape import AxisName

HEAD_ROWS = 200  # how far down a header is looked for
ORIGIN_HEADING = re.compile(
    r"(accident|origin|underwriting|uw|loss|policy|report)?(year|yr|quarter|month|period)|ay|uwy?"
)

UNLABELLED = "Its rows have no labels, and were numbered from 1."
_AXES = ("origin", "age", "valuation")

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    row: int  # counted from 1; 0 where the names are declared
    cells: tuple[str, ...]
    names: dict[int, str]  # position to our name, for the columns that have one
    wide_by: AxisName | None = None  # what a wide triangle's headings are
    wide: dict[int, str] = field(default_factory=dict)  # position to that age, valuation or origin
    down: AxisName = "origin"  # what its rows are. With no column of that name, they are numbered
    words: tuple[str, ...] = ()  # on its shape
    title_columns: slice = field(default_factory=lambda: slice(None))  # not all, where triangles stand side by side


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
        return _complete(
            _header(settings.header_row or 0, settings.column_names, head, place, settings), place, settings
        )
    if settings.header_row:
        if settings.header_row not in filled:
            problem = "it is blank, and header_row names it. Correct header_row."
            raise Unreadable(place.at(settings.header_row), problem, check="missing_column")
        return _complete(
            _header(settings.header_row, filled[settings.header_row], head, place, settings), place, settings
        )

    widest = max(map(_filled_cells, filled.values()))
    sought = {_squashed(name) for name in (*_sought(settings), *settings.columns.values())}
    known = {number: len(sought.intersection(map(_squashed, row))) for number, row in filled.items()}
    best = max(known, key=lambda number: (known[number], _filled_cells(filled[number]) > widest / 2))
    if settings.kind == "triangle":
        # "Paid" and "Incurred" alone are the titles of triangles side by side, and no long table's header.
        is_titles = all(match_column(cell, TRIANGLE_MEASURES) for cell in filled[best] if cell.strip())
        candidates = [number for number in filled if number <= best or known[best] < 2 or is_titles]
        if wide := _first_wide_header(candidates, head, place, settings):
            return _complete(wide, place, settings)
    if not known[best]:
        best = _first_full_row(filled, widest)
        if all(re.fullmatch(r"[-+\d.,/ ]*", cell) for cell in filled[best]):
            advice = to_set("column_names")
            problem = f"it holds values where a header should be. Add a header, or {advice}."
            raise Unreadable(place.at(best), problem, check="missing_column", advice=advice)
    return _complete(_header(best, filled[best], head, place, settings), place, settings)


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


def _header(number: int, row: Row, head: Sequence[Row], place: Place, settings: ReadSettings) -> Header:
    frame = _frame(number, row, head, place, settings) if settings.kind == "triangle" else None
    wide = frame and _wide_header(number, frame, head, place, settings)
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


def _frame(number: int, row: Row, head: Sequence[Row], place: Place, settings: ReadSettings) -> Frame | None:
    frame = frame_under(_without_blank_end(row), head[: max(number - 1, 0)], head[number:], place.at(number), settings)
    return replace(frame, cells=tuple(row)) if frame and settings.column_names else frame


def _first_wide_header(rows: Sequence[int], head: Sequence[Row], place: Place, settings: ReadSettings) -> Header | None:
    for number in rows:
        row = head[number - 1]
        if frame := _frame(number, row, head, place, settings):
            under = head[number] if number < len(head) else ()
            lower = _frame(number + 1, under, head, place, settings)
            if lower and is_better_header(lower, frame, under):
                continue
            if wide := _wide_header(number, frame, head, place, settings):
                return wide
        elif holds_only_figures(row) and _filled_cells(row) > 2:
            is_headed = any(_filled_cells(above) > _filled_cells(row) / 2 for above in head[: number - 1])
            if not is_headed and (frame := bare_frame(head[number - 1 :], place.at(number), settings)):
                return _wide_header(number - 1, frame, head, place, settings)
    return None


def _wide_header(number: int, frame: Frame, head: Sequence[Row], place: Place, settings: ReadSettings) -> Header | None:
    """None where the other headings show a long table after all."""
    cells = frame.cells
    first = min(frame.headings)
    beside = {at: cells[at] for at in frame.span if at < len(cells) and at not in frame.headings}
    before = {cell for at, cell in beside.items() if at < first and cell}
    beside = {at: f"{cell} {at + 1}" if at > first and cell in before else cell for at, cell in beside.items()}
    names = _names(number, beside, place, settings)
    if frame.across == "origin" and frame.label_at is not None:
        names = {at: f"{name}_in_file" if name in _AXES else name for at, name in names.items()}
        names[frame.label_at] = frame.down
    elif frame.across != "origin":
        # "Age" in the corner, over the origins, labels the headings to its right. Anywhere else it is a long table's.
        corner = None if "origin" in names.values() else max((at for at in names if at < first), default=None)
        if any(name in ("age", "valuation") for at, name in names.items() if at != corner):
            return None
        if "origin" not in names.values() and "origin" not in settings.columns:
            names |= dict.fromkeys(_origin_column(frame, names, settings), "origin")
    header = Header(number, cells, names, frame.across, frame.headings, frame.down, frame.words)
    if frame.own_columns:
        header = replace(header, title_columns=slice(frame.own_columns.start, frame.own_columns.stop))
    if frame.is_unlabelled:
        return replace(header, words=(*frame.words, UNLABELLED))
    _require_no_lost_column(header, column_cut_off(frame, head[number:]), place, settings)
    return header


def _origin_column(frame: Frame, names: dict[int, str], settings: ReadSettings) -> list[int]:
    """By its values, or else by its heading. Empty where neither tells."""
    taken = {*_sought(settings), *map(plain_name, settings.columns)} - {"age", "valuation", *settings.measures}
    taken -= {"paid", "incurred"} if frame.own_columns else set()  # a title in the corner
    unclaimed = [at for at, name in names.items() if at < min(frame.headings) and name not in taken]
    headed = [at for at in unclaimed if frame.cells[at]]
    named = [at for at in headed if ORIGIN_HEADING.fullmatch(_squashed(frame.cells[at]))]
    if len(named) != 1 and frame.label_at in unclaimed:
        return [frame.label_at]
    headed = named or headed
    return (headed or unclaimed)[-1:] if len(headed) <= 1 else []


def _require_no_lost_column(header: Header, cut_off: int | None, place: Place, settings: ReadSettings) -> None:
    """A spoilt heading would otherwise turn a column of the triangle into a label."""
    places = sorted(header.wide)
    known = {*_sought(settings), *map(plain_name, settings.columns)}
    ages = sorted(map(int, header.wide.values())) if header.wide_by == "age" else []
    starts_late = len(ages) > 1 and ages[0] > ages[1] - ages[0]
    is_whole = not starts_late and len({after - before for before, after in pairwise(ages)}) <= 1
    for at in [*range(places[0] - starts_late, places[-1]), *filter(None, [cut_off])]:
        if at in header.names and header.names[at] not in known and (header.cells[at] or not is_whole):
            advice = to_set("types", "text", column=header.names[at])
            problem = (
                f"column {at + 1} is headed {quoted(header.cells[at])}, where the triangle's next {header.wide_by} is "
                f"due. Correct the heading; or, if the column is something else, {advice}."
            )
            raise Unreadable(place.at(header.row), problem, check="missing_column", advice=advice)


def _complete(header: Header, place: Place, settings: ReadSettings) -> Header:
    present = {
        *header.names.values(),
        *([header.wide_by, settings.measure or "paid"] if header.wide_by else []),
        *([header.down] if UNLABELLED in header.words else []),
    }
    may_be_in_another = len(settings.measures) > 1
    named = [ours for ours in map(plain_name, settings.columns) if ours == "origin" or not may_be_in_another]
    given = [*header.names.values(), header.wide_by or ""]
    lacking: list[tuple[str, ...]] = [(ours,) for ours in named if not match_column(ours, given)]
    needed = [*KINDS[settings.kind].requirements, *((plain_name(name),) for name in settings.segment_by)]
    lacking += [choices for choices in needed if not any(match_column(name, filter(None, present)) for name in choices)]
    if lacking:
        raise MissingColumns(place.at(header.row), [cell for cell in header.cells if cell], lacking, settings)
    return header
