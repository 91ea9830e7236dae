"""Timing, peak memory and targets, measured the same way by every benchmark."""

import multiprocessing
import os
import platform
import re
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")


def describe_machine() -> str:
    processors = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", processors.read_text()) if processors.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def timed(work: Callable[[], Result], *, repeats: int = 1) -> tuple[float, Result]:
    """The shortest of `repeats` times in seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def fastest(work: Callable[[], object], *, repeats: int) -> tuple[float, float]:
    """The least seconds by the clock, and the least of processor time, which other work on the machine hardly moves."""
    clock, processor = [], []
    for _ in range(repeats):
        started = time.process_time()
        clock.append(timed(work)[0])
        processor.append(time.process_time() - started)
    return min(clock), min(processor)


def in_fresh_process(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result of a module-level function, and the peak memory of its whole process in GB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, work, *arguments).result()


def _with_peak_memory(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    return work(*arguments), peak_memory()


def peak_memory() -> float:
    """Of this process so far, in GB."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's peak as well
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


class Targets:
    """Prints each figure beside its target; `finish` exits 1 if any was missed."""

    def __init__(self) -> None:
        self._missed = False

    def at_least(self, what: str, value: float, target: float) -> None:
        self._report(what, value, f"at least {target:g}", value >= target)

    def at_most(self, what: str, value: float, target: float) -> None:
        self._report(what, value, f"at most {target:g}", value <= target)

    def finish(self) -> None:
        sys.exit(int(self._missed))

    def _report(self, what: str, value: float, target: str, met: bool) -> None:
        self._missed |= not met
        print(f"{what}: {value:.3g} (target {target}): {'met' if met else 'MISSED'}", flush=True)
