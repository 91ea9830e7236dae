"""Running one step of an analysis on the outcomes of what it needs."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Literal

from keelmark import DataError, Refusal
from keelmark._imports import import_now
from keelmark._wording import some_of
from tasks.analysis import Step
from tasks.job import Job
from tasks.results import Basis, Results
from tasks.run import Run
from tasks.running.spreading import SpreadJob
from tasks.running.staging import add_stage, label
from tasks.settings.whole import analysis_of
from warehouse.dataset import Dataset
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import Metadata, Stage, StageWriter


class Stop(Metadata):
    status: Literal["refused", "blocked"]
    reason: str


class Ending(Metadata):
    stopped: Stop | None = None


def analyse(run: Run, name: str, step_name: str, so_far: Outcome | None, needed: Sequence[Outcome]) -> Outcome:
    """`so_far` is the outcome of the analysis's previous step."""
    step = next(step for step in analysis_of(name).steps if step.name == step_name)
    outcome = so_far or _opening_outcome(run, name, needed)
    if not outcome.is_usable:
        return outcome

    def build(out: StageWriter) -> None:
        job = _job(run, outcome, step, needed, out)
        with job.spreading_chunks() if isinstance(job, SpreadJob) else nullcontext():
            compute(step, job)

    settings = run.settings.analyses[name]
    recipe = {
        "settings": settings.model_dump(mode="json", exclude=set(step.ignores)),
        "derived": {name: getattr(settings, name) for name in step.derived},
        "seed": None if "seed" in step.ignores else run.settings.top.seed,
        "as_of": run.as_of,
        "inputs": outcome.inputs,
        "blocked": {other.name: other.blocked_segments for other in needed},
        "previous_step": outcome.stages[-1].key if outcome.stages else None,
    }
    staged, stage = add_stage(run, outcome, step.name, recipe, build)
    return staged if stage is None else outcome_after(staged, stage)


def compute(step: Step[Any], job: Job[Any]) -> None:
    try:
        step.compute(job)
        job.finish()
    except (Refusal, DataError) as error:
        # A refusal follows from the recipe as surely as a figure does, so it is stored and reused too.
        job.out.discard()
        stop = Stop(status="refused" if isinstance(error, Refusal) else "blocked", reason=str(error))
        job.out.describe(Ending(stopped=stop))


def outcome_after(outcome: Outcome, stage: Stage) -> Outcome:
    if stop := stage.read(Ending).stopped:
        return outcome.changed(status=stop.status, reason=stop.reason)
    basis = stage.read(Basis)
    outcome = outcome.changed(
        currency=basis.money.currency,
        unit=basis.money.unit,
        currencies=tuple(sorted(set(basis.currencies.values()))),
        as_of=basis.valued_at or outcome.as_of,
    )
    if blocked := basis.blocked_segments:
        reason = f"Blocked segments: {some_of(blocked)}."
        return outcome.changed(status="partial", blocked_segments=blocked, reason=reason)
    return outcome


def load_libraries(run: Run) -> None:
    for name in run.analyses:
        for module in analysis_of(name).slow_imports:
            import_now(module)


def results_of(run: Run, outcome: Outcome) -> Results[Any]:
    stages = [run.store.stage(use.key) for use in outcome.stages]
    return Results(outcome, stages, run.settings.analyses[outcome.name], run.settings.top.seed)


def _opening_outcome(run: Run, name: str, needed: Sequence[Outcome]) -> Outcome:
    as_of = run.as_of or max(filter(None, (other.close_date for other in needed)), default=None)
    for other in needed:
        if not other.is_usable:
            status = other.status if other.status in ("blocked", "refused") else "skipped"
            return Outcome(
                name=name,
                status=status,
                as_of=as_of,
                reason=f"It needs {other.name}, which is {other.status}.",
            )
    # A dataset counts by its rows: a change to its checks alone recomputes nothing downstream.
    inputs = {other.name: other.stages[0 if other.is_dataset else -1].key for other in needed}
    return Outcome(name=name, as_of=as_of, closed_at=as_of, inputs=inputs)


def _job(run: Run, outcome: Outcome, step: Step[Any], needed: Sequence[Outcome], out: StageWriter) -> Job[Any]:
    job = (SpreadJob if run.cluster else Job)(
        results_of(run, outcome),
        title=label(step.name, outcome.name),
        as_of=run.as_of,
        datasets={
            other.short_name: Dataset(other.short_name, run.store.stage(other.stages[0].key), other.blocked_segments)
            for other in needed
            if other.is_dataset
        },
        inputs={other.name: results_of(run, other) for other in needed if not other.is_dataset},
        out=out,
    )
    if run.cluster and isinstance(job, SpreadJob):
        job.cluster, job.store = run.cluster, run.store
    return job
