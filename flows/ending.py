"""How a run ends. Once it starts to publish it goes on to its report, and whatever stops it, it says what it did."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

from keelmark import KeelmarkError
from tasks.machinery.progress import log
from warehouse.workspace import Workspace

Made = TypeVar("Made")


@contextmanager
def uninterrupted() -> Iterator[threading.Event]:
    """Put off the first Ctrl-C or cancellation, and set the event. A second one takes effect at once."""
    asked = threading.Event()
    # Only the main thread is ever interrupted.
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual: dict[int, Any] = {number: signal.getsignal(number) for number in numbers}
    usual = {number: handler for number, handler in usual.items() if handler not in (signal.SIG_IGN, None)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def put_off(number: int, frame: FrameType | None) -> None:
        asked.set()
        restore()
        log.warning("It is too late to cancel: the run is being published, and goes on to its alerts and report.")

    for number in usual:
        signal.signal(number, put_off)
    try:
        yield asked
    finally:
        restore()


def or_left_undone(what: str, do: Callable[[], Made], undone: list[str]) -> Made | None:
    """For what follows publishing: its failure must not hide that the run is recorded, nor stop the rest."""
    try:
        return do()
    except Exception as error:
        cause = str(error) if isinstance(error, KeelmarkError | OSError) else f"{type(error).__name__}: {error}"
        advice = " Check the disk and the permissions." if isinstance(error, OSError) else ""
        undone.append(f"{what}: {cause.rstrip('.')}.{advice} The next run tries again.")
        return None


def what_became_of(workspace: Workspace, run_id: str) -> str:
    """For a run that was stopped. `run_id` is Keelmark's or Prefect's."""
    try:
        recorded = [run for run in workspace.store.manifests() if run_id in (run.run_id, run.flow_run_id)]
    except (KeelmarkError, OSError):
        return "`keelmark runs` shows whether it got as far as publishing."
    if not recorded:
        return "It published nothing, and the current figures are as they were."
    run = recorded[-1]
    if run.command == "run" and run.standing == "published":
        rest = "The next run sends any alert and writes any report that is missing."
        return f"It had published run {run.run_id}, whose figures are current. {rest}"
    return f"It was recorded as run {run.run_id}, and the current figures are as they were."
