"""A second process for Great Expectations and for drawing. They are pure Python, so threads give them no second core.

It starts when it is first given work, and ends when its standard input closes, as when its parent dies. Until `allow`
is called, and if it is lost, the work is done in this process.
"""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from keelmark._imports import import_now
from tasks.running.garbage import collect_garbage_rarely


class Companion:
    def __init__(self) -> None:
        self.is_allowed = False
        self.process: subprocess.Popen[bytes] | None = None
        self._queue = ThreadPoolExecutor(1, thread_name_prefix="companion")

    def allow(self) -> None:
        """For a process of Keelmark's own. A program that imports Keelmark may not want another one started."""
        self.is_allowed = (os.cpu_count() or 1) > 1

    def call(self, function: str, *arguments: Any) -> Any:
        """`function` is MODULE:NAME, so that this process need not import it. Whatever fails there is tried here."""
        if self.is_allowed:
            with suppress(ChildProcessError):
                return self.submit(function, *arguments).result()
        return _perform(function, arguments)

    def submit(self, function: str, *arguments: Any) -> Future[Any]:
        """Work is done in turn, and can be cancelled until then."""
        return self._queue.submit(self._exchange, function, arguments)

    def _exchange(self, function: str, arguments: tuple[Any, ...]) -> Any:
        try:
            self.process = self.process or subprocess.Popen(
                [sys.executable, "-P", "-W", "ignore", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
            assert self.process.stdin
            assert self.process.stdout
            self.process.stdin.write(pickle.dumps((function, arguments)))
            self.process.stdin.flush()
            succeeded, result = pickle.load(self.process.stdout)
        except Exception as lost:
            self.is_allowed = False
            raise ChildProcessError from lost
        if not succeeded:
            raise ChildProcessError
        return result


def _perform(function: str, arguments: tuple[Any, ...]) -> Any:
    module, _, name = function.partition(":")
    return getattr(import_now(module), name)(*arguments)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    collect_garbage_rarely()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed gets among them
    while True:
        request = pickle.load(sys.stdin.buffer)
        try:
            answer = pickle.dumps((True, _perform(*request)))
        except Exception:
            answer = pickle.dumps((False, None))
        answers.write(answer)
        answers.flush()


COMPANION = Companion()

if __name__ == "__main__":
    try:
        _serve()
    finally:
        os._exit(0)
