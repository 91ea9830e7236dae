"""A module for each section of keelmark.toml, whose `section(results)` gives its part of the report."""

from collections.abc import Iterable

from tasks.machinery.results import Results
from tasks.machinery.settings import S
from tasks.stages.report.blocks import Chart, Grid, Note, Rows
from warehouse.database import literal

SEGMENTS_IN_DETAIL = 3


def pictures_first(blocks: Iterable[Grid | Chart | Note]) -> list[Grid | Chart | Note]:
    """And the tables that are shown on request last."""
    return sorted(blocks, key=lambda block: (not isinstance(block, Chart), isinstance(block, Grid) and block.folded))


def in_segment(segment: str | None) -> str:
    return f"WHERE segment IS NOT DISTINCT FROM {literal(segment)}"


def of_segment(title: str, segment: str | None) -> str:
    return f"{title}: {segment}" if segment else title


class SectionInput(Results[S]):
    """What a section is given: the analysis's results, and the places in its triangles that the checks doubt."""

    def __init__(self, results: Results[S], suspects: Rows) -> None:
        vars(self).update(vars(results))
        self.suspects = suspects
