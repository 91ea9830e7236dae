"""A workspace: the folder that holds one insurer's settings, inbox, store, catalog and reports."""

import glob
from dataclasses import dataclass
from pathlib import Path

from keelmark import UsageError
from warehouse.storage.store import Store

SETTINGS_FILE = "keelmark.toml"


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, folder: str | Path, *, store_alone: bool = False) -> "Workspace":
        """With `store_alone`, a folder that has lost its settings will do."""
        workspace = cls(Path(folder).expanduser().resolve())
        if not workspace.settings_path.is_file() and not (store_alone and (workspace.root / "store/runs").is_dir()):
            raise UsageError(
                f"{folder} is not a workspace: it has no {SETTINGS_FILE}. Make one with `keelmark init {folder}`."
            )
        if "?" in str(workspace.root):
            raise UsageError(f'DuckDB cannot write under {workspace.root}. Take the "?" out of the folder\'s name.')
        return workspace

    @property
    def settings_path(self) -> Path:
        return self.root / SETTINGS_FILE

    @property
    def catalog_path(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def store(self) -> Store:
        return Store(self.root / "store")

    def find(self, pattern: str) -> dict[str, Path]:
        """The files that a dataset's `path` names, by the names that findings give them."""
        pattern = str(Path(pattern.replace("\\", "/")).expanduser())
        exact = self.root / pattern
        matches = glob.glob(pattern, root_dir=self.root, recursive=True)  # noqa: PTH207 (may be absolute)
        paths = [exact] if exact.is_file() else [self.root / match for match in sorted(matches)]
        # Excel keeps a ~$ file beside each open workbook.
        return {self._name(path): path for path in paths if path.is_file() and not path.name.startswith("~$")}

    def _name(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()
