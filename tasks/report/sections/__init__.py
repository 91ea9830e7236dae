"""A module for each section of keelmark.toml, whose `section(results)` gives its part of the report."""

from collections.abc import Iterable

from tasks.report.blocks import Chart, Grid, Note
from warehouse.database import literal

SEGMENTS_IN_DETAIL = 3


def pictures_first(blocks: Iterable[Grid | Chart | Note]) -> list[Grid | Chart | Note]:
    """And the tables that are shown on request last."""
    return sorted(blocks, key=lambda block: (not isinstance(block, Chart), isinstance(block, Grid) and block.folded))


def in_segment(segment: str | None) -> str:
    return f"WHERE segment IS NOT DISTINCT FROM {literal(segment)}"


def of_segment(title: str, segment: str | None) -> str:
    return f"{title}: {segment}" if segment else title
