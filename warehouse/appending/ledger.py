"""Which files make up an appended dataset, and in what order.

The run manifests are the only record, so the history changes in the same atomic step as everything else, and a
run that crashes or is a draft leaves it as it was.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from keelmark import UsageError
from keelmark._advice import to_set
from keelmark._wording import nearest
from warehouse.database import borrow, parquet
from warehouse.findings import Finding
from warehouse.reading.problems import Unreadable
from warehouse.storage.manifest import Manifest, Outcome, RawFile
from warehouse.storage.run_tables import rows_of
from warehouse.storage.store import Store
from warehouse.tables import FAILING_ROWS, FINDINGS, SET_ASIDE

SHORT_HASH = 8


def labels(files: Sequence[RawFile]) -> list[str]:
    """The names that rows and findings give the files: the earlier versions of a name carry their hash."""
    latest = {file.name: file for file in files}
    return [file.name if latest[file.name] == file else f"{file.name}@{file.sha256[:SHORT_HASH]}" for file in files]


def name_order(name: str) -> tuple[str, ...]:
    """june.csv comes before june-corrected.csv."""
    return tuple(part.partition(".")[0] for part in PurePosixPath(name).parts)


@dataclass
class Ledger:
    """A file is kept for good once it has passed validation. While it is at fault, it counts only if in the inbox."""

    files: list[RawFile] = field(default_factory=list)  # oldest first
    accepted: set[RawFile] = field(default_factory=set)
    faults: dict[RawFile, set[str]] = field(default_factory=dict)  # the ids of the errors held against each
    _store: Store | None = None
    _last_validated: Outcome | None = None

    @classmethod
    def of(cls, store: Store, name: str, kind: str) -> "Ledger":
        ledger = cls(_store=store)
        section = name.partition(".")[2]
        runs = [
            (run.settings["datasets"][section].get("delivery"), outcome)
            for run in filter(_changes_history, store.manifests())
            for outcome in run.outcomes
            if outcome.name == name and run.settings["datasets"][section]["kind"] == kind
        ]
        first = next((at for at, (delivery, _) in enumerate(runs) if delivery == "append"), len(runs))
        # A dataset that has just become appended starts from its last delivery.
        for at, (delivery, outcome) in enumerate(runs):
            if delivery == "append" or at == first - 1:
                ledger._record(store, outcome)
        return ledger

    def with_inbox(
        self, inbox: Sequence[RawFile], withdrawn: Sequence[str], lost: Sequence[RawFile] = ()
    ) -> tuple[list[RawFile], list[Finding]]:
        """The history once `inbox`, oldest first, is added; and notes on the files that add nothing."""
        files = [file for file in self.files if file not in self.faults or file in inbox]
        files = [file for file in files if not is_withdrawn(file, withdrawn)]
        notes = []
        for file in inbox:
            if is_withdrawn(file, withdrawn):
                if file.name in withdrawn and file not in self.files:
                    notes.append(_left_out_by_name(file))
                continue
            twin = next((other for other in files if other.sha256 == file.sha256), None)
            if file in files:
                if file != [other for other in files if other.name == file.name][-1]:  # an old version was put back
                    files = [*(other for other in files if other != file), file]
            elif twin and all(other.name != file.name for other in files):
                self._require_standing(file, labels(files)[files.index(twin)], labels(files), withdrawn)
                message = (
                    f"{file.name}: it is a copy of {twin.name}, which is in the history already, and adds nothing."
                )
                notes.append(Finding("repeated_file", "info", message, file=file.name))
            else:
                files.append(file)
        known = [*self.files, *inbox, *lost]
        for entry in withdrawn:
            if not any(is_withdrawn(file, [entry]) for file in known):
                raise UsageError(f'withdrawn: "{entry}" was never delivered. {nearest(entry, (f.name for f in known))}')
        return files, notes

    def _require_standing(
        self, copy: RawFile, original: str, standing: Sequence[str], withdrawn: Sequence[str]
    ) -> None:
        """A copy of a superseded file may be meant to put it back, or be an old file that strayed in."""
        if not (self._store and self._last_validated):
            return
        later = _superseded_in(self._store, self._last_validated).get(original)
        if later in standing:
            advice = to_set("withdrawn", [*withdrawn, later])
            problem = (
                f"it is a copy of {original}, which {later} has superseded. If the copy is right, {advice}. If not, "
                "take it out of the inbox."
            )
            raise Unreadable(copy.name, problem, check="repeated_file", advice=advice)

    def _record(self, store: Store, outcome: Outcome) -> None:
        if listed := set(outcome.files):
            self.files = [*(file for file in self.files if file not in listed), *outcome.files]
        waiting = {
            file: label
            for file, label in zip(outcome.files, labels(outcome.files), strict=True)
            if file not in self.accepted
        }
        errors = _errors(store, outcome) if waiting else {}
        fresh = errors.keys() - (_errors(store, self._last_validated) if errors and self._last_validated else {})
        validated = outcome.key_of("validate") is not None
        # New errors that name none of the new files may be the doing of any of them.
        unplaced = set() if any(errors[error] & set(waiting.values()) for error in fresh) or not validated else fresh
        for file, label in waiting.items():
            named = {error for error, files in errors.items() if label in files}
            held = named | (self.faults[file] & errors.keys() if file in self.faults else unplaced)
            if held:
                self.faults[file] = held
            elif validated:
                self.faults.pop(file, None)
                self.accepted.add(file)
        if validated:
            self._last_validated = outcome


def _superseded_in(store: Store, outcome: Outcome) -> dict[str, str]:
    """By label: a file that has superseded rows of it."""
    if not store.stage(outcome.stages[0].key).is_whole():
        return {}
    clauses = (
        "WHERE starts_with(reason, 'superseded by ') QUALIFY row_number() OVER (PARTITION BY file ORDER BY reason) = 1"
    )
    rows = rows_of(store, [outcome], SET_ASIDE, clauses)
    return {row["file"]: row["reason"].removeprefix("superseded by ") for row in rows}


def _left_out_by_name(file: RawFile) -> Finding:
    message = (
        f"{file.name}: it is new, but withdrawn lists its name, so it is left out. If it corrects the withdrawn file, "
        "list that one by its sha256 in history.files instead."
    )
    return Finding("withdrawn_file", "warning", message, file=file.name)


def _changes_history(run: Manifest) -> bool:
    return not run.overrides or run.was_published


def is_withdrawn(file: RawFile, entries: Sequence[str]) -> bool:
    names = (file.name, f"{file.name}@{file.sha256[:SHORT_HASH]}")
    return any(entry in names or (len(entry) >= SHORT_HASH and file.sha256.startswith(entry)) for entry in entries)


def _errors(store: Store, outcome: Outcome) -> dict[str, set[str]]:
    """The id of each error that is not waived, with the files it names. Findings spell out only the first rows."""
    if outcome.status == "done":
        return {}
    if not all(store.stage(use.key).is_whole() for use in outcome.stages):
        return {str(outcome.reason): set()}
    paths = {
        table: [
            path
            for use in outcome.stages
            if table.name in use.tables
            for path in store.stage(use.key).files(table.name)
        ]
        for table in (FINDINGS, FAILING_ROWS)
    }
    if not paths[FINDINGS]:
        return {}
    findings = parquet(*paths[FINDINGS], options="union_by_name = true")
    errors = f"(FROM {findings} WHERE severity = 'error' AND waived_by IS NULL)"
    query = f"SELECT finding_id, file FROM {errors}"
    if paths[FAILING_ROWS]:
        failing = f"(SELECT DISTINCT check_name, segment, file FROM {parquet(*paths[FAILING_ROWS])})"
        query += (
            f" UNION SELECT finding_id, failing.file FROM {errors} errors JOIN {failing} failing "
            "ON errors.file IS NULL AND errors.check_name = failing.check_name "
            "AND errors.segment IS NOT DISTINCT FROM failing.segment"
        )
    named: dict[str, set[str]] = {}
    with borrow() as connection:
        for error, file in connection.execute(query).fetchall():
            named.setdefault(error, set()).add(file)
    return named
