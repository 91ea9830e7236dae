"""Every triangle laid out as a triangle, for the workbook."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tasks.analyses.reserving import tables
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.triangles import Projected
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Grid, Rows, Style, column, grid
from tasks.stages.report.sections import of_segment
from warehouse.database import borrow

CELLS_LAID_OUT = 500_000
LINK_RATIOS = "link ratios"


def triangles(results: Results[ReservingSettings], segments: Sequence[str | None]) -> list[Grid]:
    """The largest segment first; in each, the projected measure, its link ratios, and the other measures."""
    query = (
        f"SELECT segment, measure, origin, age, value FROM {results.relation(tables.TRIANGLES)} UNION ALL "
        f"SELECT segment, '{LINK_RATIOS}', origin, age, ratio FROM {results.relation(tables.LINK_RATIOS)} ORDER BY ALL"
    )
    found: dict[str | None, dict[str, dict[str, dict[str, Any]]]] = defaultdict(lambda: defaultdict(dict))
    with borrow() as connection:
        for segment, measure, origin, age, value in connection.execute(query).fetchall():
            found[segment][measure].setdefault(origin, {"origin": origin})[str(age)] = value
    grids: list[Grid] = []
    order = list(dict.fromkeys([*segments, *found]))
    cells = 0
    for place, segment in enumerate(order):
        if cells > CELLS_LAID_OUT:
            caption = f"{len(order) - place:,} smaller segments are in the warehouse's view triangles."
            return [*grids[:-1], grids[-1].model_copy(update={"caption": caption})]
        for measure in dict.fromkeys([results.read(Projected).measure, LINK_RATIOS, *found[segment]]):
            if rows := list(found[segment][measure].values()):
                grids.append(_laid_out(segment, measure, rows, results.money_of(segment).describe()))
                cells += sum(map(len, rows))
    return grids


def _laid_out(segment: str | None, measure: str, rows: Rows, money: str) -> Grid:
    ages = sorted({key for row in rows for key in row} - {"origin"}, key=int)
    style: Style = "ratio" if measure == LINK_RATIOS else "count" if measure.endswith("_count") else "amount"
    title = f"{measure.replace('_', ' ').capitalize()}, {'from' if measure == LINK_RATIOS else 'by'} age in months"
    return grid(
        of_segment(title, segment),
        rows,
        column("origin", "Origin"),
        *(column(age, age, style) for age in ages),
        alike=True,
        caption=f"In {money}." if money and style == "amount" else "",
    )
