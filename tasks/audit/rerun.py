"""A run made from a manifest, on a store of its own. It reads neither the inbox nor keelmark.toml."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from prefect import task

from tasks.run import Run
from tasks.settings.recorded import settings_from
from tasks.stages.declaring import RETRIED
from tasks.stages.ingest_again import read_again
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.stage import Stage
from warehouse.storage.store import Store
from warehouse.workspace import SETTINGS_FILE


class SideStore(Store):
    """Reads a workspace's store, and keeps whatever it builds apart from it."""

    def __init__(self, root: Path, kept: Store, *, reuse: bool) -> None:
        super().__init__(root)
        self.kept = kept
        self._reuse = reuse

    def raw_path(self, sha256: str) -> Path:
        return self.kept.raw_path(sha256)

    def manifest_paths(self) -> list[Path]:
        return self.kept.manifest_paths()

    def stage(self, key: str) -> Stage:
        own = super().stage(key)
        return own if own.folder.exists() else self.kept.stage(key)

    def reusable(self, key: str) -> Stage | None:
        return super().reusable(key) or (self.kept.reusable(key) if self._reuse else None)


@contextmanager
def beside(store: Store, *, reuse: bool) -> Iterator[SideStore]:
    """Without `reuse`, every stage is computed although `store` has it."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(store.scratch())
        except OSError:  # an archived store is read-only
            folder = Path(stack.enter_context(TemporaryDirectory()))
        (folder / SETTINGS_FILE).touch()  # a workspace with nothing in it
        yield SideStore(folder / "store", store, reuse=reuse)


class Rerun(Run):
    """`manifest`'s run again, or with `settings` in place of its own."""

    def __init__(
        self, store: SideStore, manifest: Manifest, names: Sequence[str], settings: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(
            store.root.parent,
            command="check" if manifest.command == "check" else "run",
            as_of=manifest.requested_as_of,
            only=names,
            draft=True,
            settings=settings_from(manifest.run_id, settings or manifest.settings),
        )
        self.store = store
        self.today = manifest.today or manifest.started.date()
        place = len(store.manifests_before(manifest.run_id))
        self.earlier_runs = store.manifests(place if manifest.runs_before is None else min(place, manifest.runs_before))


@task(name="ingest again", **RETRIED)
def ingest_again(run: Run, original: Outcome) -> Outcome:
    """A dataset's rows from the stored copies of its files."""
    if not original.files:  # nothing was delivered
        return original.changed(stages=())
    return read_again(run.store, original, run.settings.datasets[original.name])


@task(name="ingest as checked", **RETRIED)
def ingest_as_checked(run: Run, checked: Outcome) -> Outcome:
    """The same, with the verdict that its own run's checks gave it."""
    if not checked.is_usable:
        return checked
    again: Outcome = ingest_again.fn(run, checked)
    return checked.changed(stages=again.stages) if again.is_usable else again
