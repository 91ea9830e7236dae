"""Reading an appended dataset's files, each of them once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from keelmark.calendar import DAY
from warehouse.appending.ledger import labels
from warehouse.database import Connection, first_row, identifier, parquet
from warehouse.dataset_schema import Schema
from warehouse.kinds import FieldType
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import RawFile
from warehouse.storage.stage import Stage

Read = Callable[[ReadSettings, Sequence[RawFile]], Stage]
"""Reads files together into a stage, or finds that stage in the store. Raises Unreadable."""


@dataclass(frozen=True)
class Pieces:
    """Stages that hold every file's rows, under the file's label."""

    stages: Sequence[Stage]
    types: Mapping[str, FieldType]

    def relation(self, table: str) -> str:
        parts = [
            f"SELECT * {self._without_empty(stage) if table == 'rows' else ''} FROM {stage.source(table)}"
            for stage in self.stages
            if table in stage.tables
        ]
        return f"({' UNION ALL BY NAME '.join(parts)})" if parts else ""

    @cached_property
    def schema(self) -> Schema:
        """What the files show together, as it was before each one's roles were settled."""
        each = [stage.read(Schema) for stage in self.stages]
        merged: dict[str, Any] = {
            name: {key: value for schema in each for key, value in getattr(schema, name).items()}
            for name in ("headings", "comments", "sheets", "period_months", "grains", "lacked")
        }
        merged["grains"] = {name: max(schema.grains.get(name, DAY) for schema in each) for name in merged["grains"]}
        for schema in each:  # a column that a file came without has no heading of its own
            lacked = {name for names in schema.lacked.values() for name in names}
            merged["headings"] |= {name: heading for name, heading in schema.headings.items() if name not in lacked}
        closing = [schema.dates_close for schema in each]
        merged["dates_close"] = None if None in closing else all(closing)
        return each[-1].model_copy(update=merged | {"types": dict(self.types), "roles": {}})

    def _without_empty(self, stage: Stage) -> str:
        empty = [identifier(name) for name, type in _types(stage).items() if type != self.types[name]]
        return f"EXCLUDE ({', '.join(empty)})" if empty else ""


def read_pieces(connection: Connection, settings: ReadSettings, files: Sequence[RawFile], read: Read) -> Pieces:
    """One file alone may leave open what all together settle: a date's order, a column's type, a triangle's periods.

    Only then are they all read again, together.
    """
    settings = settings.model_copy(update={"roles": {}, "dated_by": None, "empty": ()})  # they describe the whole
    labelled = [file.model_copy(update={"name": label}) for file, label in zip(files, labels(files), strict=True)]
    if settings.kind != "triangle":
        try:
            stages = [read(settings, [file]) for file in labelled]
        except Unreadable as problem:
            if problem.finding.check_name != "ambiguous_format" or len(files) == 1:
                raise
        else:
            if types := _agreed_types(connection, stages):
                return Pieces(stages, types)
    # Increments are added up only after those delivered twice have been superseded.
    together = read(settings.model_copy(update={"cumulative": settings.cumulative or None}), labelled)
    return Pieces([together], _types(together))


def _agreed_types(connection: Connection, stages: Sequence[Stage]) -> dict[str, FieldType] | None:
    """A column that is empty in one file is text there, and that is no disagreement."""
    types: dict[str, FieldType] = {}
    for name in dict.fromkeys(name for stage in stages for name in _types(stage)):
        holding = [stage for stage in stages if name in _types(stage)]
        found = {_types(stage)[name] for stage in holding}
        if len(found) > 1:
            as_text = [path for stage in holding if _types(stage)[name] == "text" for path in stage.files("rows")]
            if as_text and not first_row(connection, f"SELECT count({identifier(name)}) FROM {parquet(*as_text)}")[0]:
                found.remove("text")
        if len(found) > 1:
            return None
        types[name] = found.pop()
    return types


def _types(stage: Stage) -> dict[str, FieldType]:
    return stage.read(Schema).types
