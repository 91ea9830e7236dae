"""Keeping matrix arithmetic repeatable: BLAS and OpenMP add up in an order that depends on their number of threads."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import scipy.special  # noqa: F401 (it loads SciPy's own BLAS, which can only be limited once it is loaded)
from threadpoolctl import LibController, OpenBLASController, ThreadpoolController

__all__ = ["one_thread"]


class _SharedLimit:
    """OpenBLAS has one limit for the whole process, so it is lifted only when the last caller leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._before: dict[str, tuple[LibController, int]] = {}  # by the library's file

    def enter(self) -> None:
        with self._lock:
            # Every caller looks: OpenMP has a limit for each thread, and a library may have loaded since.
            for library in _loaded_libraries(len(sys.modules)):
                threads = library.num_threads
                if threads not in (1, None):
                    self._before.setdefault(library.filepath, (library, threads))
                    _set_threads(library, 1)
            self._callers += 1

    def leave(self) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                for library, threads in self._before.values():
                    _set_threads(library, threads)
                self._before.clear()


_LIMIT = _SharedLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Run a block, or a function that it decorates, with BLAS and OpenMP on one thread.

    It may be nested, and threads may be in it together. After importing an optional library, enter it again.
    """
    _LIMIT.enter()
    try:
        yield
    finally:
        _LIMIT.leave()


def _set_threads(library: LibController, threads: int) -> None:
    # threadpoolctl silently ignores every thread but the one that last set OpenBLAS's limit, until that is cleared.
    OpenBLASController.clear_controlling_thread(force=True)
    library.set_num_threads(threads)
    OpenBLASController.clear_controlling_thread()


@lru_cache(maxsize=1)
def _loaded_libraries(_modules_loaded: int) -> list[LibController]:
    """Finding them is slow, and only an import can add one."""
    return list(ThreadpoolController().lib_controllers)
