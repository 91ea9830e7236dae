"""One run of the close: what was asked of it, fixed when it starts."""

import secrets
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from keelmark import UsageError
from keelmark._limits import require_within_calendar
from tasks.analyses.registry import analysis_of
from tasks.machinery.libraries import load_libraries
from tasks.machinery.results import Results
from tasks.machinery.spreading import Cluster
from tasks.machinery.versions import versions
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from warehouse.storage.manifest import Manifest, Outcome, RawFile
from warehouse.workspace import Workspace


def title_of(command: str, as_of: date | None) -> str:
    return f"{'close' if command == 'run' else 'data check'}{f' as of {as_of}' if as_of else ''}"


def new_run_id(started: datetime) -> str:
    return f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"


class Run:
    """A plain class, so that Prefect hands it to tasks as it is and does not take it apart."""

    cluster: Cluster | None = None  # set while the run has one

    def __init__(
        self,
        folder: str | Path,
        *,
        command: Literal["run", "check"] = "run",
        as_of: date | None = None,
        only: Sequence[str] = (),
        overrides: Sequence[str] = (),
        publish: bool = False,
        draft: bool = False,
        requested_by: str | None = None,
        reason: str | None = None,
        flow_run_id: str | None = None,
        unattended: bool = False,
        settings: Settings | None = None,
    ) -> None:
        """`draft` makes it one although nothing is overridden. `settings` stand in for keelmark.toml."""
        self.workspace = Workspace.open(folder, store_alone=settings is not None)
        require_within_calendar(as_of, "The valuation date")
        self.settings = settings or Settings.parse(SettingsFile.read(self.workspace.settings_path, overrides))
        self.store = self.workspace.store
        self.command = command
        self.as_of = as_of
        self.only = tuple(only)
        self.overrides = tuple(overrides)
        self.is_draft = draft or (bool(overrides) and not publish)
        self.is_unattended = unattended  # nobody watches how it ends
        self.requested_by = requested_by
        self.reason = reason
        self.flow_run_id = flow_run_id
        self.started = datetime.now(UTC)
        self.today = self.started.astimezone().date()  # waivers expire and deliveries fall due by it
        self.run_id = new_run_id(self.started)
        self.taken: dict[str, dict[Path, RawFile]] = {}  # by dataset: the inbox's files, as they were when copied

        selected = self.settings.selected(only)
        self.datasets = [name for name in selected if name in self.settings.datasets]
        self.analyses = [name for name in selected if name in self.settings.analyses and command == "run"]
        if not selected:
            raise UsageError(
                f"{self.workspace.settings_path} has no dataset or analysis yet. Its comments show how to add one."
            )

    @property
    def title(self) -> str:
        return title_of(self.command, self.as_of)

    @cached_property
    def earlier_runs(self) -> list[Manifest]:
        return self.store.manifests()

    def results_of(self, outcome: Outcome) -> Results[Any]:
        stages = [self.store.stage(use.key) for use in outcome.stages]
        return Results(outcome, stages, self.settings.analyses[outcome.name], self.settings.top.seed)

    def prepare(self) -> None:
        """Do once, before any thread starts, what they would all do at the same time."""
        load_libraries(extra for name in self.analyses for extra in analysis_of(name).extras)
        versions()
        self.store.clear_debris()
        self.store.create()
