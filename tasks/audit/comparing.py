"""Setting a recomputed run against the stored one, file by file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tasks.audit.rerun import SideStore
from warehouse.database import column_types, connect, first_row, identifier
from warehouse.storage.manifest import Outcome, StageUse
from warehouse.storage.stage import Stage

Verdict = Literal["identical", "same values", "different", "not compared"]


@dataclass(frozen=True)
class StageComparison:
    name: str  # SECTION.NAME
    step: str
    stage: str  # the original's key
    verdict: Verdict
    detail: str | None = None

    @property
    def reproduced(self) -> bool:
        return self.verdict in ("identical", "same values")


def compare(store: SideStore, original: Outcome, again: Outcome) -> Iterator[StageComparison]:
    recomputed = {use.step: use for use in again.stages}
    for use in original.stages:
        found: tuple[Verdict, str | None]
        if original.is_dataset and not original.files:
            continue  # the stage only says that nothing was delivered
        if use.step in recomputed:
            found = _compare_stage(store, use, recomputed[use.step])
        else:
            found = "different", f"It is now {again.status}. {again.reason or ''}".strip()
        yield StageComparison(original.name, use.step, use.key, *found)
    if not original.stages and again.is_usable and original.status in ("blocked", "refused"):
        yield StageComparison(original.name, "", "", "different", f"It was {original.status}, and now gives figures.")


def _compare_stage(store: SideStore, then: StageUse, now: StageUse) -> tuple[Verdict, str | None]:
    if then.seal and then.seal == now.seal:
        return "identical", None
    old = store.kept.stage(then.key)
    new = store.stage(now.key)
    if old.damaged_files(then.seal):
        return "not compared", "The stored stage is damaged. Run `keelmark verify`."
    if all(getattr(old.record, part) == getattr(new.record, part) for part in ("artifacts", "parts", "metadata")):
        return "identical", None
    if old.pruned and not old.tables:
        return "not compared", "The stored stage has been pruned, and these versions do not give its hash."
    differences = [*_differing_tables(old, new, store.root.parent / "spill")]
    kept = new.record.metadata  # a later version may describe a stage by other fields
    differences += [f"its {name}" for name, value in old.record.metadata.items() if kept.get(name, value) != value]
    return ("different", "; ".join(differences)) if differences else ("same values", None)


def _differing_tables(old: Stage, new: Stage, spill: Path) -> Iterator[str]:
    """A later version may add tables and columns. Each row also names its stage, which changes with the code."""
    with connect(scratch=spill) as connection:
        for table in old.tables:
            if table not in new.tables:
                yield f"{table}: no longer written"
                continue
            then = old.source(table)
            now = new.source(table)
            columns = [name for name in column_types(connection, then) if name != "stage" or table == "rows"]
            if lost := [name for name in columns if name not in column_types(connection, now)]:
                yield f"{table}: no column {lost[0]}"
                continue
            # As text, a double keeps every bit, the sign of a zero included.
            cells = ", ".join(f"{identifier(name)}::VARCHAR" for name in columns)
            gone, added = (
                first_row(
                    connection, f"SELECT count(*) FROM (SELECT {cells} FROM {a} EXCEPT ALL SELECT {cells} FROM {b})"
                )[0]
                for a, b in ((then, now), (now, then))
            )
            if rows := max(gone, added):
                yield f"{table}: {rows:,} row{'s' if rows > 1 else ''}"
