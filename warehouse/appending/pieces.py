"""Reading an appended dataset's files, each of them once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from warehouse.appending.ledger import labels
from warehouse.database import Connection, first_row, identifier, parquet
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
    types: Mapping[str, str]

    def relation(self, table: str) -> str:
        parts = [
            f"SELECT * {self._without_empty(stage) if table == 'rows' else ''} FROM {parquet(stage.path(table))}"
            for stage in self.stages
            if table in stage.tables
        ]
        return f"({' UNION ALL BY NAME '.join(parts)})" if parts else ""

    @property
    def facts(self) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for stage in self.stages:
            for name, value in stage.facts.items():
                merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
        grains = [stage.facts["grains"] for stage in self.stages]
        widest = {column: max(found[column] for found in grains if column in found) for column in merged["grains"]}
        return merged | {"types": dict(self.types), "grains": widest}

    def _without_empty(self, stage: Stage) -> str:
        empty = [identifier(name) for name, type in stage.facts["types"].items() if type != self.types[name]]
        return f"EXCLUDE ({', '.join(empty)})" if empty else ""


def read_pieces(connection: Connection, settings: ReadSettings, files: Sequence[RawFile], read: Read) -> Pieces:
    """One file alone may leave open what all together settle: a date's order, a column's type, a triangle's periods.

    Only then are they all read again, together.
    """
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
    return Pieces([together], together.facts["types"])


def _agreed_types(connection: Connection, stages: Sequence[Stage]) -> dict[str, str] | None:
    """A column that is empty in one file is text there, and that is no disagreement."""
    types: dict[str, str] = {}
    for name in dict.fromkeys(name for stage in stages for name in stage.facts["types"]):
        holding = [stage for stage in stages if name in stage.facts["types"]]
        found = {stage.facts["types"][name] for stage in holding}
        if len(found) > 1:
            as_text = [stage.path("rows") for stage in holding if stage.facts["types"][name] == "text"]
            if as_text and not first_row(connection, f"SELECT count({identifier(name)}) FROM {parquet(*as_text)}")[0]:
                found.remove("text")
        if len(found) > 1:
            return None
        types[name] = found.pop()
    return types
