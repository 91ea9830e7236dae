"""A ledger on its way to being transactions, with what has been decided about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from warehouse.database import Connection, identifier, literal
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding, Severity
from warehouse.reading.settings import ReadSettings


@dataclass
class Draft:
    connection: Connection
    rows: str  # SQL
    unread: str  # SQL
    schema: Schema
    settings: ReadSettings
    files: Sequence[str]  # oldest first
    notes: list[Finding] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)  # by file: words to add to how it was read
    set_aside: list[str] = field(default_factory=list)  # SQL with _file, _row, reason and content
    is_changed: bool = False

    def become(self, name: str, query: str) -> None:
        self.connection.execute(f"CREATE TABLE {name} AS {query}")
        self.rows = name
        self.is_changed = True

    def describe(self, files: Sequence[str], words: str) -> None:
        for file in files:
            self.formats[file] = f"{self.formats.get(file, '')}, {words}"

    def tell(self, check: str, severity: Severity, file: str, message: str, row: int | None = None) -> None:
        self.notes.append(self.schema.place(file, row).finding(check, severity, message))

    def put_aside(self, rows: str, reason: str) -> None:
        content = ", ".join(f"{identifier(name)}::VARCHAR" for name in self.schema.types)
        self.set_aside.append(
            f"SELECT _file, _row, {literal(reason)} AS reason, concat_ws(' | ', {content}) AS content FROM {rows}"
        )

    def add_money(self, name: str, comment: str, heading: str | None = None) -> None:
        schema = self.schema
        added = {
            "types": schema.types | {name: "number"},
            "headings": {name: heading or name} | schema.headings,
            "comments": schema.comments | {name: comment},
        }
        self.schema = schema.model_copy(update=added)

    def lacking(self, column: str) -> list[str]:
        """The files that have no such column."""
        return [file for file in self.files if column in self.schema.lacked.get(file, ())]

    def has_any(self, condition: str) -> bool:
        return bool(self.connection.execute(f"SELECT 1 FROM {self.rows} WHERE {condition} LIMIT 1").fetchall())


def same(columns: Sequence[str], one: str, other: str) -> str:
    """SQL: the two rows agree in these columns."""
    return " AND ".join(f"{one}.{name} IS NOT DISTINCT FROM {other}.{name}" for name in map(identifier, columns))
