"""The close's graph as Prefect tasks, and how each outcome looks there.

Bad data is the close doing its job: it ends in a completed state named Blocked. A fault is Failed, and Prefect itself
calls a dead process Crashed.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

from prefect import State, Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectConcurrentFuture
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed, Failed

from flows.artifacts import show_artifacts
from flows.graph import Closed, run_close
from flows.prefect_cluster import PrefectCluster
from tasks.alerts.failure import troubles
from tasks.run import Run
from tasks.running.progress import log
from warehouse.storage.manifest import Outcome


def orchestrate(run: Run) -> State[Closed]:
    """Call it inside a flow."""
    with _logging_to_prefect():
        closed = run_close(run, _submit, PrefectCluster)
        try:
            show_artifacts(run, closed)
        except Exception as error:  # the figures are published, and the run must not seem to have failed
            log.warning("The run's artifacts could not be stored (%s).", type(error).__name__)
    manifest = closed.manifest
    if manifest.status == "done":
        name = {"draft": "Draft", "earlier": "History", "overtaken": "History"}.get(manifest.standing, "Completed")
        return Completed(name=name, message=f"Run {manifest.run_id}: {manifest.standing}.", data=closed)
    state = Completed if manifest.status == "blocked" else Failed
    return state(name=manifest.status.capitalize(), message=" ".join(troubles(manifest)), data=closed)


@dataclass(frozen=True)
class _Submitted:
    future: PrefectConcurrentFuture[Any]

    def done(self) -> bool:
        return self.future.wrapped_future.done()

    def result(self) -> Any:
        return _unless_error(self.future.result(raise_on_failure=False))


def _submit(name: str, task: Callable[..., Any], /, *arguments: Any) -> _Submitted:
    def with_state(*inputs: Any) -> Any:
        result = task(*map(_unless_error, inputs))
        return _state_of(result, inputs) if isinstance(result, Outcome) else result

    # Keelmark's store decides what is reused; Prefect's cache would not notice a changed file.
    named = Task(with_state, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    return _Submitted(cast(PrefectConcurrentFuture[Any], named.submit(*map(_even_if_failed, arguments))))


def _even_if_failed(argument: Any) -> Any:
    """A failed step is an outcome like any other, which the run must go on to record."""
    if isinstance(argument, list):
        return list(map(_even_if_failed, argument))
    return allow_failure(argument.future) if isinstance(argument, _Submitted) else argument


def _unless_error(value: Any) -> Any:
    if isinstance(value, BaseException):
        raise value
    return list(map(_unless_error, value)) if isinstance(value, list) else value


def _state_of(outcome: Outcome, inputs: tuple[Any, ...]) -> State[Outcome]:
    if outcome.status == "done":
        return Completed(name="Reused" if outcome.stages and outcome.stages[-1].reused else "Completed", data=outcome)
    name = "PartlyBlocked" if outcome.status == "partial" else outcome.status.capitalize()
    if outcome.status not in ("failed", "misconfigured"):
        return Completed(name=name, message=outcome.reason, data=outcome)
    if any(isinstance(earlier, Outcome) and earlier == outcome for earlier in inputs):
        return Completed(name="Skipped", message="An earlier step failed.", data=outcome)
    return Failed(name=name, message=outcome.reason, data=outcome)


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    handler, level = APILogHandler(), log.level
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
