"""keelmark run, keelmark check"""

from argparse import Namespace

from deployments import exit_status
from deployments.commands import AddCommand, add_workspace, iso_date


def register(add_command: AddCommand) -> None:
    run = add_command("run", "Run the close: from the inbox to published results and a report.")
    check = add_command("check", "Ingest and validate the inbox, and store the findings only.")
    for command, parser in (("run", run), ("check", check)):
        add_workspace(parser)
        parser.add_argument(
            "--as-of", type=iso_date, metavar="DATE", help="the valuation date; default: use all the data"
        )
        parser.add_argument(
            "--only",
            action="append",
            default=[],
            metavar="SECTION.NAME",
            help="this and what it needs; may be repeated",
        )
        parser.add_argument("--no-server", action="store_true", help="run the same stages without Prefect's server")
        parser.set_defaults(execute=close, command=command, overrides=[], publish=False)
    run.add_argument(
        "--set",
        dest="overrides",
        action="append",
        metavar="KEY=VALUE",
        help="override a setting, which makes the run a draft; may be repeated",
    )
    run.add_argument("--publish", action="store_true", help="publish although --set is given")


def close(options: Namespace) -> int:
    from deployments.prefect_session import close_through_prefect
    from deployments.summary import print_summary
    from deployments.terminal import showing_progress
    from flows.local import close_without_server
    from tasks.run import Run

    # Made first, so that a mistake in the settings is reported before any server starts.
    run = Run(
        options.workspace,
        command=options.command,
        as_of=options.as_of,
        only=options.only,
        overrides=options.overrides,
        publish=options.publish,
    )
    with showing_progress():
        closed = close_without_server(run) if options.no_server else close_through_prefect(run)
    print_summary(run.store, closed)
    return exit_status.OF_RUN[closed.manifest.status]
