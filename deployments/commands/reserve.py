"""keelmark reserve"""

from argparse import Namespace

from deployments.commands import AddCommand, add_file_arguments, iso_date


def register(add_command: AddCommand) -> None:
    parser = add_command("reserve", "Reserves for one file of triangles or claim transactions, with no workspace.")
    add_file_arguments(parser)
    parser.add_argument(
        "more_files", nargs="*", metavar="FILE", help="more of the same dataset, such as the claims of these payments"
    )
    parser.add_argument("--measure", help="the column to project; default: paid, or else incurred")
    parser.add_argument(
        "--method",
        dest="methods",
        action="append",
        metavar="NAME",
        help="such as paid_incurred or cape_cod; may be repeated; default: mack, or chain_ladder where that is refused",
    )
    parser.add_argument("--as-of", type=iso_date, metavar="DATE", help="use only what was known by this date")
    parser.add_argument("--tail", help='a factor such as 1.05, "exponential" or "inverse_power"')
    parser.add_argument("--transactions", action="store_true", help="the file holds claim transactions")
    parser.add_argument("--seed", type=int, default=0, help="for the bootstrap")
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting of a reserving analysis, such as latest=5 or expected_loss=0.7; may be repeated",
    )
    parser.set_defaults(execute=reserve)


def reserve(options: Namespace) -> int:
    from deployments.one_file.reserves import print_reserves

    return print_reserves(options)
