"""For the commands that take one file and no workspace."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from deployments.commands import add_format
from keelmark import DataError, UsageError

if TYPE_CHECKING:
    from warehouse.database import Connection
    from warehouse.dataset import Dataset

FINDINGS_SHOWN = 10


def add_file_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, an Excel workbook or Parquet")
    add_format(parser)
    parser.add_argument("--sheet", help="the worksheet to read")
    parser.add_argument(
        "--column", action="append", default=[], metavar="OURS=THEIRS", help="name a column; may be repeated"
    )
    parser.add_argument(
        "--segment-by", action="append", default=[], metavar="COLUMN", help="analyse apart; may be repeated"
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any setting of a dataset, such as decimal=, or cumulative=false; may be repeated",
    )


@contextmanager
def opened_file(options: Namespace, kind: str, **settings: Any) -> Iterator[tuple["Dataset", "Connection"]]:
    """The file read and checked as a dataset with these `settings`. Findings go to standard error.

    An error that blocks the whole file is raised. Where `dataset.blocked_segments` has any, the exit status is 3.
    """
    from deployments.output import printable
    from expectations.settings import DatasetSettings
    from tasks.one_file import checked_file
    from tasks.settings.file import SettingsFile

    given = {"kind": kind, "path": options.file, "segment_by": options.segment_by, "sheet": options.sheet, **settings}
    given["columns"] = {**given.get("columns", {}), **dict(map(_column, options.column))}
    overrides = SettingsFile("the arguments", "", options.overrides)
    with ExitStack() as stack:
        try:
            file = stack.enter_context(
                checked_file(overrides.validate(DatasetSettings, (), given | overrides.document))
            )
        except DataError as error:
            error.args = (_in_flags(str(error)),)
            raise
        stopping = next((f for f in file.findings if f.severity == "error" and f.segment is None), None)
        others = [finding for finding in file.findings if finding.severity != "info" and finding is not stopping]
        for finding in others[:FINDINGS_SHOWN]:
            print(printable(f"{finding.severity}: {finding.message}"), file=sys.stderr)
        if len(others) > FINDINGS_SHOWN:
            print(f"... and {len(others) - FINDINGS_SHOWN:,} more; `keelmark check` stores them all.", file=sys.stderr)
        if stopping:
            raise DataError(printable(stopping.message))
        yield file.dataset, file.connection


def _in_flags(advice: str) -> str:
    advice = re.sub(r'columns = \{ (\w+) = "\.\.\." \} on the dataset', r"--column \1=...", advice)
    return re.sub(r"Set (\w+) = (\S+) on the dataset", r"Add --set \1=\2", advice)


def _column(argument: str) -> tuple[str, str]:
    ours, equals, theirs = argument.partition("=")
    if not equals:
        raise UsageError(f'--column takes OURS=THEIRS, such as origin=AccidentYear, not "{argument}".')
    return ours.strip(), theirs.strip()
