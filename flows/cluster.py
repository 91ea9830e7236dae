"""A Dask cluster for one run. It connects when a step first has work to share, so a run that reuses all needs none."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from typing import Any
from uuid import uuid4

import distributed
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from tasks.machinery.retries import Fault, TransientFault, retrying

SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 60
_QUEUED_PER_THREAD = 3
_WITHOUT_IT = "Or run on this machine alone, with --set dask_scheduler= --publish."

Call = Callable[[], bytes]


def _key_for(title: str | None) -> str:
    """Dask's dashboard groups work by the key's first word."""
    return f"{'segments' if title else 'simulations'}-{uuid4().hex}"


class DaskCluster:
    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Any = None
        self._hopeless: Fault | None = None
        self._connecting = threading.Lock()

    def threads(self) -> int:
        with self._connecting:
            if self._hopeless:  # so that the other steps do not each wait as long again
                raise self._hopeless
            try:
                return retrying("Dask", self._ready_threads)
            except Fault as fault:
                self._hopeless = Fault(str(fault))
                raise self._hopeless from None

    def run(self, calls: Sequence[Call], titles: Sequence[str] = ()) -> Generator[bytes, None, None]:
        """The scheduler gives a dead worker's calls to another."""
        room = _QUEUED_PER_THREAD * self.threads()
        client = self._client
        submissions = ((client.submit(call, key=_key_for(title)), title) for call, title in zip_longest(calls, titles))
        queued: deque[tuple[Any, str | None]] = deque()
        try:
            queued.extend(islice(submissions, room))
            while queued:
                result = self._result_of(*queued[0])
                queued.popleft()
                queued.extend(islice(submissions, 1))
                yield result
        except distributed.KilledWorker:
            raise Fault(
                f"One piece of work killed several Dask workers. Give them more memory. {_WITHOUT_IT}"
            ) from None
        except (distributed.CancelledError, CommClosedError, ClosedClientError):
            raise TransientFault(f"The Dask scheduler at {self.address} was lost.") from None
        except ModuleNotFoundError as error:
            raise Fault(f"A Dask worker lacks {error.name}. Install Keelmark on every worker.") from None
        finally:
            for future, _ in queued:
                future.release()

    def close(self) -> None:
        if self._client:
            with suppress(OSError):
                self._client.close(timeout=SECONDS_TO_CONNECT)
            self._client = None

    def _result_of(self, future: Any, title: str | None) -> bytes:
        while not self._is_done(future):
            self.threads()  # which gives up if no worker is left
        return bytes(future.result())

    def _ready_threads(self) -> int:
        try:
            if self._client is None or self._client.status != "running":
                self.close()
                logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks repeat what is said here
                self._client = distributed.Client(  # type: ignore[no-untyped-call]
                    self.address, set_as_default=False, timeout=SECONDS_TO_CONNECT, name="keelmark"
                )
            deadline = time.monotonic() + SECONDS_WITHOUT_WORKERS
            while not (threads := sum(self._client.nthreads().values())):
                if time.monotonic() > deadline:
                    raise Fault(f"The Dask scheduler at {self.address} has no workers. Start some. {_WITHOUT_IT}")
                time.sleep(0.2)
        except OSError:
            self.close()
            raise TransientFault(
                f"The Dask scheduler at {self.address} does not answer. Start it. {_WITHOUT_IT}"
            ) from None
        return int(threads)

    @staticmethod
    def _is_done(future: Any) -> bool:
        with suppress(TimeoutError):
            future.exception(timeout=2)
        return bool(future.done())
