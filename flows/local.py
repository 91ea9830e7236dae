"""The close on plain threads: the same task functions in the same order, without Prefect's server."""

import inspect
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from prefect import State, Task

from flows.close import run_close
from flows.runner import TASKS_AT_ONCE, Closed, wait_for
from tasks.machinery.retries import retrying
from tasks.machinery.spreading import Cluster
from tasks.machinery.staging import InterruptedStage
from tasks.run import Run


def close_without_server(run: Run) -> Closed:
    with closing(LocalRunner()) as runner:
        return run_close(run, runner)


class LocalRunner:
    def __init__(self) -> None:
        # Tasks are queued after all they wait for, so a bounded pool cannot deadlock.
        self._threads = ThreadPoolExecutor(TASKS_AT_ONCE, thread_name_prefix="close")

    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> "_Started":
        return _Started(self._threads.submit(lambda: call(task, *map(_resolved, arguments))))

    def cluster_at(self, address: str) -> Cluster:
        from flows.cluster import DaskCluster  # Dask is an extra

        return DaskCluster(address)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


def call(task: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task's function here and now, with the retries that Prefect would give it."""
    assert isinstance(task, Task)
    try:
        result = (
            retrying(_name_of(task, arguments), lambda: task.fn(*arguments)) if task.retries else task.fn(*arguments)
        )
    except InterruptedStage as stage:
        return stage.outcome
    return result.data if isinstance(result, State) else result


def _name_of(task: Task[..., Any], arguments: tuple[Any, ...]) -> str:
    name: Any = task.task_run_name or task.name
    return str(name(inspect.signature(task.fn).bind(*arguments).arguments) if callable(name) else name)


@dataclass(frozen=True)
class _Started:
    future: Future[Any]

    def result(self) -> Any:
        wait_for(self.future)
        return self.future.result()


def _resolved(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_resolved(item) for item in argument]
    return argument.future.result() if isinstance(argument, _Started) else argument
