"""Sharing a long simulation between threads.

Kernels release the GIL, so plain threads use every core. numba's own `prange` is avoided: its sums depend
on the thread count, and without OpenMP two concurrent callers abort the process.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

import numba

from keelmark.errors import UsageError

__all__ = ["SPREAD", "Progress", "Spread", "run_chunks"]

Progress = Callable[[int, int], None]
"""Called with (done, total), from the thread that asked for the work."""

Spread = Callable[[Callable[[int, int], Any], Sequence[tuple[int, int]]], Generator[Any, None, None]]
"""Runs `work(start, stop)` for each pair somewhere else, and yields the results in order."""

SPREAD: ContextVar[Spread | None] = ContextVar("spread", default=None)
"""Set by a close that has a cluster."""

Result = TypeVar("Result")

_QUEUED_PER_THREAD = 4
_POLL_SECONDS = 0.1


def run_chunks(
    work: Callable[[int, int], Result],
    total: int,
    *,
    chunk_size: int,
    threads: int | None = None,
    progress: Progress | None = None,
    receive: Callable[[int, Result], None] | None = None,
    portable: bool = False,
) -> list[Result]:
    """Run `work(start, stop)` over `range(total)` in fixed chunks, and return the results in order.

    With `receive`, each result is instead handed to `receive(start, result)`, in order and on the caller's
    thread, and is not kept: a large simulation is then never held twice.

    `portable` promises that `work` changes nothing and returns all it makes, so another machine may run it.

    The chunks do not depend on `threads`. An error or Ctrl-C drops those not yet started and waits only for
    the running ones, so choose a `chunk_size` that takes a fraction of a second.
    """
    if threads is None:
        threads = numba.config.NUMBA_NUM_THREADS
    if threads < 1:
        raise UsageError(f"threads must be at least 1, not {threads}.")
    if chunk_size < 1:
        raise UsageError(f"chunk_size must be at least 1, not {chunk_size}.")

    bounds = [(start, min(start + chunk_size, total)) for start in range(0, total, chunk_size)]
    spread = SPREAD.get() if portable and len(bounds) > 1 else None
    results: list[Result] = []
    with closing(spread(work, bounds) if spread else _on_threads(work, bounds, threads)) as made:
        for (start, stop), result in zip(bounds, made, strict=True):
            if receive is None:
                results.append(result)
            else:
                receive(start, result)
            if progress is not None:
                progress(stop, total)
    return results


def _on_threads(
    work: Callable[[int, int], Result], bounds: Sequence[tuple[int, int]], threads: int
) -> Generator[Result, None, None]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="keelmark")
    try:
        submissions = (pool.submit(work, start, stop) for start, stop in bounds)
        queued = deque(islice(submissions, _QUEUED_PER_THREAD * threads))
        while queued:
            result = _interruptible_result(queued.popleft())
            queued.extend(islice(submissions, 1))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)


def _interruptible_result(future: Future[Result]) -> Result:
    # On Windows a wait with no time-out does not see Ctrl-C.
    while not future.done():
        wait([future], timeout=_POLL_SECONDS)
    return future.result()
