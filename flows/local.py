"""The close on plain threads: the same graph and the same results, without Prefect's server."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from flows.graph import TASKS_AT_ONCE, Closed, Ingest, Submit, run_close, submit_stages
from tasks.ingest import ingest
from tasks.run import Run
from warehouse.storage.manifest import Outcome


def close_without_server(run: Run) -> Closed:
    with _threads() as submit:
        return run_close(run, submit)


def compute_without_server(run: Run, ingest: Ingest = ingest) -> list[Outcome]:
    """Every stage of the run, and no publishing, alert or report."""
    with _threads() as submit:
        return [pending.result() for pending in submit_stages(run, submit, ingest)]


@contextmanager
def _threads() -> Iterator[Submit]:
    # Tasks are queued after all they wait for, so a bounded pool cannot deadlock.
    pool = ThreadPoolExecutor(TASKS_AT_ONCE, thread_name_prefix="close")

    def submit(name: str, task: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        return pool.submit(lambda: task(*map(_resolved, arguments)))

    try:
        yield submit
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _resolved(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_resolved(item) for item in argument]
    return argument.result() if isinstance(argument, Future) else argument
