"""The close, from the inbox to the report.

inbox -> ingest -> validate -+-> triangles -> reserve -> backtest ---+
                             +-> fates -> reserve -------------------+-> capital -+-> publish -> alert -> report
                             +-> fit -> compare -> simulate, ruin ---+            |
                             +-> layer prices, portfolio models ------------------+

Each branch is an analysis, and `tasks.analyses.registry` lists them with their steps.
"""

from collections.abc import Mapping
from datetime import date
from typing import Literal

from prefect import State, flow
from prefect.runtime import flow_run

from flows.ending import or_left_undone, uninterrupted
from flows.prefect_runner import InterruptibleThreads, PrefectRunner, final_state, logging_to_prefect
from flows.runner import TASKS_AT_ONCE, Closed, Pending, Runner, attended
from tasks.analyses.registry import analysis_of
from tasks.run import Run, title_of
from tasks.stages.alerts.failure import alert_to_outcome
from tasks.stages.alerts.task import alert
from tasks.stages.analyse import analyse
from tasks.stages.ingest import ingest
from tasks.stages.publish import publish
from tasks.stages.report.task import report
from tasks.stages.validate import validate

__all__ = ["close"]


@flow(
    name="close",
    flow_run_name=lambda: title_of(flow_run.parameters["command"], flow_run.parameters["as_of"]),
    task_runner=InterruptibleThreads(max_workers=TASKS_AT_ONCE),
    persist_result=False,
)
def close(
    workspace: str,
    as_of: date | None = None,
    only: list[str] | None = None,
    overrides: list[str] | None = None,
    publish: bool = False,
    command: Literal["run", "check"] = "run",
    requested_by: str | None = None,
    reason: str | None = None,
) -> State[Closed]:
    """Ingest and validate a workspace's files, run its analyses, publish the results and write the report.

    Args:
        workspace: The folder that holds keelmark.toml.
        as_of: The valuation date. Without it, all the data is used.
        only: The analyses to run, as SECTION.NAME, with whatever they need. Without it, all of them.
        overrides: Settings to change for this run, as KEY=VALUE. They make it a draft.
        publish: Publish the run although it has overrides.
        command: "check" stops after validation.
        requested_by: Who asks for the run. It is kept with the results.
        reason: Why. It is kept with the results.

    Returns:
        A state named Completed, Draft, History or Blocked, or a failed one. Its result has the run's manifest.
    """
    run = Run(
        workspace,
        command=command,
        as_of=as_of,
        only=only or (),
        overrides=overrides or (),
        publish=publish,
        requested_by=requested_by,
        reason=reason,
        flow_run_id=flow_run.id,
    )
    return close_under_prefect(run)


def close_under_prefect(run: Run) -> State[Closed]:
    with logging_to_prefect():
        return final_state(run, run_close(run, PrefectRunner()))


def run_close(run: Run, runner: Runner) -> Closed:
    """A task starts once the tasks among its arguments have ended, so the branches run side by side."""
    with attended(run, runner):
        ingested = {name: runner.submit(ingest, run, name) for name in run.datasets}
        validated = validate_datasets(run, runner, ingested)
        analysed = run_analyses(run, runner, validated)

        outcomes = [*validated.values(), *analysed.values()]
        for outcome in outcomes:
            outcome.result()  # Ctrl-C ends this wait, so that nothing is published after it

        with uninterrupted() as cancelled:
            manifest = runner.submit(publish, run, outcomes).result()
            undone: list[str] = []
            alerts = (
                or_left_undone("The alerts were not sent", runner.submit(alert, run, manifest).result, undone) or []
            )
            written = None
            if run.command == "run":
                writing = runner.submit(report, run, manifest, alerts)
                written = or_left_undone("The report was not written", writing.result, undone)
            alert_to_outcome(run, manifest, undone)
    return Closed(manifest, alerts, written, undone, was_cancelled_late=cancelled.is_set())


def validate_datasets(run: Run, runner: Runner, ingested: Mapping[str, Pending]) -> dict[str, Pending]:
    """A dataset's checks may read other datasets, such as a ledger for its control totals."""
    validated = {}
    for name in run.datasets:
        others = [ingested[other] for other in run.settings.needs(name)]
        validated[name] = runner.submit(validate, run, name, ingested[name], others)
    return validated


def run_analyses(run: Run, runner: Runner, datasets: Mapping[str, Pending]) -> dict[str, Pending]:
    """The last step of each analysis. Its first waits for the datasets and the other analyses that it needs."""
    latest = dict(datasets)
    steps: dict[tuple[str, str], Pending] = {}
    for name in run.analyses:
        needs = run.settings.analyses[name].needs()
        needed = [steps[need.name, need.step] if need.step else latest[need.name] for need in needs]
        for step in analysis_of(name).steps:
            latest[name] = runner.submit(analyse, run, name, step.name, latest.get(name), needed)
            steps[name, step.name] = latest[name]
    return {name: latest[name] for name in run.analyses}
