"""Drawing an analysis's section on the second core, while the rest of the close goes on."""

from collections.abc import Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from tasks.report.parts import Subject, section_of, subject_of
from tasks.run import Run
from tasks.running.companion import COMPANION
from warehouse.storage.manifest import Outcome
from warehouse.storage.run_tables import findings_of


class Drawings:
    """They only fill the store. The report draws whatever it does not find there, and says what goes wrong."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._queued: list[tuple[Future[Any], Subject[Any]]] = []

    def start(self, outcome: Outcome, needed: Sequence[Outcome]) -> None:
        if COMPANION.is_allowed and outcome.is_usable and not outcome.stages[-1].reused:
            with suppress(Exception):
                subject = subject_of(self._run, outcome, findings_of(self._run.store, needed))
                self._queued.append(
                    (COMPANION.submit("tasks.report.parts:section_of", self._run.store, subject), subject)
                )

    def finish(self) -> None:
        """This process takes them from the back of the queue."""
        for future, subject in reversed(self._queued):
            if future.cancel():
                section_of(self._run.store, subject)
        wait([future for future, _ in self._queued if not future.cancelled()])
