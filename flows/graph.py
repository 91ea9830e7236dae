"""The close as a graph of named tasks, whoever runs them.

ingest -> validate -> each analysis, step by step, after what it needs -> publish -> alert -> report
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any, Protocol

from flows.cluster import DaskCluster
from keelmark import UsageError
from tasks.alerts.failure import alert_operators, alert_to_outcome
from tasks.alerts.task import alert
from tasks.analyse import analyse, load_libraries
from tasks.ingest import ingest
from tasks.publish import prepare_catalog, publish
from tasks.report.ahead import Drawings
from tasks.report.task import Report, report
from tasks.run import Run
from tasks.running.retries import retrying
from tasks.running.staging import label
from tasks.settings.whole import analysis_of
from tasks.validate import validate
from warehouse.storage.alerts import Attempt
from warehouse.storage.manifest import Manifest, Outcome

TASKS_AT_ONCE = 32  # most of them wait; tasks.running.staging bounds those that work
Ingest = Callable[[Run, str], Outcome]
Analyse = Callable[[Run, str, str, Outcome | None, Sequence[Outcome]], Outcome]


class Pending(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Any: ...


class Submit(Protocol):
    def __call__(self, name: str, task: Callable[..., Any], /, *arguments: Any) -> Pending:
        """Start `task` once every pending argument, alone or in a list, has its result."""


@dataclass(frozen=True)
class Closed:
    manifest: Manifest
    alerts: list[Attempt]  # the last on each channel
    report: Report | None  # a check writes none


def submit_stages(run: Run, submit: Submit, ingest: Ingest = ingest, analyse: Analyse = analyse) -> list[Pending]:
    """The outcome to come of each dataset and analysis. Nothing is published."""
    ingested = {name: submit(label("ingest", name), ingest, run, name) for name in run.datasets}

    done: dict[str, Pending] = {}
    for name in run.datasets:
        others = [ingested[other] for other in run.settings.needs(name)]
        done[name] = submit(label("validate", name), validate, run, ingested[name], others)

    after_step: dict[tuple[str, str | None], Pending] = {}
    for name in run.analyses:
        needed = [
            after_step.get((need.name, need.step), done[need.name]) for need in run.settings.analyses[name].needs()
        ]
        for step in analysis_of(name).steps:
            task = submit(label(step.name, name), analyse, run, name, step.name, done.get(name), needed)
            done[name] = after_step[name, step.name] = task
    return list(done.values())


def run_graph(run: Run, submit: Submit) -> Closed:
    run.prepare_store()
    drawings, aside, abandoned = Drawings(run), ThreadPoolExecutor(1), Event()

    def ingest_and_load(run: Run, name: str) -> Outcome:
        outcome = ingest(run, name)
        if outcome.is_usable and not outcome.stages[-1].reused:  # so there will be a wait for Great Expectations
            aside.submit(load_libraries, run)
        return outcome

    def analyse_and_draw(run: Run, name: str, step: str, so_far: Outcome | None, needed: Sequence[Outcome]) -> Outcome:
        outcome = analyse(run, name, step, so_far, needed)
        if step == analysis_of(name).steps[-1].name:
            drawings.start(outcome, needed)
        return outcome

    def publish_unless_abandoned(run: Run, outcomes: Sequence[Outcome]) -> Manifest:
        if abandoned.is_set():  # the tasks' threads do not hear Ctrl-C
            raise CancelledError
        return publish(run, outcomes)

    def write_report(run: Run, manifest: Manifest, alerts: list[Attempt]) -> Report:
        retrying("report", drawings.finish)
        return retrying("report", lambda: report(run, manifest, alerts))

    try:
        aside.submit(prepare_catalog, run)
        outcomes = submit_stages(run, submit, ingest_and_load, analyse_and_draw)
        published = submit("publish", publish_unless_abandoned, run, outcomes)
        alerted = submit("alert", alert, run, published)
        written = submit("report", write_report, run, published, alerted) if run.command == "run" else None
        # A wait with no time limit misses a Ctrl-C that reaches another thread, or comes just as it begins.
        while not (written or alerted).done():
            time.sleep(0.02)
        return Closed(published.result(), alerted.result(), written.result() if written else None)
    finally:
        abandoned.set()
        aside.shutdown(wait=False, cancel_futures=True)


def run_close(run: Run, submit: Submit, cluster_at: Callable[[str], DaskCluster] = DaskCluster) -> Closed:
    """The graph, on the cluster if the settings name one. If it fails, the operators hear of it."""
    address = run.settings.top.dask_scheduler
    run.cluster = cluster = cluster_at(address) if address else None
    try:
        closed = run_graph(run, submit)
    except Exception as error:
        if run.is_unattended or not (run.is_draft or isinstance(error, UsageError)):
            reason = f"{type(error).__name__}: {error}\n`keelmark runs` shows whether it got as far as publishing."
            alert_operators(run.workspace, f"{run.title} failed", reason, run.run_id)
        raise
    finally:
        run.cluster = None
        if cluster:
            cluster.close()
    alert_to_outcome(run, closed.manifest)
    return closed
