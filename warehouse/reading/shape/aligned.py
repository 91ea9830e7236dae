"""Text whose columns are lined up for the eye, with as many tabs or spaces as that takes."""

import re
from collections.abc import Mapping, Sequence

from warehouse.reading.header import Header, Row
from warehouse.reading.shape.figures import cell_at

ALIGNMENTS = (r" *\t\s*", r"\s*\t\s*|\s{2,}", r"\s+")  # those that leave a heading its spaces come first


def split_aligned(line: str, alignment: str) -> Row:
    return [cell.strip('"') for cell in re.split(alignment, line.strip()) if cell]


def is_misaligned(heads: Mapping[str, Sequence[Row]]) -> bool:
    """`heads` has the first rows as each delimiter splits them. None does, or tabs leave cells under no heading."""
    tabbed = [row for row in heads.get("\t", ()) if sum(bool(cell.strip()) for cell in row) > 1]
    if tabbed:
        header = tabbed[0]
        start = next(at for at, cell in enumerate(header) if cell.strip())
        unheaded = (at for row in tabbed for at, cell in enumerate(row) if cell.strip() and not cell_at(header, at))
        is_spaced = any(not cell.strip() for row in tabbed for cell in row[start:-1])
        return is_spaced and any(at > start for at in unheaded)
    split = [sum(len(row) > 1 for row in head) for head in heads.values()]
    lines = max(sum(map(bool, head)) for head in heads.values())
    return len(heads) > 1 and max(split) < lines / 2


def fits_aligned(header: Header, body: Sequence[Row]) -> bool:
    """An empty cell leaves no trace, so only a triangle by age may have short rows: its empty cells come last."""
    widths = {len(row) for row in body if row}
    if len(header.cells) < 2 or max(widths, default=0) != len(header.cells):
        return False
    by_age = "age" in (header.wide_by, header.down) and max(header.wide, default=0) == len(header.cells) - 1
    return len(widths) == 1 or by_age
