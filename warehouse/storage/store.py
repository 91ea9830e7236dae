"""The store: raw files by their hash, a folder per stage, a manifest per run. Nothing in it is rewritten."""

import hashlib
import json
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from keelmark import KeelmarkError
from warehouse.storage.alerts import AlertRecord
from warehouse.storage.files import copy_and_hash, flush_folder, has_hash, move_into_place, sha256_of, write_atomically
from warehouse.storage.manifest import Manifest, RawFile
from warehouse.storage.parts import PARTS
from warehouse.storage.records import Damaged, read_sealed, sealed
from warehouse.storage.stage import Stage, StageWriter
from warehouse.storage.withdrawals import with_withdrawals

FORMAT_VERSION = 2
LARGE_FILE_BYTES = 2**24  # above it, a size that no kept file has saves hashing a new one twice
RECORD_NAME = re.compile(r"\d{6,}(-\w+-\w+)?\.json")  # not the copies that a file manager or a sync tool leaves


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.format_path = root / "format.json"
        self.raw_folder = root / "raw"
        self.stage_folder = root / "stages"
        self.part_folder = root / PARTS
        self.run_folder = root / "runs"
        self.spare_folder = root / "spare"  # a second copy of each manifest, since nothing can recompute one
        self.cache = root / "cache"  # may be deleted at any time
        self._sound_raw: set[str] = set()
        self._check_format()

    def raw_path(self, sha256: str) -> Path:
        """A delivered file's copy, once it is known to be unchanged."""
        path = self.raw_folder / sha256
        if sha256 not in self._sound_raw and not has_hash(path, sha256):
            raise Damaged(path)
        self._sound_raw.add(sha256)
        return path

    def keep_raw(self, path: Path, name: str) -> RawFile:
        """Copy a delivered file in, unless it is there already. Everything later reads the copy."""
        size = path.stat().st_size
        is_new = size > LARGE_FILE_BYTES and all(kept.stat().st_size != size for kept in self.raw_folder.glob("*"))
        if is_new or not has_hash(self.raw_folder / (sha256 := sha256_of(path)), sha256):
            with self.scratch() as scratch:
                sha256 = copy_and_hash(path, scratch / "raw")  # the file may have changed since it was hashed
                move_into_place(scratch / "raw", self.raw_folder / sha256)
        self._sound_raw.add(sha256)
        return RawFile(name=name, sha256=sha256, bytes=(self.raw_folder / sha256).stat().st_size)

    def stage(self, key: str) -> Stage:
        return Stage(self.stage_folder / key)

    def reusable(self, key: str) -> Stage | None:
        stage = Stage(self.stage_folder / key)
        return None if stage.damaged_files() or stage.pruned else stage

    def reuse_or_build(self, recipe: dict[str, Any], build: Callable[[StageWriter], None]) -> tuple[Stage, bool]:
        """The stage made from `recipe`, and whether it was there already."""
        canonical = json.dumps(recipe, default=str)  # not sorted: the order of a user's table can change a result
        key = hashlib.sha256(canonical.encode()).hexdigest()[:32]
        if stage := self.reusable(key):
            return stage, True
        with self.scratch() as scratch:
            writer = StageWriter(key, scratch)
            try:
                build(writer)
                writer.finish(json.loads(canonical))
            finally:
                writer.close()
            with self.lock():
                if not self.reusable(key):  # another run may have built it meanwhile
                    self.put_stage(key, writer.folder)
        return self.stage(key), False

    def put_stage(self, key: str, finished: Path) -> None:
        """Move a folder in from scratch; a damaged one gives way. Call it under `lock`."""
        for part in (finished / PARTS).glob("*"):
            if not has_hash(self.part_folder / part.name, part.stem):
                move_into_place(part, self.part_folder / part.name)
        shutil.rmtree(finished / PARTS, ignore_errors=True)
        self.stage_folder.mkdir(exist_ok=True)
        folder = self.stage_folder / key
        if folder.exists():
            folder.rename(finished.with_name(f"damaged-{key}"))
        finished.rename(folder)
        flush_folder(self.stage_folder)

    def manifest_paths(self) -> list[Path]:
        """The spare stands in for a manifest that is missing."""
        paths = {path.name: path for folder in (self.spare_folder, self.run_folder) for path in _records_in(folder)}
        return [paths[name] for name in sorted(paths)]

    def manifests(self, count: int | None = None) -> list[Manifest]:
        """Every recorded run, in the order they were recorded; or history as it stood after the first `count`."""
        return with_withdrawals([read_manifest(path) for path in self.manifest_paths()[:count]])

    def keep_spares(self) -> None:
        for path in _records_in(self.run_folder):
            if not (self.spare_folder / path.name).exists():
                with suppress(Damaged):  # whatever reads it next will say so
                    read_manifest(path)
                    self.write(self.spare_folder / path.name, path.read_bytes())

    def note_lost(self, run_id: str) -> None:
        """So that it is still known once the damaged manifest has been moved away."""
        self.write(self.spare_folder / f"{run_id}.lost", "")

    def runs_noted_lost(self) -> set[str]:
        return {path.stem for path in self.spare_folder.glob("*.lost")}

    def manifests_before(self, run_id: str) -> list[Manifest]:
        return list(takewhile(lambda run: run.run_id != run_id, self.manifests()))

    def path_for(self, manifest: Manifest) -> Path:
        """Where `record` would put it."""
        return self.run_folder / f"{_next_place(self.manifest_paths())}-{manifest.run_id}.json"

    def record(self, manifest: Manifest) -> None:
        """The one atomic step that makes a run part of history. Call it under `lock`."""
        self.write(self.path_for(manifest), sealed(manifest))

    def alert_paths(self) -> list[Path]:
        return _records_in(self.root / "alerts")

    def alert_records(self) -> list[AlertRecord]:
        return [read_sealed(AlertRecord, path) for path in self.alert_paths()]

    def record_alerts(self, record: AlertRecord) -> None:
        """Call it under `alert_lock`."""
        self.write(self.root / "alerts" / f"{_next_place(self.alert_paths())}.json", sealed(record))

    def alert_lock(self) -> FileLock:
        """Held while alerts are sent, so that two runs do not send the same one."""
        return FileLock(self.root / "alerts.lock", is_singleton=True)

    def pruning_lock(self) -> FileLock:
        """Held while the store is pruned, and for a moment by a run as it starts."""
        return FileLock(self.root / "pruning.lock", is_singleton=True)

    def lock(self) -> FileLock:
        """Held briefly while the store's contents change. The system releases it if the process dies."""
        return FileLock(self.root / "store.lock", is_singleton=True)

    @contextmanager
    def scratch(self, name: str | None = None) -> Iterator[Path]:
        """A private folder beside the store's contents, so that renaming out of it is atomic."""
        folder = self.root / "tmp" / (name or uuid.uuid4().hex)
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
        for folder in {path.with_suffix("") for path in (self.root / "tmp").glob("[!.]*")}:
            with suppress(Timeout, PermissionError):  # in use, or another user's
                with FileLock(folder.with_suffix(".lock"), timeout=0):
                    shutil.rmtree(folder, ignore_errors=True)
                _remove_scratch(folder)

    @contextmanager
    def holding(self, run_id: str) -> Iterator[None]:
        """Show that a run is at work. It waits for a pruning, which might remove a stage that the run would reuse."""
        with ExitStack() as held:
            with self.pruning_lock():
                held.enter_context(self.scratch(run_id))
            yield

    def at_work(self) -> set[str]:
        """The names of the scratch folders in use, among them the ids of the runs under way."""
        self.clear_debris()
        return {path.name for path in (self.root / "tmp").glob("[!.]*/")}

    def create(self) -> None:
        """Or bring it up to today's format, which only adds to the earlier one."""
        if self._check_format() != FORMAT_VERSION:
            self.write(self.format_path, json.dumps({"version": FORMAT_VERSION}))
        self.keep_spares()

    def write(self, path: Path, content: str | bytes) -> None:
        with self.scratch() as scratch:
            write_atomically(path, content, scratch=scratch)

    def _check_format(self) -> int | None:
        if not self.format_path.exists():
            return None
        try:
            version = int(json.loads(self.format_path.read_bytes())["version"])
        except (ValueError, KeyError, TypeError):
            raise KeelmarkError(
                f"{self.format_path} is damaged. Restore it from a backup; or, if no later Keelmark has used "
                "this store, delete it."
            ) from None
        if version > FORMAT_VERSION:
            raise KeelmarkError(
                f"{self.root} has store format {version}, and this Keelmark reads formats up to "
                f"{FORMAT_VERSION}. Upgrade Keelmark; the store has not been touched."
            )
        return version


def read_manifest(path: Path) -> Manifest:
    status = path.stat()
    return _parsed_manifest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=10_000)
def _parsed_manifest(path: Path, *unchanged_since: int) -> Manifest:
    """A run goes through the whole history several times."""
    return read_sealed(Manifest, path)


def place_of(record: Path) -> int:
    """A record's number. They count from 1, with no gap."""
    return int(record.stem.partition("-")[0])


def _records_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.json") if RECORD_NAME.fullmatch(path.name))


def _next_place(recorded: list[Path]) -> str:
    return f"{place_of(recorded[-1]) + 1 if recorded else 1:06d}"


def _remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()
