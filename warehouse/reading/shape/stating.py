"""Putting a triangle's shape into words."""

from collections.abc import Sequence

from keelmark._advice import to_set
from keelmark._wording import some_of
from keelmark.calendar import HALF_YEAR, MONTH, QUARTER, YEAR
from warehouse.findings import Finding
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.shape import Shape
from warehouse.reading.sift import Cells
from warehouse.reading.triangle_layout import TriangleLayout

_GRAINS = {MONTH: "monthly", QUARTER: "quarterly", HALF_YEAR: "half-yearly", YEAR: "yearly"}
PLAIN_SENTENCES = 2


def shape_of(parts: Sequence[Cells], layout: TriangleLayout) -> Shape:
    """Where the files differ, the fields are the first one's, and the words cover them all."""
    across = parts[0].header.wide_by
    cumulative = layout.settings.cumulative is not False
    accumulation = "cumulative" if cumulative else "incremental"
    held = some_of(layout.measures or [layout.settings.measure or "exposure"])
    arranged = f"A wide triangle of {held}, with a column for each {across}."
    words = [
        arranged if across else f"A long table of {held}, with a row for each cell.",
        f"Its origins are {_GRAINS[layout.origin_months]}, and its cells {accumulation}.",
        *(words for cells in parts for words in cells.words),
        *layout.words,
    ]
    return Shape(
        across=across,
        development="age" if "age" in layout.columns else "valuation",
        origin_months=layout.origin_months,
        measures=tuple(layout.measures),
        cumulative=cumulative,
        cells=layout.cells,
        future=layout.future,
        words=tuple(dict.fromkeys(words)),
    )


def shape_notes(shape: Shape, first: Cells, settings: ReadSettings) -> list[Finding]:
    """A plain long table says all this itself."""
    text = " ".join(shape.words)
    message = f"read as {text[0].lower()}{text[1:]}"
    if not shape.across:
        return [first.place.finding("table_shape", "info", message)] if shape.words[PLAIN_SENTENCES:] else []
    advice = None
    if not settings.measures and not settings.measure:
        advice = to_set("measure")
        message += f" If it holds another measure, {advice}."
    return [first.place.finding("wide_triangle", "info", message, advice=advice)]
