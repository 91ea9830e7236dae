"""keelmark add"""

from argparse import Namespace

from deployments.commands import AddCommand, add_reading_arguments, add_workspace

KINDS = ("triangle", "claim_transactions", "loan_status", "loans", "loss_events", "exposures", "table")


def register(add_command: AddCommand) -> None:
    parser = add_command(
        "add", "Work out what a file is, and write its dataset and a first analysis into keelmark.toml."
    )
    add_workspace(parser)
    add_reading_arguments(parser)
    parser.add_argument("more_files", nargs="*", metavar="FILE", help="the same dataset's other files")
    parser.add_argument("--name", help="of the dataset and its analysis; default: from the file's name")
    parser.add_argument("--kind", choices=KINDS, help="what its rows are; default: worked out from the file")
    parser.add_argument("--measure", help="what a wide triangle's cells hold, such as incurred")
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting of the analysis, such as tail=1.05 or threshold=1e5; may be repeated",
    )
    parser.add_argument("--dry-run", action="store_true", help="show what it would write, and change nothing")
    parser.set_defaults(execute=add)


def add(options: Namespace) -> int:
    from deployments.adding.adding import add_file

    return add_file(options)
