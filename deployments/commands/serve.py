"""keelmark serve"""

from argparse import Namespace

from deployments.commands import AddCommand, add_workspace
from deployments.exit_status import DONE


def register(add_command: AddCommand) -> None:
    parser = add_command("serve", "Run the schedules and the UI, on a Prefect server or the one in PREFECT_API_URL.")
    add_workspace(parser)
    parser.add_argument("--host", help="default: 127.0.0.1; others need a login in PREFECT_SERVER_API_AUTH_STRING")
    parser.add_argument("--port", type=int, help="default: 4200; 0 takes any free one")
    parser.add_argument("--name", help="the workspace's name on a shared server; default: its folder's")
    parser.set_defaults(execute=serve)


def serve(options: Namespace) -> int:
    from deployments.printing.progress import log_to_standard_error
    from deployments.serving import start

    log_to_standard_error()
    start.serve(options.workspace, host=options.host, port=options.port, name=options.name)
    return DONE
