"""The frame of a wide triangle: which columns it takes up, and what runs across and down."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from keelmark._advice import sentence, to_set
from warehouse.reading.dates import readings
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape import labels
from warehouse.reading.shape.figures import (
    Row,
    cell_at,
    holds_only_figures,
    is_amount,
    is_figure,
    is_staircase,
    reach,
    share_falling,
)
from warehouse.reading.shape.shape import AxisName
from warehouse.reading.shape.side_by_side import chosen_block

_SUMMARY = re.compile(r"ult|total|sum|latest|current|ibnr|reserve|outstanding|tail|prem|note|comment|to date", re.I)


@dataclass(frozen=True)
class Frame:
    cells: tuple[str, ...]  # the header, with blanks filled in from the row above
    across: AxisName
    headings: dict[int, str]  # by position
    span: Sequence[int]  # the columns that go with it, and not with a triangle beside it
    down: AxisName = "origin"
    label_at: int | None = None  # the column of row labels, where its values show it
    is_unlabelled: bool = False  # the rows go by their order alone
    words: tuple[str, ...] = ()
    own_columns: range | None = None  # where others stand beside it


def frame_under(
    row: Row, above: Sequence[Row], below: Sequence[Row], place: Place, settings: ReadSettings
) -> Frame | None:
    """The triangle that `row` is the header of, if it is one."""
    cells = tuple(cell.strip() for cell in row)
    found = _axis(cells, settings) or _only_age(cells, below, settings)
    if found is None:
        return None
    across, blocks = found
    body = [each for each in below if any(map(str.strip, each))]
    if _is_record(cells, blocks[0], above, body):
        return None
    if min(blocks[0]) == 0:
        return _without_corner(cells, across, blocks[0], body, place, settings)
    if len(blocks) == 1:
        cells = _with_upper_row(cells, above, blocks[0])
        frame = _oriented(Frame(cells, across, blocks[0], range(len(cells))), body, place, settings)
        return _without_ultimates(frame, body, settings)
    headings, own, words = chosen_block(blocks, cells, above, place, settings)
    before = range(own.start, min(headings))
    has_labels = any(cell_at(row, at) for row in body[:3] for at in before)
    span = tuple(own) if has_labels else (*range(min(blocks[0])), *headings)
    frame = Frame(cells, across, headings, span, words=words, own_columns=own)
    return _without_ultimates(_oriented(frame, body, place, settings), body, settings)


def bare_frame(rows: Sequence[Row], place: Place, settings: ReadSettings) -> Frame | None:
    """A triangle with no header, and perhaps no origins."""
    body = list(takewhile(holds_only_figures, (row for row in rows if any(map(str.strip, row)))))
    if len(body) < 3 or _are_years_in_a_row(body[0]):  # those are a header, whatever is missing beside it
        return None
    first = min(next(at for at, cell in enumerate(row) if cell.strip()) for row in body)
    width = max(at for row in body for at, cell in enumerate(row, 1) if cell.strip())
    column = [cell_at(row, first) for row in body]
    is_counted = column in ([str(start + at) for at in range(len(column))] for start in (0, 1))
    has_labels = is_counted or _are_periods(column)
    headings = {at: str(number) for number, at in enumerate(range(first + has_labels, width), 1)}
    if not is_staircase(_figures(body, headings)):
        return None
    words = ("It has no header, so its columns were numbered from 1.",)
    frame = Frame(("",) * width, "age", headings, range(first, width), words=words)
    frame = replace(frame, label_at=first) if has_labels else replace(frame, is_unlabelled=True)
    return _oriented(frame, body, place, settings)


def _are_years_in_a_row(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if len(cells) < 3 or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells):
        return False
    return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(cells))


def is_better_header(lower: Frame, upper: Frame, row: Row) -> bool:
    """Schedule P numbers its columns in the rows over their years. `row` is the lower one's."""
    is_data = any(is_figure(cell) or labels.PRIOR.search(cell) for cell in row[: min(lower.headings)])
    if len(lower.headings) < 3 or is_data:
        return False
    dates_them = lower.headings.keys() <= upper.headings.keys() and upper.across == "age" and lower.across != "age"
    return dates_them or len(lower.headings) > len(upper.headings)


