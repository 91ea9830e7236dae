"""The manifest: what a run was asked, what it read, and what became of each dataset and analysis."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Status = Literal[
    "done",
    "partial",  # some segments are blocked by data quality; the rest is there
    "blocked",  # by data quality
    "refused",  # cannot be estimated from sound data
    "misconfigured",  # a setting does not fit the data
    "failed",  # a fault in Keelmark or the machine
    "skipped",  # something it needs is misconfigured or failed
]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class RawFile(Record):
    name: str
    sha256: str
    bytes: int


class StageUse(Record):
    step: str
    key: str
    tables: tuple[str, ...]
    reused: bool
    seconds: float
    seal: str | None = None  # of the stage's record, which holds the hash of each of its files


class Outcome(Record):
    """What became of one dataset or analysis in one run."""

    name: str  # SECTION.NAME
    status: Status = "done"
    reason: str | None = None
    advice: str | None = None  # the changes of settings that the reason names, as in the views
    as_of: date | None = None  # the date that its figures stand at, which is earlier where its data ends earlier
    closed_at: date | None = None  # that of the close that it is part of
    currency: str | None = None
    currencies: tuple[str, ...] = ()  # where its segments differ in theirs
    unit: str | None = None
    stages: tuple[StageUse, ...] = ()
    inputs: dict[str, str] = {}  # SECTION.NAME to the key of the stage it was computed from
    files: tuple[RawFile, ...] = ()
    blocked_segments: tuple[str, ...] = ()
    withdrawn: str | None = Field(default=None, exclude=True)  # who withdrew it and why, which a later record says

    @property
    def section(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]

    @property
    def close_date(self) -> date | None:
        """What puts closes in order."""
        return self.closed_at or self.as_of

    @property
    def is_dataset(self) -> bool:
        return self.section == "datasets"

    @property
    def is_usable(self) -> bool:
        return self.status in ("done", "partial")

    @property
    def has_figures(self) -> bool:
        return self.is_usable and not self.is_dataset

    def key_of(self, step: str) -> str | None:
        return next((stage.key for stage in self.stages if stage.step == step), None)

    def changed(self, **changes: Any) -> "Outcome":
        return self.model_copy(update=changes)


Standing = Literal[
    "published",
    "draft",  # made with overrides
    "earlier",  # for a date before that of the current figures
    "overtaken",  # a run that started later has meanwhile published from other files or settings
    "withheld",  # something failed, so none of it is relied on
    "withdrawn",  # never recorded: a later record has withdrawn all its figures
]


class Manifest(Record):
    run_id: str
    command: Literal["run", "check", "withdraw", "prune"]
    started: datetime
    finished: datetime
    requested_as_of: date | None
    standing: Standing
    overrides: tuple[str, ...]
    only: tuple[str, ...]
    settings: dict[str, Any]
    configured: tuple[str, ...]  # every SECTION.NAME in keelmark.toml, run or not
    versions: dict[str, str]
    outcomes: tuple[Outcome, ...]
    today: date | None = None  # the day by which waivers and deliveries were judged
    requested_by: str | None = None
    reason: str | None = None
    flow_run_id: str | None = None  # Prefect's
    machine: str | None = None  # the system and the kind of processor
    runs_before: int | None = None  # how many were in history when it compared its deliveries with earlier ones
    format: int = 1  # that of the store when it was recorded
    account: str | None = None  # the system's name for whoever withdrew or pruned
    withdraws: tuple[tuple[str, str], ...] = ()  # each a run's id and a SECTION.NAME

    @property
    def was_published(self) -> bool:
        """Whether its figures were given out as those of their date, even if they have been withdrawn since."""
        return self.command == "run" and self.standing in ("published", "earlier", "withdrawn")

    @property
    def seed(self) -> int:
        return int(self.settings.get("seed", 0))

    @property
    def overrides_checks(self) -> bool:
        """Whether --set changed what was read or what the checks let through."""
        keys = (override.partition("=")[0].strip() for override in self.overrides)
        return any(key.partition(".")[0] in ("datasets", "waivers") for key in keys)

    def outcome(self, name: str) -> Outcome | None:
        return next((outcome for outcome in self.outcomes if outcome.name == name), None)

    def settings_of(self, name: str) -> dict[str, Any]:
        """What was given under [SECTION.NAME]."""
        section, _, short_name = name.partition(".")
        return dict(self.settings.get(section, {}).get(short_name, {}))

    @property
    def as_of(self) -> date | None:
        """What blocks a dataset may be its dates, so they count only if there are no others."""
        dated = [(outcome.is_usable, outcome.as_of) for outcome in self.outcomes if outcome.as_of]
        return self.requested_as_of or (max(dated)[1] if dated else None)

    @property
    def status(self) -> Status:
        """The gravest thing that happened."""
        seen = {"blocked" if outcome.status == "partial" else outcome.status for outcome in self.outcomes}
        worst_first: tuple[Status, ...] = ("misconfigured", "failed", "blocked", "refused")
        return next((status for status in worst_first if status in seen), "done")
