"""Ingest: keep a dataset's files by their hash, and read them into the store."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task

from keelmark import KeelmarkError
from tasks.machinery.staging import add_stage, stopped_by
from tasks.machinery.versions import versions
from tasks.run import Run
from tasks.stages.declaring import RETRIED, named, shown_as_state
from warehouse.appending.combine import combine
from warehouse.appending.ledger import Ledger, name_order
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.loans.settings import HistorySettings
from warehouse.periods import PERIOD_MONTHS
from warehouse.reading.dataset import read_dataset
from warehouse.reading.problems import Unreadable, require_sane_size
from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import Outcome, RawFile
from warehouse.storage.stage import Metadata, Stage, StageWriter
from warehouse.tables import FINDINGS


class Readability(Metadata):
    unreadable: str | None = None
    """Why the files could not be read. Their stage then has no schema."""


@task(name="ingest", task_run_name=named("ingest"), **RETRIED)
@shown_as_state
def ingest(run: Run, name: str) -> Outcome:
    """Read the files that the dataset `name` has in the inbox."""
    try:
        files, notes = _delivered(run, name)
    except Unreadable as problem:
        return ingest_files(run, name, (), problem=problem)
    except (OSError, KeelmarkError) as error:
        return stopped_by(error, _opening_outcome(run, name))
    return ingest_files(run, name, files, notes=notes)


def ingest_files(
    run: Run, name: str, files: Sequence[RawFile], *, notes: Sequence[Finding] = (), problem: Unreadable | None = None
) -> Outcome:
    """Read files that are in the store. An old outcome's `files`, in their order, give its rows again."""
    settings = run.settings.datasets[name]
    # An analysis sees a dataset's stage and not its settings, so what the codes mean is stored with the rows.
    codes = settings.model_dump(mode="json", include=set(HistorySettings.model_fields))
    declared = {
        "history_settings": codes if settings.kind == "loan_status" else {},
        "coverage_in_percent": settings.coverage_in_percent,
        "every_months": PERIOD_MONTHS[settings.every] if settings.every else None,
    }

    def build(out: StageWriter) -> None:
        try:
            if problem:
                raise problem
            if settings.delivery == "append":
                read = partial(_piece, run, name)
                schema, findings = combine(name.partition(".")[2], settings, settings.append_key, files, read, out)
            else:
                schema, findings = _read(run, name, settings, files, out)
            out.describe(schema.model_copy(update=declared))
        except Unreadable as error:
            out.discard()
            out.describe(Readability(unreadable=str(error)))
            findings = [error.finding]
        _report(name, [*findings, *notes], out)

    recipe = {
        **_recipe(settings, files),
        "declared": declared,
        "append_key": settings.append_key,
        "notes": [note.message for note in notes],
        "problem": problem and str(problem),
    }
    outcome, stage = add_stage(
        run.store, _opening_outcome(run, name).changed(files=tuple(files)), "ingest", recipe, build
    )
    if stage and (reason := stage.read(Readability).unreadable):
        return outcome.changed(status="blocked", reason=reason)
    return outcome


def _opening_outcome(run: Run, name: str) -> Outcome:
    settings = run.settings.datasets[name]
    return Outcome(name=name, currency=settings.currency, unit=settings.unit)


def _recipe(settings: ReadSettings, files: Sequence[RawFile], *, ignore: Sequence[str] = ()) -> dict[str, Any]:
    given = settings.model_dump(mode="json", include=set(ReadSettings.model_fields) - set(ignore))
    return {"settings": given, "files": [raw.model_dump() for raw in files]}


def _read(
    run: Run, name: str, settings: ReadSettings, files: Sequence[RawFile], out: StageWriter
) -> tuple[Schema, list[Finding]]:
    paths = {raw: run.store.raw_path(raw.sha256) for raw in files}
    schema, findings = read_dataset(name.partition(".")[2], settings, paths, out)
    return schema, findings


def _piece(run: Run, name: str, settings: ReadSettings, files: Sequence[RawFile]) -> Stage:
    """A stage that no manifest lists: it only saves reading an old file again, and may be deleted."""
    recipe = {"name": name, "step": "read", "versions": versions(), **_recipe(settings, files, ignore=["path"])}

    def build(out: StageWriter) -> None:
        schema, findings = _read(run, name, settings, files, out)
        out.describe(schema)
        _report(name, findings, out)

    return run.store.reuse_or_build(recipe, build)[0]


def _report(name: str, findings: Sequence[Finding], out: StageWriter) -> None:
    out.add(FINDINGS, (finding.as_row(source=name, dataset=name.partition(".")[2]) for finding in findings))


def _delivered(run: Run, name: str) -> tuple[Sequence[RawFile], Sequence[Finding]]:
    settings = run.settings.datasets[name]
    paths: dict[str, Path] = {}
    for pattern in settings.path:
        found = run.workspace.find(pattern)
        if not found and settings.delivery != "append":
            raise _not_delivered(pattern)
        paths |= found
    inbox = _keep_files(run, paths)
    if settings.delivery != "append":
        return inbox, ()
    by_arrival = sorted(inbox, key=lambda raw: (paths[raw.name].stat().st_mtime_ns, name_order(raw.name)))
    files, notes = Ledger.of(run.store, name, settings.kind).with_inbox(by_arrival, settings.withdrawn)
    if not files:
        raise _not_delivered(settings.path[0])
    return files, notes


def _not_delivered(pattern: str) -> Unreadable:
    problem = "no such file has been delivered. Put it there, or correct path on the dataset."
    return Unreadable(pattern, problem, check="missing_delivery")


def _keep_files(run: Run, paths: dict[str, Path]) -> tuple[RawFile, ...]:
    for name, path in paths.items():
        try:
            with path.open("rb"):
                size = path.stat().st_size
        except PermissionError:
            raise Unreadable(name, "it may not be opened. Close it in Excel, or check its permissions.") from None
        require_sane_size(name, packed=size, unpacked=size)
    return tuple(run.store.keep_raw(path, name) for name, path in sorted(paths.items()))
