"""The subcommands. Each module's `register` declares its arguments and names the function that runs it."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from datetime import date

AddCommand = Callable[[str, str], ArgumentParser]


def add_workspace(parser: ArgumentParser) -> None:
    parser.add_argument("workspace", metavar="DIR", help="the workspace: the folder that holds keelmark.toml")


def add_format(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a date like 2026-03-31') from None
