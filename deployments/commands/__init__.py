"""The subcommands. Each module's `register` declares its arguments and names the function that runs it."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from datetime import date

from keelmark._limits import LAST_YEAR, TOO_LATE

AddCommand = Callable[[str, str], ArgumentParser]


def add_workspace(parser: ArgumentParser) -> None:
    parser.add_argument("workspace", metavar="DIR", help="the workspace: the folder that holds keelmark.toml")


def add_format(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def add_file_arguments(parser: ArgumentParser) -> None:
    add_reading_arguments(parser)
    add_format(parser)


def add_reading_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, an Excel workbook or Parquet")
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


def iso_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a date like 2026-03-31') from None
    if day.year > LAST_YEAR:
        raise ArgumentTypeError(f"{day} {TOO_LATE}. Give the real date")
    return day
