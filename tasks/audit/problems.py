"""What `keelmark verify` finds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from warehouse.storage.manifest import Manifest, RawFile

BACKUP = "Restore it from a backup"
REPAIR = "`keelmark verify --repair`"


@dataclass(frozen=True)
class Problem:
    path: Path
    state: Literal["missing", "changed"]
    what: str
    remedy: str
    runs: tuple[str, ...] = ()


@dataclass
class Inspection:
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on what is no damage
    runs: list[Manifest] = field(default_factory=list)  # those that can be read
    history_is_readable: bool = True
    has_damaged_store: bool = False  # and not only reports
    raw_files: int = 0
    stages: int = 0
    reports: int = 0
    lost_runs: set[str] = field(default_factory=set)  # no sound copy of their manifests is left
    sound_twins: dict[Path, Path] = field(default_factory=dict)  # by a damaged file: its copy that is not
    damaged_raw: dict[str, list[RawFile]] = field(default_factory=dict)  # by hash: the names it came under
    damaged_stages: dict[str, list[tuple[Manifest, str]]] = field(default_factory=dict)  # by key: runs and analyses
    edited_reports: list[Path] = field(default_factory=list)
    reports_to_write: list[Manifest] = field(default_factory=list)


def state_of(path: Path) -> Literal["missing", "changed"]:
    return "changed" if path.exists() else "missing"
