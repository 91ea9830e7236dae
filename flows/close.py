"""The close as a Prefect flow."""

from datetime import date
from threading import Thread
from typing import Any, Literal

from prefect import State, flow
from prefect.runtime import flow_run
from prefect.task_runners import ThreadPoolTaskRunner

from flows.graph import TASKS_AT_ONCE, Closed
from flows.orchestration import orchestrate
from tasks.run import Run, title_of

__all__ = ["close"]


class _Interruptible(ThreadPoolTaskRunner[Any]):
    """After Ctrl-C Prefect's own waits for the tasks at work, and a simulation may take an hour."""

    def __exit__(self, exc_type: Any, exc_value: Any, traceback: Any) -> None:
        if exc_type is KeyboardInterrupt:
            Thread(target=super().__exit__, args=(exc_type, exc_value, traceback), daemon=True).start()
        else:
            super().__exit__(exc_type, exc_value, traceback)


@flow(
    name="close",
    flow_run_name=lambda: title_of(flow_run.parameters["command"], flow_run.parameters["as_of"]),
    task_runner=_Interruptible(max_workers=TASKS_AT_ONCE),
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
    return orchestrate(run)
