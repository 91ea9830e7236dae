"""How an analysis declares its headline figures."""

from dataclasses import KW_ONLY, dataclass

from warehouse.schema import Table

AT_LEVEL = "coalesce(' at ' || level, '')"  # SQL for the end of a label


@dataclass(frozen=True)
class Tracked:
    """Figures in one result table that are followed from run to run. Each text is SQL on that table."""

    table: Table
    _: KW_ONLY
    label: str
    value: str
    error: str = "NULL"
    """The Monte Carlo standard error."""
    segment: str = "segment"
    where: str = "true"
    is_main: bool = False
    """Whether `keelmark diff` shows it without --all."""
    adds_up: bool = False
    """Whether its segments have a total."""
    is_amount: bool = True
    by_origin: bool = False
    """Whether a segment's figure is the sum of its rows."""
