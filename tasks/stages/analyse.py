"""Analyse: run one step of an analysis, such as `triangles` or `reserve`, on the outcomes of what it needs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from prefect import task

from tasks.analyses.registry import analysis_of
from tasks.machinery.analysis import Step
from tasks.machinery.job import Job, outcome_after
from tasks.machinery.spreading import SpreadJob
from tasks.machinery.staging import add_stage, label
from tasks.run import Run
from tasks.stages.declaring import RETRIED, named, shown_as_state
from warehouse.dataset import Dataset
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import StageWriter


@task(name="analyse", task_run_name=named(), **RETRIED)
@shown_as_state
def analyse(run: Run, name: str, step_name: str, so_far: Outcome | None, needed: Sequence[Outcome]) -> Outcome:
    """Run a step of the analysis `name`. `so_far` is the outcome of its previous step."""
    step = analysis_of(name).step(step_name)
    outcome = so_far or _opening_outcome(run, name, needed)
    if not outcome.is_usable:
        return outcome

    def build(out: StageWriter) -> None:
        _job(run, outcome, step, needed, out).run(step.compute)
        if any(other.is_dataset and run.settings.datasets[other.name].delivery == "append" for other in needed):
            for table in analysis_of(name).tables:
                if table.grows_by:
                    out.share(table, table.grows_by)

    staged, stage = add_stage(run.store, outcome, step.name, _recipe(run, outcome, step, needed), build)
    return staged if stage is None else outcome_after(staged, stage)


def _opening_outcome(run: Run, name: str, needed: Sequence[Outcome]) -> Outcome:
    as_of = run.as_of or max(filter(None, (other.close_date for other in needed)), default=None)
    for other in needed:
        if not other.is_usable:
            status = other.status if other.status in ("blocked", "refused") else "skipped"
            reason = f"It needs {other.name}, which is {other.status}."
            return Outcome(name=name, status=status, as_of=as_of, reason=reason)
    # A dataset counts by its rows: a change to its checks alone recomputes nothing downstream.
    inputs = {other.name: other.stages[0 if other.is_dataset else -1].key for other in needed}
    return Outcome(name=name, as_of=as_of, closed_at=as_of, inputs=inputs)


def _recipe(run: Run, outcome: Outcome, step: Step[Any], needed: Sequence[Outcome]) -> dict[str, Any]:
    """All that the step's results depend on. A stored stage with the same recipe is reused."""
    settings = run.settings.analyses[outcome.name]
    return {
        "settings": settings.model_dump(mode="json", exclude=set(step.ignores)),
        "derived": {name: getattr(settings, name) for name in step.derived},
        "seed": None if "seed" in step.ignores else run.settings.top.seed,
        "as_of": run.as_of,
        "inputs": outcome.inputs,
        "blocked": {other.name: other.blocked_segments for other in needed},
        "previous_step": outcome.stages[-1].key if outcome.stages else None,
    }


def _job(run: Run, outcome: Outcome, step: Step[Any], needed: Sequence[Outcome], out: StageWriter) -> Job[Any]:
    datasets = {other.short_name: Dataset.of(run.store, other) for other in needed if other.is_dataset}
    inputs = {other.name: run.results_of(other) for other in needed if not other.is_dataset}
    risks = {name: partial(risk, inputs[name]) for name in inputs if (risk := analysis_of(name).risk)}
    job = (SpreadJob if run.cluster else Job)(
        run.results_of(outcome),
        title=label(step.name, outcome.name),
        as_of=run.as_of,
        datasets=datasets,
        inputs=inputs,
        risks=risks,
        out=out,
    )
    if run.cluster and isinstance(job, SpreadJob):
        job.cluster = run.cluster
        job.store = run.store
    return job
