"""Writing a synthetic file."""

from collections.abc import Iterable
from pathlib import Path


def write_csv(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    """With the same bytes on every system."""
    lines = [header, *(",".join(map(str, row)) for row in rows), ""]
    path.write_text("\n".join(lines), encoding="utf-8", newline="\n")
