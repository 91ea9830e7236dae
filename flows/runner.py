"""What the close asks of whoever runs its tasks: Prefect, or plain threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from flows.ending import what_became_of
from keelmark import UsageError
from tasks.machinery.progress import log
from tasks.machinery.retries import Fault, retrying
from tasks.machinery.spreading import Cluster
from tasks.run import Run
from tasks.stages.alerts.failure import alert_operators
from tasks.stages.report.task import Report
from warehouse.storage.alerts import Attempt
from warehouse.storage.manifest import Manifest

TASKS_AT_ONCE = 32  # most of them wait; tasks.machinery.staging bounds those that work


class Pending(Protocol):
    def result(self) -> Any:
        """Wait for the task."""


class Runner(Protocol):
    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> Pending:
        """Start `task` once every pending argument, alone or in a list, has its result."""

    def cluster_at(self, address: str) -> Cluster:
        """Raises ModuleNotFoundError if Dask is not installed."""


@dataclass(frozen=True)
class Closed:
    manifest: Manifest
    alerts: list[Attempt]  # the last on each channel
    report: Report | None  # a check writes none
    undone: Sequence[str] = ()  # what failed once the run was recorded
    was_cancelled_late: bool = False  # after it had begun to publish, so it went on


@contextmanager
def attended(run: Run, runner: Runner) -> Iterator[None]:
    """With its store and libraries ready, and its cluster if it has one. If it fails, the operators hear of it."""
    try:
        retrying("prepare", run.prepare)
        with run.store.holding(run.run_id):
            run.cluster = _cluster(run, runner)
            yield
    except Exception as error:
        if run.is_unattended or not (run.is_draft or isinstance(error, UsageError)):
            reason = f"{type(error).__name__}: {error}\n{what_became_of(run.workspace, run.run_id)}"
            alert_operators(run.workspace, f"{run.title} failed", reason, run.run_id)
        raise
    except BaseException:
        log.warning("The run was stopped. %s", what_became_of(run.workspace, run.run_id))
        raise
    finally:
        if run.cluster:
            run.cluster.close()
        run.cluster = None


def wait_for(future: Future[Any]) -> None:
    # With no time limit, a wait does not hear Ctrl-C on Windows, nor elsewhere if the signal reaches another thread.
    while not future.done():
        wait([future], timeout=1)


def _cluster(run: Run, runner: Runner) -> Cluster | None:
    address = run.settings.top.dask_scheduler
    if not address or not run.analyses:
        return None
    try:
        return runner.cluster_at(address)
    except ModuleNotFoundError:
        raise Fault(
            'dask_scheduler is set, but Dask is not installed: pip install "keelmark[dask]". Or run on this machine '
            "alone, with --set dask_scheduler= --publish."
        ) from None
