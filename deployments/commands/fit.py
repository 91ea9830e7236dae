"""keelmark fit"""

from argparse import Namespace

from deployments.commands import AddCommand, add_file_arguments


def register(add_command: AddCommand) -> None:
    parser = add_command("fit", "Rank the severity families on one file of losses, with no workspace.")
    add_file_arguments(parser)
    parser.add_argument("--threshold", type=float, metavar="X", help="the amount from which losses are recorded")
    parser.add_argument("--limit", metavar="X", help="an amount, or a column, at which losses are cut off")
    parser.add_argument("--cap", type=float, metavar="X", help="the largest possible loss; allows an infinite mean")
    parser.add_argument("--families", default="all", metavar="A,B", help="separated by commas; default: all")
    parser.add_argument("--select-by", choices=("aic", "bic", "ad"), help="what ranks them; default: aic")
    parser.add_argument("--replicates", type=int, metavar="N", help="for the p-values; 0 for none")
    parser.add_argument("--where", metavar="SQL", help="a condition that picks the rows")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the p-values; default: 0")
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting of a loss model's severity, such as splice=50000; may be repeated",
    )
    parser.set_defaults(execute=fit)


def fit(options: Namespace) -> int:
    from deployments.one_file.severities import rank_families

    return rank_families(options)
