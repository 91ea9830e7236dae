"""A first look at cells that are still text: enough to see a table's outline, before its number format is known."""

import re
from collections.abc import Sequence
from itertools import pairwise

Row = Sequence[str]

_FIGURE = re.compile(r"[-+(\u2212]? ?(?:[A-Z]{0,3}[$€£¥]? ?)?[-(]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)? ?[%)-]*")
_CODE = re.compile(r"[A-Z]{1,2}\d+")
_NO_FIGURE = re.compile(r"[-\u2013\u2014.]*|x+|n/?a|#n/a|nan|null|nil", re.I)


def cell_at(row: Row, at: int) -> str:
    return row[at].strip() if at < len(row) else ""


def is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None and not _CODE.fullmatch(cell)


def is_amount(cell: str) -> bool:
    """A figure other than zero."""
    return is_figure(cell) and re.search("[1-9]", cell) is not None


def holds_only_figures(row: Row) -> bool:
    cells = [cell.strip() for cell in row]
    return any(map(is_figure, cells)) and all(is_figure(cell) or _NO_FIGURE.fullmatch(cell) for cell in cells)


def reach(cells: Row) -> int:
    """How many cells there are up to the last that is neither empty, zero nor a repeat."""
    moved = [at for at, (before, cell) in enumerate(pairwise(["", *cells]), 1) if is_amount(cell) and cell != before]
    return max(moved, default=0)


def is_staircase(rows: Sequence[Row]) -> bool:
    """Rows that all start at the left, and get shorter."""
    reaches = [reach(row) for row in rows]
    return len(set(reaches)) >= 3 and reaches[0] > reaches[-1] and all(row and row[0] for row in rows)


def share_falling(rows: Sequence[Row]) -> float:
    """Of the steps from one amount to the next along the rows. Only plain numbers count."""
    steps = [
        float(after) < float(before)
        for row in rows
        for before, after in pairwise(row)
        if all(is_amount(cell) and re.fullmatch(r"\d+(\.\d+)?", cell) for cell in (before, after)) and before != after
    ]
    return sum(steps) / len(steps) if steps else 0.0
