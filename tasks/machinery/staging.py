"""Running one step as a stage: reuse it if the store has it, and turn what goes wrong into an outcome."""

import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import duckdb

from keelmark import DataError, KeelmarkError, UsageError
from keelmark.kernels.blas import one_thread
from tasks.machinery.progress import watcher
from tasks.machinery.retries import Fault, TransientFault, is_transient
from tasks.machinery.versions import versions
from warehouse.database import plain_message
from warehouse.storage.manifest import Outcome, StageUse
from warehouse.storage.records import Damaged
from warehouse.storage.stage import Stage, StageWriter
from warehouse.storage.store import Store

log = logging.getLogger("keelmark")

# Each working stage may fill a DuckDB memory limit, so their number is bounded.
_WORKING = threading.Semaphore(min(max(os.cpu_count() or 2, 2), 4))


class InterruptedStage(TransientFault):
    """A fault that may pass, so the task raises it to be retried. `outcome` stands if the retries run out."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


def label(step: str, name: str) -> str:
    return f"{step} {name.partition('.')[2]}"


def add_stage(
    store: Store, outcome: Outcome, step: str, recipe: dict[str, Any], build: Callable[[StageWriter], None]
) -> tuple[Outcome, Stage | None]:
    """`recipe` must hold everything but the code that `build` depends on. No stage means that it went wrong."""
    title = label(step, outcome.name)
    started = time.perf_counter()

    def build_in_turn(out: StageWriter) -> None:
        nonlocal started
        with _WORKING, one_thread():
            started = time.perf_counter()
            watcher().started(title)
            build(out)

    try:
        full_recipe = {"name": outcome.name, "step": step, "versions": versions(), **recipe}
        stage, reused = store.reuse_or_build(full_recipe, build_in_turn)
    except Exception as error:
        outcome = stopped_by(error, outcome)
        watcher().finished(title, outcome.status)
        return outcome, None
    seconds = time.perf_counter() - started
    watcher().finished(title, "reused" if reused else f"{seconds:.1f} s")
    use = StageUse(
        step=step,
        key=stage.key,
        tables=tuple(stage.tables),
        reused=reused,
        seconds=round(seconds, 3),
        seal=stage.record.seal,
    )
    return outcome.changed(stages=(*outcome.stages, use)), stage


def stopped_by(error: Exception, outcome: Outcome) -> Outcome:
    """The outcome that an error gives. Raises InterruptedStage if it is worth another try."""
    stopped = _with_reason(error, outcome)
    if isinstance(error, KeelmarkError) and error.advice:
        datasets = [name.partition(".")[2] for name in (outcome.name, *outcome.inputs) if name.startswith("datasets.")]
        stopped = stopped.changed(advice=error.advice.as_arguments(next(iter(datasets), None), outcome.name))
    if is_transient(error):
        raise InterruptedStage(stopped) from error
    return stopped


def _with_reason(error: Exception, outcome: Outcome) -> Outcome:
    if isinstance(error, Damaged | Fault):
        return outcome.changed(status="failed", reason=str(error))
    if isinstance(error, UsageError):
        return outcome.changed(status="misconfigured", reason=str(error))
    if isinstance(error, DataError):
        return outcome.changed(status="blocked", reason=str(error))
    if isinstance(error, KeelmarkError):
        return outcome.changed(status="refused", reason=str(error))
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        reason = "There was not enough memory. Ask for fewer simulations, or raise KEELMARK_MEMORY_LIMIT."
    elif isinstance(error, OSError | duckdb.IOException):
        reason = f"{plain_message(error)}. Check the disk and the permissions, and run again."
    else:
        log.error("%s hit a fault in Keelmark:", outcome.name, exc_info=error)
        reason = f"A fault in Keelmark ({type(error).__name__}: {plain_message(error)}). Please report it."
    return outcome.changed(status="failed", reason=reason)
