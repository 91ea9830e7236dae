"""Cells that only fill a table's rectangle: before an origin began, or below the latest diagonal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from keelmark._advice import sentence, to_set
from keelmark.calendar import month_index
from warehouse.database import Connection, first_row, identifiers, literal, records, sql
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.cells import any_amount, any_movement
from warehouse.reading.shape.shape import Filler


@dataclass(frozen=True)
class Filling:
    file: str
    filler: Filler
    latest: date  # the last valuation that is known
    cells: int


@dataclass(frozen=True)
class Future:
    """Works on the table `placed`. Each file has a latest diagonal of its own."""

    connection: Connection
    settings: ReadSettings
    keys: Sequence[str]
    measures: Sequence[str]
    origin_months: int
    sheets: dict[str, str]

    def fillings(self) -> list[Filling]:
        if self.settings.future_cells == "real":
            return []
        outlines = records(self.connection, sql("shape/outlines", is_amount=any_amount(self.measures)))
        found = (self._zeros(**each) or self._repeats(**each) for each in outlines if each["last_amount"])
        return [filling for filling in found if filling]

    def _zeros(self, *, file: str, last_amount: date, last: date, newest: date, is_square: bool) -> Filling | None:
        """Totals do not all fall to zero together. But one diagonal of zeros may be a delivery that failed."""
        if self.settings.cumulative is False or last_amount >= last:
            return None
        is_stated = self.settings.future_cells == "filler"
        if not is_stated and (last_amount < newest or not (is_square or self._is_first_period(last_amount, newest))):
            return None
        after = f"FROM placed WHERE _file = {literal(file)} AND valuation > DATE {literal(last_amount)}"
        cells, diagonals = first_row(self.connection, f"SELECT count(*), count(DISTINCT valuation) {after}")
        is_plain = is_stated or diagonals > 1 or (is_square and self._is_first_period(last_amount, newest))
        return Filling(file, "zeros", last_amount, cells) if is_plain else None

    def _repeats(self, *, file: str, last_amount: date, last: date, newest: date, is_square: bool) -> Filling | None:
        """Old origins do come to rest. What gives a filler away is rest at ages at which the others all moved."""
        is_stated = self.settings.future_cells == "filler"
        if last <= newest or not (is_square or is_stated):
            return None
        is_incremental = self.settings.cumulative is False
        window = f"(PARTITION BY {identifiers(self.keys)} ORDER BY age)"
        moved = any_amount(self.measures) if is_incremental else any_movement(self.measures, window)
        query = sql("shape/stillness", moved=moved, is_amount=any_amount(self.measures), file=literal(file))
        latest, cells, origins_stopped, stopped_alone = first_row(self.connection, query)
        if not cells:
            return None
        filling = Filling(file, "zeros" if is_incremental else "repeats", latest, cells)
        if is_stated or (origins_stopped and self._is_first_period(latest, newest)):
            return filling
        if stopped_alone < 2:
            return None
        advice = to_set("future_cells", "filler", "real")
        problem = (
            f"nothing moves in the {cells:,} cells after {latest}, at ages at which earlier origins did move. They "
            f"may only fill the cells that are not known yet. {sentence(advice)}"
        )
        raise Unreadable(Place(file, self.sheets.get(file)), problem, check="ambiguous_format", advice=advice)

    def _is_first_period(self, valuation: date, newest: date) -> bool:
        return 0 <= month_index(valuation) - month_index(newest) < self.origin_months
