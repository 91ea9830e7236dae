"""What a triangle's table was taken to be."""

from typing import Literal

from warehouse.storage.stage import Metadata

AxisName = Literal["origin", "age", "valuation"]
CellKind = Literal["amounts", "ratios", "percentages"]
Filler = Literal["blanks", "dashes", "zeros", "repeats"]


class Shape(Metadata):
    across: AxisName | None
    """What there is a column for. None in a long table, which has a row for each cell."""
    development: Literal["age", "valuation"]
    origin_months: int
    measures: tuple[str, ...]
    cumulative: bool
    cells: CellKind
    future: Filler
    """What stood below the latest diagonal."""
    words: tuple[str, ...]
    """All this, and whatever was left out or read in a special way, as short sentences."""
