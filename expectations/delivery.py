"""What a suite is built for: a dataset, and the circumstances of its delivery."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from expectations.rule_settings import Waiver
from expectations.settings import DatasetSettings
from warehouse.database import Connection, first_row, literal
from warehouse.dataset import Dataset


@dataclass(frozen=True)
class ValidationContext:
    """All that the verdict depends on beside the rows and the settings."""

    as_of: date | None = None
    others: Mapping[str, Dataset] = field(default_factory=dict)  # those it needs that could be read, by name
    previous: Dataset | None = None  # the last different delivery that was accepted
    before_block: tuple[tuple[Dataset, tuple[str, ...]], ...] = ()  # older ones, for the segments that it blocked
    due: date | None = None  # the end of the last period that should have been delivered
    is_renewed: bool = True  # its files were first seen after that
    today: date | None = None  # only where the data has later dates, so that a new day alone changes nothing
    waivers: tuple[Waiver, ...] = ()
    expired_waivers: tuple[Waiver, ...] = ()


@dataclass(frozen=True)
class Delivery:
    """In `connection`, the view `rows` is the dataset, `unread` its bad cells, and data.NAME each of `others`."""

    dataset: Dataset
    settings: DatasetSettings
    connection: Connection
    context: ValidationContext

    @property
    def as_of(self) -> date | None:
        return self.context.as_of

    @property
    def others(self) -> Mapping[str, Dataset]:
        return self.context.others

    @property
    def is_triangle(self) -> bool:
        return self.settings.kind == "triangle"

    @cached_property
    def row_count(self) -> int:
        return int(first_row(self.connection, "SELECT count(*) FROM rows")[0])

    @cached_property
    def key(self) -> tuple[str, ...]:
        if self.settings.key is not None and not self.is_triangle:
            return tuple(self.dataset.schema.column(name, "key") for name in self.settings.key)
        return self.dataset.schema.known.key if self.has(*self.dataset.schema.known.key) else ()

    @property
    def known_at_as_of(self) -> str:
        """SQL: the row was known at the valuation date."""
        dated_by = self.dataset.schema.known.dated_by
        return f"{dated_by} <= DATE {literal(self.as_of)}" if self.as_of and dated_by else "true"

    def has(self, *columns: str) -> bool:
        return all(column in self.dataset.schema.columns for column in columns)

    def heading(self, column: str) -> str:
        """The column as the file calls it."""
        return str(self.dataset.schema.headings.get(column, column))
