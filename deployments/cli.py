"""The `keelmark` command. A command imports its heavy parts only when it runs, so --help answers at once."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from deployments.commands import add, audit, close, fit, init, look, reserve, serve, upkeep
from deployments.exit_status import BLOCKED, FAILED, INTERRUPTED, WRONG_USAGE
from keelmark import DataError, KeelmarkError, UsageError, __version__

__all__ = ["main"]

COMMAND_MODULES = (init, add, close, look, serve, audit, upkeep, reserve, fit)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="keelmark",
        description="An insurer's close: data checks, reserves, loss models, ruin and capital.",
        epilog="Exit status: 0 done, 1 failed, 2 wrong usage or settings, 3 blocked by data quality.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"keelmark {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add_command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    for module in COMMAND_MODULES:
        module.register(add_command)
    return parser


def execute(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        return int(options.execute(options))
    except KeelmarkError as error:
        for line in str(error).split("\n"):
            print(f"keelmark: {line}", file=sys.stderr)
        return WRONG_USAGE if isinstance(error, UsageError) else BLOCKED if isinstance(error, DataError) else FAILED
    except BrokenPipeError:  # such as `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"keelmark: {error}. Check the disk and the permissions, and try again.", file=sys.stderr)
        return FAILED


def main() -> NoReturn:
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # libraries' warnings are for developers; users get findings
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page lacks many letters
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a run can say what it did
    try:
        sys.exit(execute())
    except KeyboardInterrupt:
        print(
            "keelmark: interrupted. The next run resumes from the finished stages.",
            file=sys.stderr,
            flush=True,
        )
        os._exit(INTERRUPTED)  # working threads cannot be interrupted, and the store is safe without them
