"""keelmark query, keelmark runs"""

from argparse import Namespace

from deployments.commands import AddCommand, add_format, add_workspace
from deployments.exit_status import DONE

RUNS = "SELECT * FROM history.runs"


def register(add_command: AddCommand) -> None:
    query = add_command("query", "Run read-only SQL on the warehouse.")
    runs = add_command("runs", "List the workspace's runs, oldest first.")
    for parser in (query, runs):
        add_workspace(parser)
        add_format(parser)
        parser.set_defaults(execute=look)
    query.add_argument("sql", metavar="SQL", help='such as "FROM latest.reserves"')
    runs.set_defaults(sql=RUNS)


def look(options: Namespace) -> int:
    from deployments.printing.rows import print_rows
    from tasks.analyses.registry import TABLES
    from warehouse.catalog.query import query
    from warehouse.workspace import Workspace

    with query(Workspace.open(options.workspace, store_alone=True), TABLES, options.sql) as (names, rows):
        print_rows(names, rows, options.format)
    return DONE
