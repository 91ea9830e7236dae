"""The file read and checked, with what was found in it said aloud."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from deployments.one_file.flags import settings_from_flags
from deployments.printing.rows import printable
from expectations.settings import DatasetSettings
from keelmark import DataError, UsageError
from keelmark._advice import advising_flags
from tasks.one_file import CheckedFile, checked_file
from warehouse.causes import by_cause
from warehouse.findings import Finding

FINDINGS_SHOWN = 10


@contextmanager
def opened_file(options: Namespace, kind: str, where: str | None = None, **settings: Any) -> Iterator[CheckedFile]:
    """As a dataset with these `settings`. Raises Unreadable."""
    paths = [options.file, *getattr(options, "more_files", ())]
    flags = {"kind": kind, "path": paths, "segment_by": options.segment_by, "sheet": options.sheet, **settings}
    flags["columns"] = {**flags.get("columns", {}), **dict(map(column_pair, options.column))}
    dataset = settings_from_flags(DatasetSettings, flags, options.overrides)
    with advising_flags(), checked_file(dataset, where, getattr(options, "as_of", None)) as file:
        yield file


def tell_findings(file: CheckedFile) -> None:
    """An error that blocks the whole file is raised. One that blocks a segment is only told.

    What the reader assumed is told too, since there is no view to look it up in.
    """
    notes = [note for note in file.notes if note.check_name != "unit_against_title"]  # no unit is printed
    findings = _by_cause([*notes, *(finding for finding in file.findings if finding.severity != "info")])
    stopping = next((each for each in findings if each.severity == "error" and each.segment is None), None)
    _print([finding for finding in findings if finding is not stopping])
    if any("waive the finding" in finding.message for finding in findings):
        print("note: a finding can be waived only in a workspace. Make one with `keelmark init`.", file=sys.stderr)
    if stopping:
        raise DataError(printable(stopping.message))


def print_findings(findings: Sequence[Finding]) -> None:
    _print(_by_cause(findings))


def _by_cause(findings: Sequence[Finding]) -> list[Finding]:
    return [Finding.from_row(row) for row in by_cause(each.as_row(source="", dataset=None) for each in findings)]


def _print(findings: Sequence[Finding]) -> None:
    worst_first = sorted(findings, key=lambda finding: ("error", "warning", "info").index(finding.severity))
    for finding in worst_first[:FINDINGS_SHOWN]:
        kind = "note" if finding.severity == "info" else finding.severity
        print(printable(f"{kind}: {finding.message}"), file=sys.stderr)
    if len(findings) > FINDINGS_SHOWN:
        print(f"... and {len(findings) - FINDINGS_SHOWN:,} more; `keelmark check` stores them all.", file=sys.stderr)


def column_pair(argument: str) -> tuple[str, str]:
    ours, equals, theirs = argument.partition("=")
    if not equals:
        raise UsageError(f'--column takes OURS=THEIRS, such as origin=AccidentYear, not "{argument}".')
    return ours.strip(), theirs.strip()
