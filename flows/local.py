"""The close on plain threads: the same graph and the same results, without Prefect's server."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from flows.graph import TASKS_AT_ONCE, Closed, run_graph
from tasks.run import Run


def close_without_server(run: Run) -> Closed:
    # Tasks are queued after all they wait for, so a bounded pool cannot deadlock.
    pool = ThreadPoolExecutor(TASKS_AT_ONCE, thread_name_prefix="close")

    def submit(name: str, task: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        return pool.submit(lambda: task(*map(_resolved, arguments)))

    try:
        return run_graph(run, submit)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _resolved(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_resolved(item) for item in argument]
    return argument.result() if isinstance(argument, Future) else argument
