"""keelmark run, keelmark check, keelmark backfill"""

import calendar
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from datetime import date

from deployments import exit_status
from deployments.commands import AddCommand, add_workspace, iso_date
from keelmark import UsageError


def register(add_command: AddCommand) -> None:
    run = add_command("run", "Run the close: from the inbox to published results and a report.")
    check = add_command("check", "Ingest and validate the inbox, and store the findings only.")
    for command, parser in (("run", run), ("check", check)):
        _add_common(parser)
        parser.add_argument(
            "--as-of", type=iso_date, metavar="DATE", help="the valuation date; default: use all the data"
        )
        parser.set_defaults(execute=close, command=command)
    run.add_argument(
        "--set",
        dest="overrides",
        action="append",
        metavar="KEY=VALUE",
        help="override a setting, which makes the run a draft; may be repeated",
    )
    run.add_argument("--publish", action="store_true", help="publish although --set is given")

    past = add_command("backfill", "Run the close for every period in a range, oldest first.")
    _add_common(past)
    for flag, name in (("--from", "first"), ("--to", "last")):
        past.add_argument(
            flag, dest=name, type=_day, required=True, metavar="DATE", help=f"the {name} period's end, or its YYYY-MM"
        )
    past.add_argument("--every", choices=("month", "quarter", "year"), default="month", help="default: month")
    past.set_defaults(execute=backfill, command="run")


def close(options: Namespace) -> int:
    return _close_each(options, [options.as_of])[0]


def backfill(options: Namespace) -> int:
    from warehouse.periods import period_ends

    if options.last > date.today():
        raise UsageError(f"--to {options.last} has not come yet. Name a period that has ended.")
    ends = period_ends(options.first, options.last, options.every) if options.first.year > 1 else []
    if not ends:
        raise UsageError(f"No {options.every} ends from {options.first} to {options.last}. Check --from and --to.")
    statuses = _close_each(options, ends)
    print(f"Backfill: {statuses.count(exit_status.DONE)} of {len(ends)} periods went through in full.")
    if len(statuses) < len(ends):
        last = ends[len(statuses) - 1]
        print(f"keelmark: stopped at {last}. Mend that, and go on with --from {last}.", file=sys.stderr)
    worst_first = (exit_status.WRONG_USAGE, exit_status.FAILED, exit_status.BLOCKED, exit_status.DONE)
    return min(statuses, key=worst_first.index)


def _close_each(options: Namespace, dates: Sequence[date | None]) -> list[int]:
    """The exit status for each date. Bad data in one period does not stop the next; a fault or a bad setting does."""
    from deployments.printing.progress import log_to_standard_error, showing_progress
    from deployments.serving.session import prefect_session, without_server
    from tasks.run import Run

    def run_for(as_of: date | None) -> Run:
        asked = ("command", "only", "overrides", "publish", "requested_by", "reason")
        return Run(options.workspace, as_of=as_of, **{name: getattr(options, name) for name in asked})

    run = run_for(dates[0])  # first, so that a mistake in the settings is reported before any server starts
    log_to_standard_error()
    statuses: list[int] = []
    with without_server() if options.no_server else prefect_session(run.workspace) as close_one:
        from deployments.printing.summary import print_summary  # it loads Prefect, which is configured by now

        for as_of in dates:
            run = run_for(as_of) if statuses else run
            with showing_progress():
                closed = close_one(run)
            print_summary(run.store, closed)
            statuses.append(exit_status.FAILED if closed.undone else exit_status.OF_RUN[closed.manifest.status])
            if closed.manifest.standing == "withheld" or closed.undone:
                break
            if closed.was_cancelled_late and as_of != dates[-1]:
                raise KeyboardInterrupt
    return statuses


def _add_common(parser: ArgumentParser) -> None:
    add_workspace(parser)
    parser.add_argument(
        "--only", action="append", default=[], metavar="SECTION.NAME", help="this and what it needs; may be repeated"
    )
    parser.add_argument("--no-server", action="store_true", help="run the same stages without Prefect's server")
    parser.add_argument("--requested-by", metavar="NAME", help="who asks for it; kept with the results")
    parser.add_argument("--reason", metavar="TEXT", help="why; kept with the results")
    parser.set_defaults(overrides=[], publish=False)


def _day(text: str) -> date:
    """A month stands for its last day."""
    if not re.fullmatch(r"\d{4}-\d\d", text):
        return iso_date(text)
    first = iso_date(f"{text}-01")
    return first.replace(day=calendar.monthrange(first.year, first.month)[1])
