"""The close as a Prefect flow."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal

from prefect import State, Task, flow
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from flows.graph import TASKS_AT_ONCE, Closed, Pending, run_graph
from tasks.run import Run

__all__ = ["close"]


@flow(
    name="close",
    task_runner=ThreadPoolTaskRunner(max_workers=TASKS_AT_ONCE),
    persist_result=False,
)
def close(
    workspace: str,
    as_of: date | None = None,
    only: list[str] | None = None,
    overrides: list[str] | None = None,
    publish: bool = False,
    command: Literal["run", "check"] = "run",
) -> State[Closed]:
    """Ingest and validate a workspace's files, run its analyses, publish the results and write the report.

    Args:
        workspace: The folder that holds keelmark.toml.
        as_of: The valuation date. Without it, all the data is used.
        only: The analyses to run, as SECTION.NAME, with whatever they need. Without it, all of them.
        overrides: Settings to change for this run, as KEY=VALUE. They make it a draft.
        publish: Publish the run although it has overrides.
        command: "check" stops after validation.
    """
    run = Run(workspace, command=command, as_of=as_of, only=only or (), overrides=overrides or (), publish=publish)
    closed = run_graph(run, _submit)
    status = closed.manifest.status
    message = " ".join(f"{o.name}: {o.reason}" for o in closed.manifest.outcomes if o.status == status != "done")
    if status == "done":
        return Completed(data=closed)
    # Blocked by data is the close doing its job, and looks different from a fault.
    return (Completed if status == "blocked" else Failed)(name=status.capitalize(), message=message, data=closed)


def _submit(name: str, task: Callable[..., Any], /, *arguments: Any) -> Pending:
    # Keelmark's store decides what is reused; Prefect's cache would not notice a changed file.
    named = Task(task, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    return named.submit(*arguments)
