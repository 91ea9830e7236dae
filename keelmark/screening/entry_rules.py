"""When an odd cell blocks, and when it warns.

The thresholds trade errors found against false alarms on real Schedule P triangles: docs/data-checks.md.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import inf, log


@dataclass(frozen=True)
class Entry:
    """How far one cell lies from what the links into and out of it imply. Sizes are in logs."""

    origin: int
    column: int
    size: float
    score: float  # in robust standard deviations
    undone: bool  # the next cell is back in line
    is_last: bool  # there is no next cell
    fall: float  # how far the cumulative amount goes down beside the cell
    rival: float  # the largest such fall, or for a lasting jump the largest rise, in any other origin
    multiple: float  # the period's movement over its usual size

    @property
    def form(self) -> str:
        if self.size < 0:
            return "low start" if self.column == 0 else "dip" if self.undone else "drop"
        if self.column == 0:
            return "first spike" if self.undone else "high start"
        return "spike" if self.undone else "last jump" if self.is_last else "jump"


@dataclass(frozen=True)
class EntryRule:
    """The least that an entry must show. `size` and `fall` are factors."""

    size: float = 1
    score: float = 0
    fall: float = 1
    rivals: float = 0  # its size over the rival's
    multiple: float = -inf

    def fits(self, entry: Entry) -> bool:
        return (
            abs(entry.size) >= max(log(self.size), self.rivals * entry.rival)
            and abs(entry.score) >= self.score
            and entry.fall >= log(self.fall)
            and entry.multiple >= self.multiple
        )


PAID_BLOCKS = {
    "spike": (
        EntryRule(size=2.5, fall=1.5, score=6, rivals=2),
        EntryRule(size=1.4, fall=1.35, score=2.5, rivals=8, multiple=4),
        EntryRule(size=4, fall=1.5, rivals=2),
        EntryRule(fall=1.08, score=10, rivals=5, multiple=5),
    ),
    "first spike": (EntryRule(size=6, fall=1.05, score=3, rivals=2), EntryRule(size=4, fall=1.1, rivals=10)),
    "dip": (
        EntryRule(size=7, fall=1.3, rivals=2),
        EntryRule(size=4, score=8, rivals=3),
        EntryRule(size=3, score=20, rivals=5),
    ),
    "jump": (EntryRule(size=5, score=8, rivals=5),),
    "last jump": (EntryRule(size=5, score=5, rivals=4), EntryRule(size=1.3, score=12, rivals=4, multiple=6)),
    "drop": (EntryRule(fall=5, rivals=5),),
    "high start": (EntryRule(size=4, score=6),),
    "low start": (),
}
# Incurred amounts fall for good reasons, so they need more.
INCURRED_BLOCKS = {
    "spike": (
        EntryRule(size=7, score=5, rivals=1.5),
        EntryRule(fall=5, score=5, rivals=3),
        EntryRule(fall=1.4, score=15, rivals=4),
    ),
    "dip": (EntryRule(size=4, score=8, rivals=2),),
    "first spike": (EntryRule(size=7, score=5, rivals=1.5), EntryRule(fall=5, score=5, rivals=2)),
    "jump": (EntryRule(size=7, score=15, rivals=3),),
    "last jump": (EntryRule(size=7, score=10, rivals=3),),
    "drop": (EntryRule(fall=5, score=10, rivals=5),),
    "high start": (EntryRule(size=6, score=8),),
    "low start": (EntryRule(size=5, score=15, rivals=1.5),),
}
# In a book of few claims, one claim can double an origin and one recovery halve it.
THIN_BLOCKS = EntryRule(fall=3, score=4)
WARNS = {
    "spike": (EntryRule(size=1.05, score=8, rivals=2), EntryRule(size=3, score=3, fall=1.05)),
    "dip": (EntryRule(size=1.05, score=8, rivals=2), EntryRule(size=4, score=3, fall=1.05)),
    "first spike": (EntryRule(size=3, score=3), EntryRule(size=3, fall=1.05, rivals=5)),
    "jump": (EntryRule(size=1.25, score=8, rivals=2), EntryRule(size=3, score=4, rivals=2, multiple=6)),
    "last jump": (EntryRule(size=1.25, score=8, rivals=2), EntryRule(size=2, score=3, rivals=1.5, multiple=5)),
    "drop": (EntryRule(size=1.25, score=8, rivals=2),),
    "high start": (EntryRule(size=4, score=3),),
    "low start": (EntryRule(size=5, score=4),),
}


class SeverityLevel(IntEnum):
    PASSES = 0
    WARNS = 1
    BLOCKS = 2


def severity_level(entry: Entry, measure: str, *, is_thin: bool) -> SeverityLevel:
    blocks = INCURRED_BLOCKS if measure == "incurred" else PAID_BLOCKS
    if any(rule.fits(entry) for rule in blocks[entry.form]) and (not is_thin or THIN_BLOCKS.fits(entry)):
        return SeverityLevel.BLOCKS
    return SeverityLevel.WARNS if any(rule.fits(entry) for rule in WARNS[entry.form]) else SeverityLevel.PASSES
