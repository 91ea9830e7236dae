"""Ingest: keep a dataset's files by their hash, and read them into the store."""

from pathlib import Path

from keelmark._imports import import_now
from tasks.run import Run
from tasks.staging import add_stage, stopped_by
from warehouse.findings import Finding
from warehouse.manifest import Outcome, RawFile
from warehouse.reading.problems import Unreadable, require_sane_size
from warehouse.reading.settings import ReadSettings
from warehouse.stage import StageWriter
from warehouse.tables import FINDINGS


def ingest(run: Run, name: str) -> Outcome:
    settings = run.settings.datasets[name]
    outcome = Outcome(name=name, currency=settings.currency, unit=settings.unit)
    try:
        files, problem = _keep_files(run, settings), None
    except Unreadable as error:
        files, problem = (), error
    except OSError as error:
        return stopped_by(error, outcome)

    def build(out: StageWriter) -> None:
        try:
            if problem:
                raise problem
            paths = {raw: run.store.raw_path(raw.sha256) for raw in files}
            findings: list[Finding] = import_now("warehouse.reading.dataset").read_dataset(
                outcome.short_name, settings, paths, out
            )
        except Unreadable as error:
            out.discard()
            out.facts["unreadable"] = str(error)
            findings = [error.finding]
        out.facts["money"] = {"currency": settings.currency, "unit": settings.unit}
        out.add(FINDINGS, (finding.as_row(source=name, dataset=outcome.short_name) for finding in findings))

    recipe = {
        "settings": settings.model_dump(mode="json", include=set(ReadSettings.model_fields)),
        "files": [raw.model_dump() for raw in files],
        "problem": problem and str(problem),
    }
    outcome, stage = add_stage(run, outcome.changed(files=files), "ingest", recipe, build)
    if stage and "unreadable" in stage.facts:
        return outcome.changed(status="blocked", reason=stage.facts["unreadable"])
    return outcome


def _keep_files(run: Run, settings: ReadSettings) -> tuple[RawFile, ...]:
    paths: dict[str, Path] = {}
    for pattern in settings.path:
        if not (found := run.workspace.find(pattern)):
            problem = "no such file has been delivered. Put it there, or correct path on the dataset."
            raise Unreadable(pattern, problem, check="missing_delivery")
        paths |= found
    for name, path in paths.items():
        try:
            with path.open("rb"):
                size = path.stat().st_size
        except PermissionError:
            raise Unreadable(name, "it may not be opened. Close it in Excel, or check its permissions.") from None
        require_sane_size(name, packed=size, unpacked=size)
    return tuple(run.store.keep_raw(path, name) for name, path in sorted(paths.items()))
