"""What the audit commands print. With csv or json, standard output holds the rows alone."""

import sys
from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import TYPE_CHECKING, Any

from deployments.printing.rows import print_rows, printable
from keelmark._wording import some_of
from tasks.audit.causes import Cause, code_changes
from tasks.audit.comparing import StageComparison
from tasks.audit.explain import Link
from tasks.audit.problems import Inspection
from tasks.audit.split import PARTS, Change
from tasks.machinery.versions import machine, versions
from warehouse.storage.manifest import Manifest
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from flows.audit import Difference

DIFF_COLUMNS = ("analysis", "figure", "segment", "before", *PARTS, "after", "change", "std_error", "unit", "note")
REPLAY_COLUMNS = ("analysis", "step", "stage", "verdict", "detail")
VERIFY_COLUMNS = ("path", "state", "what", "runs", "remedy")
LINEAGE_COLUMNS = tuple(field.name for field in fields(Link))
RUNS_NAMED = 3


def print_difference(old: Manifest, new: Manifest, difference: "Difference", format: str) -> None:
    _say(f"From {_described(old)}", format)
    _say(f"to   {_described(new)}", format)
    rows = [_change_row(change) for change in difference.changes]
    if format != "table":
        print_rows(DIFF_COLUMNS, rows, format)
    elif rows:
        optional = ("segment", "code", "unsplit", "std_error", "unit", "note")
        kept = [at for at, name in enumerate(DIFF_COLUMNS) if name not in optional or any(row[at] for row in rows)]
        print()
        print_rows([DIFF_COLUMNS[at] for at in kept], [[row[at] for at in kept] for row in rows], format)
    else:
        print("\nThey have no reserve or capital to compare. --all shows their other figures.")
    reached: dict[Cause, list[str]] = {}
    for name, causes in difference.causes.items():
        for cause in causes:
            reached.setdefault(cause, []).append(name)
    if difference.causes:
        _say("", format)
        _say(
            "What changed:" if reached else "The analyses in both have the same files, settings, seed and code.", format
        )
    for cause in sorted(reached, key=lambda cause: PARTS.index(cause.kind)):
        _say(f"  {cause.kind:11}  {cause.text}", format)
    if old.versions == new.versions != versions() and any(change.parts.get("code") for change in difference.changes):
        _say("The runs share their code. The part under code arises because today's reran the steps.", format)


def print_lineage(links: Sequence[Link], format: str) -> None:
    if format != "table":
        print_rows(LINEAGE_COLUMNS, map(astuple, links), format)
        return
    for link in links:
        value = None if link.value is None else f"{link.value:,.2f}" if abs(link.value) >= 100 else f"{link.value:.5g}"
        said = "; ".join(filter(None, (value, link.detail)))
        line = f"{'  ' * link.depth}{link.kind} {link.name}{f': {said}' if said else ''}"
        print(printable(f"{line}  [{link.path}]" if link.path else line))


def print_replay(run: Manifest, comparisons: Sequence[StageComparison], format: str) -> None:
    print_rows(REPLAY_COLUMNS, map(astuple, comparisons), format)
    missed = sum(not each.reproduced for each in comparisons)
    if not comparisons:
        _say(f"Run {run.run_id} computed nothing that could be replayed.", format)
    elif missed:
        _say(f"Run {run.run_id} was NOT reproduced: see {missed} of its {len(comparisons)} stages.", format)
    else:
        whole = all(each.verdict == "identical" for each in comparisons)
        how = "every file is identical" if whole else "every value has the same bits"
        _say(f"Run {run.run_id} was reproduced bit for bit: {len(comparisons)} stages recomputed, and {how}.", format)
    changed = code_changes(run.versions, versions())
    if run.machine not in (None, machine()):
        changed.append(f"the machine, {run.machine} to {machine()}")
    if changed:
        advice = " Replay it under the versions that `keelmark explain` lists for it." if missed else ""
        _say(f"Changed since that run: {'; '.join(changed)}.{advice}", format)


def print_inspection(workspace: Workspace, first: Inspection, last: Inspection, catalog: str, format: str) -> None:
    """`first` is from before any repair."""
    left = {problem.path for problem in last.problems}
    repaired = [problem for problem in first.problems if problem.path not in left]
    rows = [(problem, "repaired", None) for problem in repaired] + [(p, p.state, p.remedy) for p in last.problems]
    cells = [
        (p.path.relative_to(workspace.root).as_posix(), state, p.what, p.runs, remedy) for p, state, remedy in rows
    ]
    if format != "table":
        print_rows(VERIFY_COLUMNS, [(*row[:3], " ".join(row[3]), row[4]) for row in cells], format)
    else:
        for path, state, what, runs, remedy in cells:
            used = f", in run {some_of(reversed(runs), RUNS_NAMED)}" if runs else ""
            print(printable(f"{state}: {path}"))
            print(printable(f"  It is {what}{used}. {remedy or ''}".rstrip()))
    verdict = f"{len(left):,} missing or changed" if left else "all are sound"
    counted = (
        f"{len(last.runs):,} runs, {last.stages:,} stages, {last.reports:,} reports and {last.raw_files:,} raw files"
    )
    for line in (f"Checked {counted}: {verdict}.", *last.notes, catalog):
        _say(line, format)


def _say(line: str, format: str) -> None:
    print(printable(line), file=sys.stdout if format == "table" else sys.stderr)


def _described(run: Manifest) -> str:
    return f"{run.run_id}{f' as of {run.as_of}' if run.as_of else ''}, {run.standing}"


def _change_row(change: Change) -> tuple[Any, ...]:
    moved = None if change.before is None or change.after is None or not change.parts else change.after - change.before
    parts = (change.parts.get(part) for part in PARTS)
    known = (change.name, change.figure, change.segment)
    return (*known, change.before, *parts, change.after, moved, change.std_error, change.money or None, change.note)
