"""From a figure back to the raw files: each stage, setting and delivery that it rests on."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from keelmark import UsageError
from keelmark._wording import nearest
from tasks.audit.figures import ALL_SEGMENTS, figures_of
from warehouse.appending.ledger import labels
from warehouse.database import borrow, literal, records
from warehouse.dataset import Dataset
from warehouse.scope.opening import Scopes
from warehouse.scope.scope import Coverage
from warehouse.settings import describe_money
from warehouse.storage.files import has_hash
from warehouse.storage.history import Result
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.run_tables import rows_of
from warehouse.tables import FILES, FINDINGS
from warehouse.workspace import Workspace

FIGURES_SHOWN = 12


@dataclass(frozen=True)
class Link:
    """One line of a lineage. It belongs to the last line of a lesser depth."""

    depth: int
    kind: str
    name: str
    detail: str | None = None
    value: float | None = None
    path: str | None = None  # relative to the workspace
    sha256: str | None = None


class Lineage:
    """It checks the hash of whatever it names, and raises Damaged rather than vouch for a changed file."""

    def __init__(self, workspace: Workspace, segment: str | None = None) -> None:
        self._workspace = workspace
        self._store = workspace.store
        self._segment = segment
        self._told: set[tuple[object, ...]] = set()

    def of(self, results: Sequence[Result], rows: Mapping[tuple[str, str], Sequence[Link]]) -> list[Link]:
        """`rows` are the figures asked about, by run and SECTION.NAME. Without any, the main ones are shown."""
        links: list[Link] = []
        for run in {result.run.run_id: result.run for result in results}.values():
            links += self._run(run)
            for result in (result for result in results if result.run.run_id == run.run_id):
                links += self._outcome(result, 1, rows.get((run.run_id, result.outcome.name)))
        return links

    def _run(self, run: Manifest) -> Iterator[Link]:
        asked = [f"as of {run.as_of}" if run.as_of else None, run.standing, f"started {run.started:%Y-%m-%d %H:%M} UTC"]
        asked += [run.requested_by and f"asked for by {run.requested_by}", run.reason]
        path = next(path for path in self._store.manifest_paths() if path.stem.endswith(run.run_id))
        yield Link(0, "run", run.run_id, ", ".join(filter(None, asked)), path=f"store/runs/{path.name}")
        yield Link(1, "seed", str(run.seed))
        yield from (Link(1, "override", override) for override in run.overrides)
        yield Link(1, "versions", ", ".join(f"{name} {version}" for name, version in run.versions.items()), run.machine)

    def _outcome(self, result: Result, depth: int, rows: Sequence[Link] | None = None) -> Iterator[Link]:
        run = result.run
        outcome = result.outcome
        kind = "dataset" if outcome.is_dataset else "analysis"
        mark = (run.run_id, outcome.name)
        if mark in self._told and rows is None:
            yield Link(depth, kind, outcome.name, "as above")
            return
        self._told.add(mark)
        for use in outcome.stages:
            self._store.stage(use.key).require_sound(use.seal)
        money = describe_money(outcome.currency, outcome.unit)
        state = [outcome.status, money and f"in {money}", outcome.reason, result.stale and f"stale: {result.stale}"]
        state.append(outcome.withdrawn)
        yield Link(depth, kind, outcome.name, ", ".join(filter(None, state)))
        is_subject = depth == 1
        depth = depth + 1
        yield from rows if rows is not None else self._figures(outcome, depth)
        for key, value in run.settings_of(outcome.name).items():
            yield Link(depth, "setting", key, json.dumps(value, ensure_ascii=False))
        for use in reversed(outcome.stages):
            yield Link(depth, "step", use.step, ", ".join(use.tables) or None, path=f"store/stages/{use.key}")
        yield from self._findings(outcome, depth)
        yield from self._files(outcome, depth)
        for name in outcome.inputs:
            if needed := run.outcome(name):
                yield from self._outcome(Result(run, needed), depth)
                if needed.is_dataset and run.settings_of(outcome.name).get("dataset") == needed.short_name:
                    yield from self._rows_selected(run, outcome, needed, depth + 1, is_subject)

    def _figures(self, outcome: Outcome, depth: int) -> Iterator[Link]:
        figures = figures_of(self._store, outcome)
        chosen = {key: figure for key, figure in figures.items() if self._segment and key[1] == self._segment}
        chosen = chosen or {key: figure for key, figure in figures.items() if figure.is_main} or figures
        for (label, segment), figure in list(chosen.items())[:FIGURES_SHOWN]:
            place = "all segments" if segment == ALL_SEGMENTS else segment and f"segment {segment}"
            error = f"Monte Carlo error {figure.error:,.3g}" if figure.error else None
            yield Link(depth, "figure", label, ", ".join(filter(None, (place, error))) or None, figure.value)
        if len(chosen) > FIGURES_SHOWN:
            yield Link(depth, "figure", f"and {len(chosen) - FIGURES_SHOWN:,} more")

    def _findings(self, outcome: Outcome, depth: int) -> Iterator[Link]:
        findings = rows_of(self._store, [outcome], FINDINGS)
        if counts := Counter(row["severity"] for row in findings if not row["waived_by"]):
            yield Link(depth, "findings", ", ".join(f"{count:,} {level}" for level, count in sorted(counts.items())))
        waived = Counter((r["check_name"], r["waived_by"], r["waiver_reason"]) for r in findings if r["waived_by"])
        for (check, who, why), count in waived.items():
            yield Link(depth, "waiver", check, f"{count:,} waived by {who}: {why}")

    def _files(self, outcome: Outcome, depth: int) -> Iterator[Link]:
        counted = {row["file"]: row for row in rows_of(self._store, [outcome], FILES)} if outcome.files else {}
        for file, label in zip(outcome.files, labels(outcome.files), strict=True):
            self._store.raw_path(file.sha256)
            details = [f"{file.bytes:,} bytes"]
            if row := counted.get(label):
                details.append(f"{row['rows_loaded']:,} rows loaded, {row['rows_set_aside']:,} set aside")
            delivered = self._workspace.root / file.name
            if not has_hash(delivered, file.sha256):
                details.append("since changed where it was delivered" if delivered.exists() else "since removed")
            yield Link(depth, "file", label, ", ".join(details), path=f"store/raw/{file.sha256}", sha256=file.sha256)

    def _rows_selected(
        self, run: Manifest, outcome: Outcome, source: Outcome, depth: int, is_subject: bool
    ) -> Iterator[Link]:
        """The rows that the analysis's `where`, the date and the segment leave in each file.

        Only the analysis that was asked about must have the segment. One beneath it may be segmented otherwise.
        """
        settings = run.settings_of(outcome.name)
        if not outcome.is_usable:
            return
        dataset = Dataset.of(self._store, source)
        if dataset.stage.pruned:
            yield Link(depth, "rows", source.name, "pruned; the stored files give them again")
            return
        with borrow() as connection:
            scopes = Scopes(connection, {dataset.name: dataset}, run.requested_as_of)
            scope = scopes.unchecked(dataset.name, where=settings.get("where"), segment_by=settings.get("segment_by"))
            rows = scope.covering(Coverage(blocked=dict.fromkeys(outcome.blocked_segments))).rows
            segment = self._segment if scope.segment_by else None
            if segment:
                known = [name for (name,) in connection.execute(f"SELECT DISTINCT _segment FROM {rows}").fetchall()]
                if segment not in known and is_subject:
                    raise UsageError(f'{outcome.name} has no segment "{segment}". {nearest(segment, sorted(known))}')
                rows = f"(FROM {rows} WHERE _segment = {literal(segment)})" if segment in known else rows
            spans: list[dict[str, Any]] = records(
                connection,
                "SELECT _file AS file, count(DISTINCT _row) AS count, min(_row) AS first, max(_row) AS last "
                f"FROM {rows} GROUP BY 1 ORDER BY 1",
            )
        for span in spans:
            detail = f"{span['count']:,} selected by {outcome.name}, from row {span['first']} to row {span['last']}"
            yield Link(depth, "rows", span["file"], detail)
