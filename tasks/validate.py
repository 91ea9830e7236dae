"""Validate: run a dataset's suite, store the findings, and say what they block."""

from collections.abc import Sequence

from expectations.validate import validate as run_suite
from tasks.run import Run
from tasks.staging import add_stage
from warehouse.dataset import Dataset
from warehouse.manifest import Outcome
from warehouse.stage import StageWriter
from warehouse.tables import FINDINGS


def validate(run: Run, ingested: Outcome, others: Sequence[Outcome]) -> Outcome:
    if not ingested.is_usable:
        return ingested
    settings = run.settings.datasets[ingested.name]
    dataset = _dataset(run, ingested)

    def build(out: StageWriter) -> None:
        readable = {other.short_name: _dataset(run, other) for other in others if other.is_usable}
        findings = run_suite(dataset, settings, run.as_of, readable, out)
        out.add(FINDINGS, (finding.as_row(source=ingested.name, dataset=dataset.name) for finding in findings))
        errors = [finding for finding in findings if finding.severity == "error"]
        errors.sort(key=lambda finding: finding.segment is not None)
        out.facts["first_error"] = errors[0].message if errors else None
        out.facts["blocked"] = list(dict.fromkeys(finding.segment for finding in errors))

    recipe = {
        "settings": settings.model_dump(mode="json", exclude={"owner"}),
        "inputs": {outcome.name: outcome.key_of("ingest") for outcome in (ingested, *others)},
        "as_of": run.as_of,
    }
    outcome, stage = add_stage(run, ingested.changed(as_of=run.as_of or dataset.last_date), "validate", recipe, build)
    if stage is None or not (blocked := stage.facts["blocked"]):
        return outcome
    if None in blocked:
        return outcome.changed(status="blocked", reason=stage.facts["first_error"])
    return outcome.changed(status="partial", reason=stage.facts["first_error"], blocked_segments=tuple(blocked))


def _dataset(run: Run, ingested: Outcome) -> Dataset:
    return Dataset(ingested.short_name, run.store.stage(ingested.stages[0].key))
