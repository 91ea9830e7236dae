"""A past delivery's rows, from the stored copies of its files."""

from expectations.settings import DatasetSettings
from tasks.machinery.retries import Fault
from tasks.settings.recorded import settings_from
from tasks.stages.ingest import ingest_files
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.run_tables import rows_of
from warehouse.storage.store import Store
from warehouse.tables import FINDINGS


def read_again(store: Store, original: Outcome, settings: DatasetSettings) -> Outcome:
    return ingest_files(store, original.name, settings, original.files, notes=_notes_on_the_inbox(store, original))


def stored_delivery(store: Store, run: Manifest, outcome: Outcome) -> Dataset:
    """As `run` accepted it. Rows that have been pruned or damaged are read again, so that no comparison is skipped."""
    dataset = Dataset.of(store, outcome)
    if dataset.stage.is_whole() and "rows" in dataset.stage.tables and dataset.stage.has_sound("rows"):
        return dataset
    again = read_again(store, outcome, settings_from(run.run_id, run.settings).datasets[outcome.name])
    if not again.is_usable:
        raise Fault(
            f"The delivery that run {run.run_id} accepted cannot be read again, to compare this one with. "
            f"{again.reason} If it is lost for good, withdraw that run."
        )
    return Dataset.of(store, outcome.changed(stages=again.stages))


def _notes_on_the_inbox(store: Store, original: Outcome) -> list[Finding]:
    """Findings about files that were left out, which the stored files cannot give again."""
    key = original.key_of("ingest")
    if key is None or not store.stage(key).is_whole() or not (notes := store.stage(key).record.recipe.get("notes")):
        return []
    stored = {row["message"]: row for row in rows_of(store, [original.changed(stages=original.stages[:1])], FINDINGS)}
    return [Finding.from_row(stored[note]) for note in notes]
