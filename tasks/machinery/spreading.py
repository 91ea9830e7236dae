"""Sharing a step's segments and simulation chunks between the workers of a cluster.

Each piece has its own seeds and comes back in its place, so the bits are those of a run on one machine.
"""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from keelmark.kernels.blas import one_thread
from keelmark.kernels.chunks import SPREAD
from tasks.machinery.job import Job, Tally
from tasks.machinery.libraries import load_libraries
from tasks.machinery.packing import pack, unpack
from tasks.machinery.retries import Fault
from tasks.machinery.settings import S
from tasks.machinery.versions import versions
from warehouse.storage.stage import StageWriter
from warehouse.storage.store import Store

Item = TypeVar("Item")
Made = TypeVar("Made")

_BATCHES_PER_THREAD = 4  # enough to even out slow workers, and to lose little with a dead one
_MOST_CHUNKS_IN_A_BATCH = 32  # their results wait in memory


class Cluster(Protocol):
    def threads(self) -> int:
        """How many calls its workers can run at once."""

    def run(self, calls: Sequence[Callable[[], bytes]], titles: Sequence[str] = ()) -> Generator[bytes, None, None]:
        """The result of each call, in order. Those with a title may be shown as tasks."""

    def close(self) -> None: ...


class SpreadJob(Job[S]):
    """A job whose `each` runs on a cluster. What the workers add is put in as if it had been added here."""

    cluster: Cluster
    store: Store

    def each(self, work: Callable[[Job[S], Item], Made], items: Sequence[Item]) -> list[Made]:
        if len(items) < 2:
            return super().each(work, items)
        state = {name: value for name, value in vars(self).items() if name not in ("out", "cluster", "store")}
        part = pack(partial(_work_on_part, state, self.store.root, self.out.key, work))
        size = math.ceil(len(items) / (_BATCHES_PER_THREAD * self.cluster.threads()))
        starts = range(0, len(items), size)
        calls = [self._call(part, items[start : start + size]) for start in starts]
        titles = [f"{self._title}, part {place} of {len(starts)}" for place in range(1, len(starts) + 1)]
        made: list[Made] = []
        with closing(self.cluster.run(calls, titles)) as results:
            for result in results:
                made += self._take_in(unpack(result))
                self.progress(len(made), len(items))
        return made

    def run(self, compute: Callable[[Self], None]) -> None:
        token = SPREAD.set(self._chunks)
        try:
            super().run(compute)
        finally:
            SPREAD.reset(token)

    def _chunks(
        self, work: Callable[[int, int], Made], bounds: Sequence[tuple[int, int]]
    ) -> Generator[Made, None, None]:
        batch = pack(partial(_work_on_chunks, work))
        size = min(math.ceil(len(bounds) / (_BATCHES_PER_THREAD * self.cluster.threads())), _MOST_CHUNKS_IN_A_BATCH)
        calls = [self._call(batch, bounds[start : start + size]) for start in range(0, len(bounds), size)]
        with closing(self.cluster.run(calls)) as results:
            for result in results:
                yield from unpack(result)

    def _call(self, function: bytes, argument: object) -> Callable[[], bytes]:
        return partial(_on_a_worker, versions(), self.out.scratch, function, pack(argument))

    def _take_in(self, part: "_Part") -> list[Any]:
        for table, rows in part.rows.items():
            self.out.add(table, rows)
        self.tally.include(part.tally)
        return part.made


@dataclass(frozen=True)
class _Part:
    made: list[Any]
    rows: dict[Any, list[Any]]
    tally: Tally


def _on_a_worker(expected: dict[str, str], scratch: Path, function: bytes, argument: bytes) -> bytes:
    if differing := [name for name, version in expected.items() if versions().get(name) != version]:
        raise Fault(
            f"A Dask worker has another version of {', '.join(differing)}, and might give other figures. "
            "Install the same versions everywhere, and restart the workers."
        )
    if not scratch.is_dir():
        raise Fault(f"A Dask worker cannot see {scratch}. Mount the workspace at the same path on every worker.")
    load_libraries()
    with one_thread():
        return pack(unpack(function)(unpack(argument)))


def _work_on_chunks(work: Callable[[int, int], Made], bounds: Sequence[tuple[int, int]]) -> list[Made]:
    return [work(start, stop) for start, stop in bounds]


def _work_on_part(
    state: dict[str, Any], store: Path, key: str, work: Callable[..., Any], items: Sequence[Any]
) -> _Part:
    job: Job[Any] = Job.__new__(Job)
    vars(job).update(state, tally=Tally())
    with Store(store).scratch() as scratch, closing(StageWriter(key, scratch)) as out:
        job.out = out
        made = [work(job, item) for item in items]
        if any(out.folder.iterdir()):
            raise RuntimeError("work on one segment wrote a whole table")
    return _Part(made, dict(out.rows), job.tally)
