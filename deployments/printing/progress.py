"""Progress on standard error: live bars on a terminal, plain lines anywhere else."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tasks.machinery.progress import Watcher, watched_by

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


class _Bars(Watcher):
    def __init__(self, bars: "Progress") -> None:
        super().__init__()
        self._bars = bars
        self._open: dict[str, TaskID] = {}

    def started(self, label: str) -> None:
        self._open[label] = self._bars.add_task(label, total=None)

    def advanced(self, label: str, done: int, total: int) -> None:
        bar = self._open.get(label)
        if bar is not None:
            self._bars.update(bar, completed=done, total=total)

    def finished(self, label: str, note: str) -> None:
        bar = self._open.pop(label, None)
        if bar is not None:
            self._bars.remove_task(bar)
        super().finished(label, note)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        sys.stderr.write(f"{self.format(record)}\n")  # looked up each time: the live bars stand in for it


def log_to_standard_error() -> None:
    log = logging.getLogger("keelmark")
    log.handlers = [_ToStandardError()]
    log.propagate = False
    log.setLevel(logging.INFO)


@contextmanager
def showing_progress() -> Iterator[None]:
    log_to_standard_error()
    with showing_bars():
        yield


@contextmanager
def showing_bars() -> Iterator[None]:
    """At a terminal. They leave nothing behind. Work that cannot count its steps still shows its time."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with (
        Progress(*columns, console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=False) as bars,
        watched_by(_Bars(bars)),
    ):
        yield
