"""keelmark withdraw, keelmark prune"""

from argparse import ArgumentTypeError, Namespace
from datetime import timedelta

from deployments.commands import AddCommand, add_workspace
from deployments.exit_status import DONE

MOST_DAYS = 36_500


def register(add_command: AddCommand) -> None:
    withdrawing = add_command("withdraw", "Withdraw published figures that were a mistake. They stay in history.")
    pruning = add_command("prune", "Free disk space: remove old drafts, and rows that the raw files give again.")
    for parser, execute in ((withdrawing, withdraw), (pruning, prune)):
        add_workspace(parser)
        parser.set_defaults(execute=execute)

    withdrawing.add_argument(
        "run", nargs="?", metavar="RUN", help="an id or a valuation date; default: the last run with a current figure"
    )
    withdrawing.add_argument("--by", required=True, metavar="NAME", help="who withdraws them")
    withdrawing.add_argument("--reason", required=True, metavar="TEXT", help="why")
    withdrawing.add_argument(
        "--only", action="append", default=[], metavar="SECTION.NAME", help="this and what needs it; may be repeated"
    )
    pruning.add_argument("--older-than", type=_days, default=30, metavar="DAYS", help="default: 30")
    pruning.add_argument("--dry-run", action="store_true", help="say what would be removed, and remove nothing")


def withdraw(options: Namespace) -> int:
    from deployments.printing.upkeep import print_withdrawal
    from tasks.audit import withdraw as withdrawing
    from warehouse.workspace import Workspace

    workspace = Workspace.open(options.workspace, store_alone=True)
    print_withdrawal(withdrawing.withdraw(workspace, options.run, options.only, by=options.by, reason=options.reason))
    return DONE


def prune(options: Namespace) -> int:
    from deployments.printing.upkeep import print_pruning
    from tasks.audit import prune as pruning
    from warehouse.workspace import Workspace

    workspace = Workspace.open(options.workspace, store_alone=True)
    plan = pruning.prune(workspace, timedelta(days=options.older_than), dry_run=options.dry_run)
    print_pruning(plan, options.older_than, dry_run=options.dry_run)
    return DONE


def _days(text: str) -> int:
    if not text.isdecimal() or int(text) > MOST_DAYS:
        raise ArgumentTypeError(f'"{text}" is not a number of days from 0 to {MOST_DAYS}')
    return int(text)
