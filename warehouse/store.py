"""The store: raw files by their hash, a folder per stage, a manifest per run. Nothing in it is rewritten."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from keelmark import KeelmarkError
from warehouse.alerts import AlertRecord
from warehouse.files import move_into_place, sha256_of, write_atomically
from warehouse.manifest import Manifest, RawFile, Record
from warehouse.stage import Stage, StageWriter

FORMAT_VERSION = 1
Kept = TypeVar("Kept", bound=Record)


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.cache = root / "cache"  # may be deleted at any time
        self._check_format()

    def raw_path(self, sha256: str) -> Path:
        return self.root / "raw" / sha256

    def keep_raw(self, path: Path, name: str) -> RawFile:
        """Copy a delivered file in, unless it is there already. Everything later reads the copy."""
        sha256 = sha256_of(path)
        kept = self.raw_path(sha256)
        if not kept.exists() or kept.stat().st_size != path.stat().st_size:
            with self.scratch() as scratch:
                copy = Path(shutil.copyfile(path, scratch / "raw"))
                sha256 = sha256_of(copy)  # the file may have changed since it was hashed
                kept = self.raw_path(sha256)
                move_into_place(copy, kept)
        return RawFile(name=name, sha256=sha256, bytes=kept.stat().st_size)

    def stage(self, key: str) -> Stage:
        return Stage(self.root / "stages" / key)

    def reuse_or_build(self, recipe: dict[str, Any], build: Callable[[StageWriter], None]) -> tuple[Stage, bool]:
        """The stage made from `recipe`, and whether it was there already."""
        canonical = json.dumps(recipe, sort_keys=True, default=str)
        key = hashlib.sha256(canonical.encode()).hexdigest()[:32]
        if (stage := self.stage(key)).is_whole():
            return stage, True
        with self.scratch() as scratch:
            writer = StageWriter(key, scratch)
            try:
                build(writer)
                writer.finish(json.loads(canonical))
            finally:
                writer.close()
            with self.lock():
                # Another run may have built it meanwhile; a damaged one gives way.
                if not self.stage(key).is_whole():
                    stage.folder.parent.mkdir(exist_ok=True)
                    if stage.folder.exists():
                        stage.folder.rename(scratch / "damaged")
                    writer.folder.rename(stage.folder)
        return self.stage(key), False

    def manifest_paths(self) -> list[Path]:
        return sorted((self.root / "runs").glob("*.json"))

    def manifests(self) -> list[Manifest]:
        """Every recorded run, in the order they were recorded."""
        return [_read(Manifest, path) for path in self.manifest_paths()]

    def record(self, manifest: Manifest) -> None:
        """The one atomic step that makes a run part of history. Call it under `lock`."""
        name = f"{_next_place(self.manifest_paths())}-{manifest.run_id}.json"
        self._write(self.root / "runs" / name, manifest.model_dump_json(indent=1))

    def alert_paths(self) -> list[Path]:
        return sorted((self.root / "alerts").glob("*.json"))

    def alert_records(self) -> list[AlertRecord]:
        return [_read(AlertRecord, path) for path in self.alert_paths()]

    def record_alerts(self, record: AlertRecord) -> None:
        """Call it under `alert_lock`."""
        self._write(self.root / "alerts" / f"{_next_place(self.alert_paths())}.json", record.model_dump_json(indent=1))

    def alert_lock(self) -> FileLock:
        """Held while alerts are sent, so that two runs do not send the same one."""
        return FileLock(self.root / "alerts.lock", is_singleton=True)

    def lock(self) -> FileLock:
        """Held briefly while the store's contents change. The system releases it if the process dies."""
        return FileLock(self.root / "store.lock", is_singleton=True)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A private folder beside the store's contents, so that renaming out of it is atomic."""
        folder = self.root / "tmp" / uuid.uuid4().hex
        folder.parent.mkdir(parents=True, exist_ok=True)
        in_use = FileLock(folder.with_suffix(".lock"))
        try:
            with in_use:
                folder.mkdir()
                yield folder
        finally:
            _remove_scratch(folder)

    def clear_debris(self) -> None:
        """Remove the scratch folders of processes that died."""
        for folder in (self.root / "tmp").glob("*/"):
            with suppress(Timeout):
                with FileLock(folder.with_suffix(".lock"), timeout=0):
                    pass
                _remove_scratch(folder)

    def create(self) -> None:
        if not (self.root / "format.json").exists():
            self._write(self.root / "format.json", json.dumps({"version": FORMAT_VERSION}))

    def _write(self, path: Path, content: str) -> None:
        with self.scratch() as scratch:
            write_atomically(path, content, scratch=scratch)

    def _check_format(self) -> None:
        path = self.root / "format.json"
        if not path.exists():
            return
        try:
            version = int(json.loads(path.read_bytes())["version"])
        except (ValueError, KeyError, TypeError):
            raise KeelmarkError(f"{path} is damaged. Restore it from a backup.") from None
        if version > FORMAT_VERSION:
            raise KeelmarkError(
                f"{self.root} has store format {version}, and this Keelmark reads formats up to "
                f"{FORMAT_VERSION}. Upgrade Keelmark; the store has not been touched."
            )


def _next_place(recorded: list[Path]) -> str:
    return f"{int(recorded[-1].stem.partition('-')[0]) + 1 if recorded else 1:06d}"


def _read(kind: type[Kept], path: Path) -> Kept:
    try:
        return kind.model_validate_json(path.read_bytes())
    except ValueError:
        raise KeelmarkError(f"The record {path} is damaged. Restore it from a backup.") from None


def _remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()
