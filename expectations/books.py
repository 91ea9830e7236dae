"""A triangle dataset's rows as arrays on the calendar's grid: a book for each segment, on which findings are priced."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from expectations.delivery import Delivery
from keelmark.calendar import Calendar, Period
from keelmark.screening.book import AMOUNTS, COUNTS, ScreenedBook
from keelmark.screening.impact import cell_impact, reserve
from warehouse.database import sql
from warehouse.kinds import TRIANGLE_MEASURES

MOST_CELLS = 2_000_000  # in one segment's grid
Cells = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Located:
    book: ScreenedBook
    files: NDArray[np.object_]  # where each cell was delivered
    rows: NDArray[np.int64]  # 0 for a cell that was not


class Books:
    """A triangle dataset's sound segments. Of any other kind there are none."""

    def __init__(self, delivery: Delivery) -> None:
        self.by_segment = _load(delivery) if delivery.is_triangle else {}
        self.preferred = delivery.settings.measure

    def price_cell(self, failure: Mapping[str, Any]) -> tuple[float | None, str | None]:
        """The impact of a finding on one cell, and the measure projected."""
        located = self.by_segment.get(failure["_segment"])
        if located is None or failure["origin"] not in located.book.origins or failure["age"] not in located.book.ages:
            return None, None
        book = located.book
        column = failure["_column"]
        named = [column] if column else [self.preferred, *AMOUNTS]
        measure = next((name for name in named if name in book.among(*AMOUNTS)), None)
        if measure is None:
            return None, None
        place = book.origins.index(failure["origin"]), book.ages.index(failure["age"])
        impact = cell_impact(book, measure, *place, right=failure["_right"])
        return impact, None if impact is None else measure

    def total_reserve(self) -> float:
        books = [located.book for located in self.by_segment.values()]
        return float(np.nansum([abs(reserve(book, name)) for book in books for name in book.among(*AMOUNTS)[:1]]))


def _load(delivery: Delivery) -> dict[str | None, Located]:
    """Segments with an unreadable, misplaced or duplicate cell are left out: that is reported, and comes first."""
    measures = list(filter(delivery.has, TRIANGLE_MEASURES))
    values = ", ".join(f"coalesce({name}, 'nan'::DOUBLE) AS {name}" for name in measures)
    query = sql("sound_cells", "expectations", values=values, known=delivery.known_at_as_of)
    cells: Cells = {
        name: np.asarray(column) for name, column in delivery.connection.execute(query).fetchnumpy().items()
    }
    _complete(cells, "incurred", "paid", "outstanding")
    _complete(cells, "reported_count", "closed_count", "open_count")
    starts = [0, *(np.flatnonzero(cells["segment"][1:] != cells["segment"][:-1]) + 1), len(cells["segment"])]
    books = {}
    for start, stop in pairwise(starts if starts[-1] else []):
        if located := _book(delivery, _on_the_grid({name: column[start:stop] for name, column in cells.items()})):
            books[cells["segment"][start] or None] = located
    return books


def _complete(cells: Cells, whole: str, part: str, rest: str) -> None:
    if whole not in cells and {part, rest} <= cells.keys():
        cells[whole] = cells[part] + cells[rest]


def _on_the_grid(cells: Cells) -> Cells:
    """Without a last diagonal that ends a part-period, whose links compare with no others."""
    valuations = cells["start"] + cells["age"]
    is_latest = valuations == valuations.max()
    ages = np.unique(cells["age"][~is_latest])
    step = np.gcd.reduce(np.diff(ages)) if len(ages) > 1 else 1
    if ((cells["age"][is_latest] - ages[:1].sum()) % step).any():
        return {name: column[~is_latest] for name, column in cells.items()}
    return cells


def _book(delivery: Delivery, cells: Cells) -> Located | None:
    months = (delivery.dataset.schema.time("origin").calendar or Calendar()).months
    starts = np.arange(cells["start"].min(), cells["start"].max() + 1, months)
    ages = np.unique(cells["age"])
    regular = np.arange(ages[0], ages[-1] + 1, np.gcd.reduce(np.diff(ages)) or 1)
    ages = regular if len(ages) >= 0.8 * len(regular) else ages
    if len(starts) * len(ages) > MOST_CELLS or min(len(starts), len(ages)) < 2:
        return None
    places = ((cells["start"] - starts[0]) // months, np.searchsorted(ages, cells["age"]))

    def grid(name: str, empty: Any) -> NDArray[Any]:
        laid_out = np.full((len(starts), len(ages)), empty, dtype=cells[name].dtype)
        laid_out[places] = cells[name]
        return laid_out

    given = [name for name in (*AMOUNTS, *COUNTS, "exposure", "premium") if not np.isnan(cells.get(name, np.nan)).all()]
    measures = {name: grid(name, np.nan) for name in given if name in (*AMOUNTS, *COUNTS)}
    sizes = [np.fmax.reduce(grid(name, np.nan), axis=1) for name in given if name not in measures]
    if not measures:
        return None
    book = ScreenedBook(
        measures,
        tuple(str(Period.from_month(start, months)) for start in starts.tolist()),
        tuple(ages.tolist()),
        np.add.outer(starts, ages) - 1,
        sizes[0] if sizes else None,
        said_cumulative=delivery.settings.cumulative is not None,
    )
    return Located(book, grid("_file", None), grid("_row", 0))
