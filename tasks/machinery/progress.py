"""Telling whoever watches how the stages are getting on."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("keelmark")

SECONDS_BETWEEN_LINES = 3.0
Progress = Callable[[int, int], None]  # called with (done, total)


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
def watched_by(replacement: Watcher) -> Iterator[None]:
    _watchers.append(replacement)
    try:
        yield
    finally:
        _watchers.remove(replacement)
