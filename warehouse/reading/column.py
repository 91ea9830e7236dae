"""How one column of one file becomes typed values."""

from dataclasses import dataclass, field

from warehouse.findings import Finding


@dataclass(frozen=True)
class Reading:
    value: str  # SQL over the file's cells
    unread: str | None = None  # SQL: true where a cell holds something and the value is null
    expected: str = ""  # what such a cell should have been
    grains: frozenset[int] = frozenset()  # of a date column: the lengths of its periods, in months
    notes: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class Seen:
    """How often a form occurs in a column, and where first."""

    count: int
    row: int

    def __add__(self, other: "Seen") -> "Seen":
        return Seen(self.count + other.count, min(self.row, other.row))
