"""What the Prefect tasks share: their options, and the state in which each outcome shows.

Bad data is the close doing its job, so it ends in a completed state named Blocked. Only a fault is Failed.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

from prefect import State, Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.states import Completed, Failed

from tasks.machinery.retries import PAUSES_IN_SECONDS, will_retry
from tasks.machinery.staging import InterruptedStage, label, stopped_by
from warehouse.storage.manifest import Outcome

Arguments = ParamSpec("Arguments")


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return will_retry(task_run.name, state.result(raise_on_failure=False))


# Keelmark's store decides what is reused. Prefect's cache hashes arguments, and would miss a changed file.
ONCE: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
RETRIED: dict[str, Any] = ONCE | {
    "retries": len(PAUSES_IN_SECONDS),
    "retry_delay_seconds": list(PAUSES_IN_SECONDS),
    "retry_condition_fn": _may_pass,
}


def named(step: str | None = None) -> Any:
    """Names a task run after its step and its argument `name`, as in "ingest claims"."""

    def name_of(parameters: dict[str, Any]) -> str:
        return label(step or parameters["step_name"], parameters["name"])

    return name_of


def shown_as_state(compute: Callable[Arguments, Outcome]) -> Callable[Arguments, State[Outcome]]:
    """For a task whose second argument is the name of its dataset or analysis."""

    @wraps(compute)
    def with_state(*arguments: Arguments.args, **named: Arguments.kwargs) -> State[Outcome]:
        inputs = received(list(arguments))
        try:
            outcome = compute(*inputs, **named)
        except InterruptedStage:
            raise
        except Exception as error:  # outside a stage, too, the run goes on to record it
            outcome = stopped_by(error, Outcome(name=inputs[1]))
        return _state_of(outcome, inputs)

    return with_state


def received(result: Any) -> Any:
    """An earlier task's result, or a list of them. A stage that ran out of retries is an outcome like any other."""
    if isinstance(result, list):
        return [received(each) for each in result]
    if isinstance(result, InterruptedStage):
        return result.outcome
    if isinstance(result, BaseException):
        raise result
    return result


def _state_of(outcome: Outcome, inputs: Sequence[Any]) -> State[Outcome]:
    if outcome.status == "done":
        is_reused = outcome.stages and outcome.stages[-1].reused
        return Completed(name="Reused" if is_reused else "Completed", data=outcome)
    name = "PartlyBlocked" if outcome.status == "partial" else outcome.status.capitalize()
    if outcome.status not in ("failed", "misconfigured"):
        return Completed(name=name, message=outcome.reason, data=outcome)
    if outcome in inputs:
        return Completed(name="Skipped", message="An earlier step failed.", data=outcome)
    return Failed(name=name, message=outcome.reason, data=outcome)
