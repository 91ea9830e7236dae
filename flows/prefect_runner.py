"""The close under Prefect: submitting its tasks, and how the run looks there."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Thread
from typing import Any, cast

from prefect import State, Task, allow_failure
from prefect.futures import PrefectConcurrentFuture
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from flows.artifacts import show_artifacts
from flows.runner import Closed, wait_for
from tasks.machinery.progress import log
from tasks.machinery.spreading import Cluster
from tasks.run import Run
from tasks.stages.alerts.failure import errors_of
from tasks.stages.declaring import received
from warehouse.storage.manifest import Manifest


class PrefectRunner:
    """For use inside a flow."""

    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> "_Submitted":
        assert isinstance(task, Task)
        return _Submitted(cast(PrefectConcurrentFuture[Any], task.submit(*map(_even_if_failed, arguments))))

    def cluster_at(self, address: str) -> Cluster:
        from flows.prefect_cluster import PrefectCluster  # Dask is an extra

        return PrefectCluster(address)


class InterruptibleThreads(ThreadPoolTaskRunner[Any]):
    """After Ctrl-C Prefect's own waits for the tasks at work, and a simulation may take an hour."""

    def __exit__(self, exc_type: Any, exc_value: Any, traceback: Any) -> None:
        if exc_type is KeyboardInterrupt:
            Thread(target=super().__exit__, args=(exc_type, exc_value, traceback), daemon=True).start()
        else:
            super().__exit__(exc_type, exc_value, traceback)


def final_state(run: Run, closed: Closed) -> State[Closed]:
    """Bad data ends in a completed state named Blocked. A fault is Failed, and Prefect calls a dead process Crashed."""
    try:
        show_artifacts(run, closed)
    except Exception as error:  # the figures are published, and the run must not seem to have failed
        log.warning("The run's artifacts could not be stored (%s).", type(error).__name__)
    return state_of(closed.manifest, closed.undone, closed)


def state_of(manifest: Manifest, undone: Sequence[str], result: Closed | None = None) -> State[Any]:
    said = f"Run {manifest.run_id}: {manifest.standing}."
    if undone:
        return Failed(name="Unfinished", message=" ".join([said, *undone]), data=result)
    if manifest.status == "done":
        name = {"draft": "Draft", "earlier": "History", "overtaken": "History"}.get(manifest.standing, "Completed")
        return Completed(name=name, message=said, data=result)
    state = Completed if manifest.status == "blocked" else Failed
    return state(name=manifest.status.capitalize(), message=" ".join(errors_of(manifest)), data=result)


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    handler = APILogHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@dataclass(frozen=True)
class _Submitted:
    future: PrefectConcurrentFuture[Any]

    def result(self) -> Any:
        wait_for(self.future.wrapped_future)
        return received(self.future.result(raise_on_failure=False))


def _even_if_failed(argument: Any) -> Any:
    """A failed step is an outcome like any other, which the run must go on to record."""
    if isinstance(argument, list):
        return [_even_if_failed(item) for item in argument]
    return allow_failure(argument.future) if isinstance(argument, _Submitted) else argument
