"""The flows that a Prefect worker starts, on a schedule or from the UI.

They find their workspace in KEELMARK_WORKSPACE and not among their parameters: a run that waited while its workspace
was moved or copied would otherwise close the old one.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from prefect import Flow, State, flow
from prefect.client.schemas import FlowRun
from prefect.runtime import deployment, flow_run
from prefect.states import Failed
from prefect.task_runners import ThreadPoolTaskRunner
from pydantic import Field

from flows.close import close_under_prefect
from flows.ending import what_became_of
from flows.runner import TASKS_AT_ONCE, Closed
from keelmark import KeelmarkError, UsageError
from tasks.run import Run, title_of
from tasks.stages.alerts.failure import alert_operators
from warehouse.periods import Cadence, last_period_end
from warehouse.workspace import Workspace

__all__ = ["data_check", "period_close", "rerun"]

WORKSPACE = "KEELMARK_WORKSPACE"

Analyses = Annotated[
    list[str], Field(description="What to run, with all that it needs. If none is chosen, everything.")
]


def alert_to_crash(flow: Flow[Any, Any], flow_run: FlowRun, state: State[Any]) -> None:
    """The worker calls this, as the run's own process is dead."""
    alert_to_crash_in(_workspace(), flow_run, state.message or "")


def alert_to_crash_in(workspace: Workspace, crashed: FlowRun, reason: str) -> None:
    done = what_became_of(workspace, str(crashed.id))
    advice = f"The warehouse is whole. {done} Retry the run in Prefect; it resumes from the finished stages."
    alert_operators(workspace, f"{crashed.name} crashed", f"{reason}\n{advice}", str(crashed.id))


def _deployed(name: str, run_name: Any) -> Callable[[Callable[..., State[Closed]]], Flow[..., Any]]:
    return flow(
        name=name,
        flow_run_name=run_name,
        task_runner=ThreadPoolTaskRunner(max_workers=TASKS_AT_ONCE),
        persist_result=False,
        on_crashed=[alert_to_crash],
    )


def _valuation_date(period: Cadence, timezone: str) -> date:
    """From the time the run was due, which stays as it is when the run is late or retried."""
    try:
        return last_period_end(flow_run.scheduled_start_time, period, timezone)
    except (KeyError, ValueError, OSError):
        raise UsageError(f'"{timezone}" is not a time zone. Name one such as Europe/Zurich.') from None


def _name_of_close() -> str:
    period = flow_run.parameters["period"]
    timezone = flow_run.parameters["timezone"]
    try:
        return f"{period}ly {title_of('run', _valuation_date(period, timezone))}"
    except UsageError:  # the flow reports it
        return f"{period}ly close"


@_deployed("period-close", _name_of_close)
def period_close(
    period: Annotated[Cadence, Field(description="The last one to have ended is closed.")],
    timezone: Annotated[str, Field(description="By whose clocks it ends, such as Europe/Zurich.")],
    analyses: Analyses = [],  # noqa: B006 (a form shows a list best, and nothing changes it)
) -> State[Closed]:
    """Close the last period that had ended when the run was due, and publish the results."""
    with _alerting(f"{period}ly close") as workspace:
        as_of = _valuation_date(period, timezone)
        run = Run(workspace.root, as_of=as_of, only=analyses, **_started_by_schedule())
    return close_under_prefect(run)


@_deployed("data-check", "data check")
def data_check(analyses: Analyses = []) -> State[Closed]:  # noqa: B006
    """Validate the inbox, store the findings and alert their owners. No figure changes."""
    with _alerting("data check") as workspace:
        run = Run(workspace.root, command="check", only=analyses, **_started_by_schedule())
    return close_under_prefect(run)


@_deployed("rerun", "rerun for {requested_by}")
def rerun(
    requested_by: Annotated[str, Field(description="Your name. It is kept with the results.", min_length=1)],
    reason: Annotated[str, Field(description="What the run is for. It is kept with the results.", min_length=1)],
    as_of: Annotated[date | None, Field(description="Only data up to this day is used. None: all the data.")] = None,
    analyses: Analyses = [],  # noqa: B006
    overrides: Annotated[
        list[str],
        Field(
            description="Settings to change for this run alone, each as KEY=VALUE, such as capital.group.level=0.99. "
            "Never put a password or an alert URL here: Prefect stores and shows what you submit, even if the run "
            "then refuses it.",
        ),
    ] = [],  # noqa: B006
    result: Annotated[
        Literal["draft", "publish"],
        Field(
            description="A draft is kept in history. A published run replaces the current figures, "
            "unless its date is earlier."
        ),
    ] = "draft",
) -> State[Closed]:
    """Run the close again, for any date and with any settings."""
    try:
        run = Run(
            _workspace().root,
            as_of=as_of,
            only=analyses,
            overrides=overrides,
            publish=result == "publish",
            draft=result == "draft",
            requested_by=requested_by,
            reason=reason,
            flow_run_id=flow_run.id,
        )
    except UsageError as mistake:
        return Failed(name="Misconfigured", message=str(mistake))
    return close_under_prefect(run)


def _workspace() -> Workspace:
    if not os.environ.get(WORKSPACE):
        raise UsageError(f"{WORKSPACE} is not set. Set it to the workspace's folder in the deployment's env.")
    return Workspace(Path(os.environ[WORKSPACE]).expanduser())


def _started_by_schedule() -> dict[str, Any]:
    return {"flow_run_id": flow_run.id, "requested_by": f"schedule {deployment.name}", "unattended": True}


@contextmanager
def _alerting(title: str) -> Iterator[Workspace]:
    """For a run that cannot even start, as after a slip in keelmark.toml."""
    workspace = _workspace()
    try:
        yield workspace
    except (KeelmarkError, OSError) as error:
        alert_operators(workspace, f"{title} could not start", str(error), str(flow_run.id))
        raise
