"""A module for each section of keelmark.toml, whose `section(results)` gives its part of the report."""

SEGMENTS_IN_DETAIL = 3


def of_segment(title: str, segment: str | None) -> str:
    return f"{title}: {segment}" if segment else title
