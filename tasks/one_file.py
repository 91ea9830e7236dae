"""One file read, checked and analysed in a temporary folder, for an answer without a workspace."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from expectations.quickly import validate_quickly
from expectations.settings import DatasetSettings
from keelmark import Refusal, UsageError
from keelmark._limits import require_within_calendar
from tasks.machinery.analysis import Step
from tasks.machinery.job import Job, outcome_after
from tasks.machinery.progress import watching
from tasks.machinery.results import Results
from tasks.machinery.settings import S
from warehouse.conditions import checked_condition
from warehouse.database import Connection, connect
from warehouse.dataset import Dataset
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.reading.dataset import read_dataset
from warehouse.reading.problems import require_sane_size
from warehouse.scope.opening import Scopes
from warehouse.scope.scope import Blocked
from warehouse.storage.files import sha256_of
from warehouse.storage.manifest import Outcome, RawFile
from warehouse.storage.stage import Stage, StageWriter


@dataclass(frozen=True)
class CheckedFile:
    notes: list[Finding]  # the reader's
    findings: list[Finding]  # the checks'
    _dataset: Dataset
    _connection: Connection
    _folder: Path

    @property
    def schema(self) -> Schema:
        return self._dataset.schema

    @property
    def scopes(self) -> Scopes:
        return Scopes(self._connection, {self._dataset.name: self._dataset}, None)

    def select(self, columns: str, clauses: str = "") -> list[tuple[Any, ...]]:
        """From the rows as they were read."""
        return self._connection.execute(f"SELECT {columns} FROM {self._dataset.relation} {clauses}").fetchall()

    def analyse(self, steps: Sequence[Step[S]], settings: S, *, as_of: date | None, seed: int) -> Results[S]:
        """By the steps of a close. Raises if the whole analysis is refused or blocked."""
        require_within_calendar(as_of, "The valuation date")
        outcome = Outcome(name="", as_of=as_of)
        stages: list[Stage] = []
        for step in steps:
            with watching(step.name), closing(StageWriter(step.name, self._folder / step.name)) as out:
                so_far = Results(outcome, stages, settings, seed)
                datasets = {self._dataset.name: self._dataset}
                Job(so_far, title=step.name, as_of=as_of, datasets=datasets, inputs={}, risks={}, out=out).run(
                    step.compute
                )
                out.finish({})
            stages = [*stages, Stage(out.folder)]
            outcome = outcome_after(outcome, stages[-1])
            if not outcome.is_usable:
                raise (Blocked if outcome.status == "blocked" else Refusal)(outcome.reason)
        return Results(outcome, stages, settings, seed)


@contextmanager
def checked_file(
    settings: DatasetSettings, where: str | None = None, as_of: date | None = None
) -> Iterator[CheckedFile]:
    """It goes by the name of its first path. Rows that `where` leaves out are not checked. Raises Unreadable."""
    name = settings.path[0]
    settings = settings.model_copy(update={"delivery": "replace"})  # there is no history to add to
    if settings.expectations:
        raise UsageError("expectations need a workspace. Make one with `keelmark init`.")
    files = dict(_found(each, is_alone=len(settings.path) == 1) for each in settings.path)
    with (
        TemporaryDirectory(prefix="keelmark-") as folder,
        closing(StageWriter("", Path(folder, "read"))) as read,
        connect() as checking,
    ):
        with watching("read"):
            schema, notes = read_dataset(name, settings, files, read)
        read.describe(schema)
        read.finish({})
        dataset = Dataset(name, Stage(read.folder))
        with watching("check"):
            findings = validate_quickly(_picked(dataset, where, read.connection), settings, checking, as_of)
        blocked = dict.fromkeys(each.segment for each in findings if each.severity == "error" and each.segment)
        yield CheckedFile(
            notes, findings, replace(dataset, blocked_segments=tuple(blocked)), read.connection, Path(folder)
        )


def _found(name: str, *, is_alone: bool) -> tuple[RawFile, Path]:
    path = Path(name).expanduser()
    if not path.is_file():
        raise UsageError(f"There is no file {name}.")
    size = path.stat().st_size
    require_sane_size(name, packed=size, unpacked=size)
    sha256 = "" if is_alone else sha256_of(path)  # it only serves to find a copy among several
    return RawFile(name=name, sha256=sha256, bytes=size), path.resolve()


def _picked(dataset: Dataset, where: str | None, connection: Connection) -> Dataset:
    """A row stays where an empty cell leaves the condition open."""
    if not where:
        return dataset
    condition = checked_condition(connection, dataset.relation, where, dataset.name)
    rows = f"(FROM {dataset.relation} WHERE ({condition}) IS NOT FALSE)"
    return replace(dataset, rows=rows) if connection.execute(f"FROM {rows} LIMIT 1").fetchall() else dataset