def column_cut_off(frame: Frame, below: Sequence[Row]) -> int | None:
    """The column after the last, if it looks like the triangle's next but its heading cannot be read as that."""
    last = max(frame.headings)
    heading = cell_at(frame.cells, last + 1)
    if not heading or last + 1 not in frame.span or _SUMMARY.search(heading) or labels.PRIOR.search(heading):
        return None
    body = [row for row in below if is_amount(cell_at(row, min(frame.headings))) or frame.across == "valuation"]
    filled = sum(is_amount(cell_at(row, last + 1)) for row in body)
    if frame.across != "age":
        years = re.findall(r"\d{4}", " ".join(frame.headings.values()))
        goes_on = any(year > max(years, default="9999") for year in re.findall(r"\d{4}", heading))
    else:
        is_link_ratio = re.search(r"\d ?[-/:] ?\d", heading)
        goes_on = not is_link_ratio and filled < sum(is_amount(cell_at(row, last)) for row in body)
    return last + 1 if filled and goes_on else None


def _axis(cells: Row, settings: ReadSettings) -> tuple[AxisName, list[dict[int, str]]] | None:
    """Evenly spaced ages or periods; several runs of them where triangles stand side by side."""
    ages = labels.ages_of(cells)
    periods = labels.periods_of(cells).labels
    dated = _blocks({at: cell for at, cell in enumerate(cells) if labels.is_plausible_period(periods.get(cell, ""))})
    aged = _blocks({at: ages[cell].written(settings.age_unit) for at, cell in enumerate(cells) if cell in ages})
    if dated and len(dated[0]) >= len(ages) and all(_are_periods(list(block.values())) for block in dated):
        return "valuation", dated
    is_data = bool(periods)  # an origin and its amounts
    if aged and not is_data and all(labels.evenly_spaced(map(int, block.values())) for block in aged):
        return "age", aged
    return None


def _only_age(cells: Row, below: Sequence[Row], settings: ReadSettings) -> tuple[AxisName, list[dict[int, str]]] | None:
    """A new book has one column, so only the origins under the corner show that it is a triangle."""
    if len(cells) != 2 or _has_digit(cells[0]) or not (age := labels.age_of(cells[1])):
        return None
    origins = [cell_at(row, 0) for row in below if any(map(str.strip, row))]
    return ("age", [{1: age.written(settings.age_unit)}]) if origins and all(map(labels.period_text, origins)) else None


def _is_record(cells: Row, headings: dict[int, str], above: Sequence[Row], body: Sequence[Row]) -> bool:
    """A row of a list, whose dates or amounts happen to be in step: it is under a header, and like the other rows."""
    filled = [at for at, cell in enumerate(cells) if cell]

    def names_each(row: Row) -> bool:
        names = {cell_at(row, at) for at in filled} - {""}
        return len(names) == len(filled) and not any(_has_digit(cell_at(row, at)[0]) for at in filled)

    def is_alike(row: Row) -> bool:
        compared = [at for at in filled if at in headings or cell_at(row, at)]
        return all(_has_digit(cell_at(row, at)) == _has_digit(cells[at]) for at in compared)

    header = next((number for number, row in enumerate(above) if names_each(row)), None)
    if header is None or not cells[0]:
        return False
    others = [*above[header + 1 :], *body]
    return sum(map(is_alike, others)) > 0.75 * len(others)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdecimal, cell))


def _without_ultimates(frame: Frame, body: Sequence[Row], settings: ReadSettings) -> Frame:
    """A last column that is filled for origins far too young for it holds estimates, whatever its heading."""
    if frame.across != "age" or frame.label_at is None or len(frame.headings) < 4 or settings.cumulative is False:
        return frame
    *earlier, last = sorted(frame.headings, key=lambda at: int(frame.headings[at]))
    headings = {at: age for at, age in frame.headings.items() if at != last}
    origins = [row for row in body if _has_digit(cell_at(row, frame.label_at))]
    young = [row for row in origins if is_amount(cell_at(row, earlier[0])) and not is_amount(cell_at(row, earlier[-1]))]
    estimated = [row for row in young if is_amount(cell_at(row, last))]
    is_stepped = len({reach(row) for row in _figures(estimated, headings)}) > 1
    return replace(frame, headings=headings) if is_stepped and len(estimated) > len(young) / 2 else frame


def _blocks(headings: dict[int, str]) -> list[dict[int, str]]:
    blocks: list[dict[int, str]] = []
    for at, heading in headings.items():
        if heading == headings[min(headings)]:
            blocks.append({})
        blocks[-1][at] = heading
    return blocks


def _are_periods(texts: Sequence[str]) -> bool:
    periods = labels.periods_of(texts).labels
    named = [periods[text] for text in texts if labels.is_plausible_period(periods.get(text, ""))]
    return any(map(labels.evenly_spaced, labels.period_runs(named)))


