"""Ingest: read a dataset's delivered files into the store."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task

from expectations.settings import DatasetSettings
from keelmark import KeelmarkError
from tasks.machinery.staging import add_stage, stopped_by
from tasks.machinery.versions import versions
from tasks.run import Run
from tasks.stages.declaring import RETRIED, named, shown_as_state
from tasks.stages.delivered import delivered
from warehouse.appending.combine import combine
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.loans.settings import HistorySettings
from warehouse.periods import PERIOD_MONTHS
from warehouse.reading.dataset import read_dataset
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import Outcome, RawFile
from warehouse.storage.stage import Metadata, Stage, StageWriter
from warehouse.storage.store import Store
from warehouse.tables import FINDINGS


class Readability(Metadata):
    unreadable: str | None = None
    """Why the files could not be read. Their stage then has no schema."""


@task(name="ingest", task_run_name=named("ingest"), **RETRIED)
@shown_as_state
def ingest(run: Run, name: str) -> Outcome:
    """Read the files that the dataset `name` has in the inbox."""
    settings = run.settings.datasets[name]
    try:
        files, notes = delivered(run, name)
    except Unreadable as problem:
        return ingest_files(run.store, name, settings, (), problem=problem)
    except (OSError, KeelmarkError) as error:
        return stopped_by(error, _opening_outcome(name, settings))
    return ingest_files(run.store, name, settings, files, notes=notes)


def ingest_files(
    store: Store,
    name: str,
    settings: DatasetSettings,
    files: Sequence[RawFile],
    *,
    notes: Sequence[Finding] = (),
    problem: Unreadable | None = None,
) -> Outcome:
    """Read files that are in the store. An old outcome's `files`, in their order, give its rows again."""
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
                read = partial(_piece, store, name, out.scratch)
                schema, findings = combine(name.partition(".")[2], settings, settings, files, read, out)
            else:
                schema, findings = _read(store, name, settings, files, out)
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
    opening = _opening_outcome(name, settings).changed(files=tuple(files))
    outcome, stage = add_stage(store, opening, "ingest", recipe, build)
    if stage and (reason := stage.read(Readability).unreadable):
        return outcome.changed(status="blocked", reason=reason)
    return outcome


def _opening_outcome(name: str, settings: DatasetSettings) -> Outcome:
    return Outcome(name=name, currency=settings.currency, unit=settings.unit)


def _recipe(settings: ReadSettings, files: Sequence[RawFile], *, ignore: Sequence[str] = ()) -> dict[str, Any]:
    given = settings.model_dump(mode="json", include=set(ReadSettings.model_fields) - set(ignore))
    return {"settings": given, "files": [raw.model_dump() for raw in files]}


def _read(
    store: Store, name: str, settings: ReadSettings, files: Sequence[RawFile], out: StageWriter
) -> tuple[Schema, list[Finding]]:
    paths = {raw: store.raw_path(raw.sha256) for raw in files}
    return read_dataset(name.partition(".")[2], settings, paths, out)


def _piece(store: Store, name: str, scratch: Path, settings: ReadSettings, files: Sequence[RawFile]) -> Stage:
    """A stage that no manifest lists: it only saves reading an old file again, and may be deleted."""

    def build(out: StageWriter) -> None:
        schema, findings = _read(store, name, settings, files, out)
        out.describe(schema)
        _report(name, findings, out)

    if len(files) == 1:
        recipe = {"name": name, "step": "read", "versions": versions(), **_recipe(settings, files, ignore=["path"])}
        return store.reuse_or_build(recipe, build)[0]
    # The next delivery could not reuse files that were read together, so they are not kept.
    with closing(StageWriter("together", scratch / "together")) as out:
        build(out)
        out.finish({})
    return Stage(out.folder)


def _report(name: str, findings: Sequence[Finding], out: StageWriter) -> None:
    out.add(FINDINGS, (finding.as_row(source=name, dataset=name.partition(".")[2]) for finding in findings))
