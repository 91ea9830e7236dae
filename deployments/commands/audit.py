"""keelmark explain, keelmark replay, keelmark verify, keelmark diff"""

from argparse import Namespace

from deployments.commands import AddCommand, add_format, add_workspace
from deployments.exit_status import DONE, FAILED

A_RUN = 'an id or a part of one, a valuation date, "latest" or "previous"'


def register(add_command: AddCommand) -> None:
    differing = add_command("diff", "Split the change between two runs into data, assumptions and simulation noise.")
    explaining = add_command("explain", "Walk from a figure back to the raw files.")
    replaying = add_command("replay", "Recompute a run from the store alone, and compare the bits.")
    verifying = add_command("verify", "Check every stored file against its hash, and rebuild the catalog.")
    for parser, execute in ((differing, diff), (explaining, explain), (replaying, replay), (verifying, verify)):
        add_workspace(parser)
        add_format(parser)
        parser.set_defaults(execute=execute)

    differing.add_argument("old", nargs="?", metavar="OLD", help=f"{A_RUN}; default: the run before the latest")
    differing.add_argument("new", nargs="?", metavar="NEW", default="latest", help="default: latest")
    differing.add_argument("--all", action="store_true", help="segments, quantiles, risks and allocations too")
    replaying.add_argument("run", nargs="?", metavar="RUN", default="latest", help=f"{A_RUN}; default: latest")
    for parser in (differing, replaying):
        parser.add_argument("--only", action="append", default=[], metavar="SECTION.NAME", help="may be repeated")

    explaining.add_argument(
        "figure", nargs="?", metavar="FIGURE", help="SECTION.NAME, a view such as reserves, or a stage; default: all"
    )
    explaining.add_argument("--run", metavar="RUN", help=f"{A_RUN}; default: the current results")
    explaining.add_argument("--where", metavar="SQL", help="a condition that picks rows of the view")
    explaining.add_argument("--segment", help="follow this segment alone")

    verifying.add_argument("--repair", action="store_true", help="put back what the inbox or a recomputation can give")


def diff(options: Namespace) -> int:
    from deployments.printing.audit import print_difference
    from deployments.printing.progress import showing_progress
    from flows import audit
    from tasks.audit.choosing import comparable, find_run, narrowed, run_before
    from warehouse.workspace import Workspace

    store = Workspace.open(options.workspace, store_alone=True).store
    runs = store.manifests()
    new = find_run(runs, options.new)
    old = find_run(runs, options.old) if options.old else run_before(runs, new)
    names = narrowed(comparable(old, new), options.only)
    with showing_progress():
        difference = audit.diff(store, old, new, names, main_only=not (options.all or options.only))
    print_difference(old, new, difference, options.format)
    return DONE


def explain(options: Namespace) -> int:
    from deployments.printing.audit import print_lineage
    from tasks.audit.explain import Lineage
    from tasks.audit.subject import find_subject
    from warehouse.workspace import Workspace

    workspace = Workspace.open(options.workspace, store_alone=True)
    subject = find_subject(workspace, options.figure, run=options.run, where=options.where, segment=options.segment)
    print_lineage(Lineage(workspace, subject.segment).of(subject.results, subject.rows), options.format)
    return DONE


def replay(options: Namespace) -> int:
    from deployments.printing.audit import print_replay
    from deployments.printing.progress import showing_progress
    from flows import audit
    from tasks.audit.choosing import find_run, narrowed
    from warehouse.workspace import Workspace

    store = Workspace.open(options.workspace, store_alone=True).store
    run = find_run(store.manifests(), options.run)
    names = narrowed([outcome.name for outcome in run.outcomes], options.only)
    with showing_progress():
        comparisons = audit.replay(store, run, names)
    print_replay(run, comparisons, options.format)
    return DONE if comparisons and all(each.reproduced for each in comparisons) else FAILED


def verify(options: Namespace) -> int:
    from deployments.printing.audit import print_inspection
    from deployments.printing.progress import showing_progress
    from flows import audit
    from tasks.audit.verify import inspect_store, rebuild_catalog
    from warehouse.workspace import Workspace

    workspace = Workspace.open(options.workspace, store_alone=True)
    with showing_progress():
        first = found = inspect_store(workspace)
        if options.repair and (found.problems or found.reports_to_write):
            audit.repair(workspace, found)
            found = inspect_store(workspace)
        catalog = rebuild_catalog(workspace, found)
    print_inspection(workspace, first, found, catalog, options.format)
    return FAILED if found.problems else DONE