def _without_corner(
    cells: tuple[str, ...],
    across: AxisName,
    headings: dict[int, str],
    body: Sequence[Row],
    place: Place,
    settings: ReadSettings,
) -> Frame | None:
    """R leaves the corner out of the header. Or else the rows have no labels, or this is a row of figures."""
    if len(headings) < len(cells) or not body:
        return None
    if len(body[0]) == len(cells) + 1 and body[0][-1].strip():
        shifted = {at + 1: heading for at, heading in headings.items()}
        frame = _oriented(Frame(("", *cells), across, shifted, range(len(cells) + 1)), body, place, settings)
        return frame if frame.label_at == 0 else None
    steps = {int(headings[at + 1]) - int(headings[at]) for at in range(len(cells) - 1)} if across == "age" else set()
    if len(steps) != 1 or int(headings[0]) > min(steps) or not is_staircase(_figures(body, headings)):
        return None
    return _oriented(Frame(cells, across, headings, range(len(cells)), is_unlabelled=True), body, place, settings)


def _with_upper_row(cells: tuple[str, ...], above: Sequence[Row], headings: dict[int, str]) -> tuple[str, ...]:
    """In a header of two rows, the columns beside the triangle are often named in the upper one."""
    upper = [cell.strip() for cell in above[-1]] if above else []
    if sum(map(bool, upper)) < 2:
        return cells
    beside = [at for at in range(max(len(cells), len(upper))) if not min(headings) <= at <= max(headings)]
    named = {at: cell_at(upper, at) for at in beside if not cell_at(cells, at) and not is_figure(cell_at(upper, at))}
    width = max([len(cells), *(at + 1 for at, cell in named.items() if cell)])
    return tuple(named.get(at) or cell_at(cells, at) for at in range(width))


def _figures(body: Sequence[Row], headings: dict[int, str]) -> list[Row]:
    return [[cell_at(row, at) for at in headings] for row in body]


def _oriented(frame: Frame, body: Sequence[Row], place: Place, settings: ReadSettings) -> Frame:
    """With its column of labels found, and turned round if its origins run across."""
    before = [at for at in frame.span if at < min(frame.headings)]
    columns = {at: list(dict.fromkeys(cell_at(row, at) for row in body)) for at in reversed(before)}
    dated = next((at for at, column in columns.items() if _are_periods(column)), None)
    counted = next((at for at, column in columns.items() if _are_counts(column)), None)
    frame = replace(frame, label_at=counted if dated is None else dated)
    if settings.origins:
        is_turned = settings.origins == "across"
    elif frame.across == "valuation":
        is_turned = counted is not None if dated is None else _is_valued_down(frame, body, dated)
    else:
        is_turned = False
        if dated is None:
            _require_known_orientation(frame, body, place, settings)
    if not is_turned:
        return frame
    label_at = max(before, default=None) if frame.label_at is None else frame.label_at
    return replace(frame, across="origin", down="age" if dated is None else "valuation", label_at=label_at)


def _are_counts(column: Sequence[str]) -> bool:
    ages = {age.count * age.unit_months for age in labels.ages_of(column).values()}
    numbers = map(int, set(labels.numbered_origins(column).labels.values()))
    return labels.evenly_spaced(ages) or labels.evenly_spaced(numbers)


def _is_valued_down(frame: Frame, body: Sequence[Row], label_at: int) -> bool:
    """With periods on both axes, an amount's valuation is the later of the two."""
    texts = labels.periods_of([*frame.headings.values(), *(cell_at(row, label_at) for row in body)]).labels
    periods = {label: next(iter(readings(text).values())) for label, text in texts.items()}
    lead = 0
    for row in body:
        for at, heading in frame.headings.items():
            down = periods.get(cell_at(row, label_at))
            if down and heading in periods and is_amount(cell_at(row, at)):
                lead += (down.start > periods[heading].end) - (periods[heading].start > down.end)
    return lead > 0


def _require_known_orientation(frame: Frame, body: Sequence[Row], place: Place, settings: ReadSettings) -> None:
    """A triangle that is only numbered has the same outline either way round. Totals grow as they develop."""
    if list(frame.headings.values())[:2] not in (["0", "1"], ["1", "2"]) or settings.cumulative is False:
        return
    rows = _figures(body, frame.headings)
    columns = list(zip(*rows, strict=True))
    if len(rows) > 2 and share_falling(rows) > 0.15 and share_falling(columns) < 0.05:
        advice = to_set("origins", "across", "down")
        problem = (
            f"its amounts grow down the columns and not along the rows, so its origins may run across. "
            f"{sentence(advice)}"
        )
        raise Unreadable(place, problem, check="ambiguous_format", advice=advice)
