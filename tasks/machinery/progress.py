"""Telling whoever watches how the stages are getting on."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

log = logging.getLogger("keelmark")

SECONDS_BETWEEN_LINES = 3.0
Progress = Callable[[int, int], None]  # called with (done, total)


@dataclass(frozen=True)
class Span:
    """The stretch of a stage's progress that some of its work stands for."""

    STEPS: ClassVar[int] = 10_000
    start: float = 0.0
    length: float = 1.0

    def part(self, done: int, total: int, size: int) -> "Span":
        return Span(self.start + self.length * done / total, self.length * size / total)

    def reached(self, done: int, total: int) -> int:
        """Out of `STEPS`."""
        return round(self.STEPS * (self.start + self.length * done / total))


class Watcher:
    """Logs a line as each stage starts and ends, and now and then in a long one."""

    def __init__(self) -> None:
        self._last_line: dict[str, float] = {}

    def started(self, label: str) -> None:
        self._last_line[label] = time.monotonic()
        log.info("%s ...", label)

    def advanced(self, label: str, done: int, total: int) -> None:
        if time.monotonic() - self._last_line.get(label, 0) > SECONDS_BETWEEN_LINES:
            self._last_line[label] = time.monotonic()
            log.info("%s: %d%%", label, 100 * done // total)

    def finished(self, label: str, note: str) -> None:
        log.info("%s: %s", label, note)


_watchers = [Watcher()]


def watcher() -> Watcher:
    return _watchers[-1]


@contextmanager
def watching(label: str) -> Iterator[Progress]:
    """For work that is no stored stage."""
    watcher().started(label)
    try:
        yield partial(watcher().advanced, label)
    finally:
        watcher().finished(label, "ended")


@contextmanager
def watched_by(replacement: Watcher) -> Iterator[None]:
    _watchers.append(replacement)
    try:
        yield
    finally:
        _watchers.remove(replacement)
