"""keelmark reserve"""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import keelmark as km
from deployments.commands import AddCommand, iso_date
from deployments.exit_status import BLOCKED
from deployments.one_file import add_file_arguments, opened_file
from deployments.output import print_rows, printable

if TYPE_CHECKING:
    from tasks.reserving.books import Segment
    from tasks.reserving.settings import ReservingSettings

COLUMNS = ("segment", "method", "origin", "latest", "ultimate", "reserve", "std_error")
# These add views, or need a second dataset.
WORKSPACE_ONLY = (
    "dataset",
    "exposure_dataset",
    "levels",
    "discount_rate",
    "previous_valuation",
    "backtest",
    "experiment",
)
REMARKS_SHOWN = 20


def register(add_command: AddCommand) -> None:
    parser = add_command("reserve", "Reserves for one file of triangles or claim transactions, with no workspace.")
    add_file_arguments(parser)
    parser.add_argument("--measure", help="the column to project; default: paid, or else incurred")
    parser.add_argument(
        "--method",
        dest="methods",
        action="append",
        metavar="NAME",
        help="such as calibrated or cape_cod; may be repeated; default: mack, or chain_ladder where that is refused",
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
    parser.set_defaults(execute=execute)


def execute(options: Namespace) -> int:
    from tasks.reserving.books import read_segments
    from tasks.reserving.triangles import source_of
    from warehouse.kinds import TRIANGLE_MEASURES
    from warehouse.triangles.cells import lagging_segments

    settings, rows, remarks = _settings(options), list[list[Any]](), list[str]()
    kind = "claim_transactions" if options.transactions else "triangle"
    wide = {"measure": settings.measure} if kind == "triangle" and settings.measure in TRIANGLE_MEASURES else {}
    with opened_file(options, kind, **wide) as (dataset, connection):
        selection = dataset.select(
            connection, where=settings.where, segment_by=settings.segment_by, as_of=options.as_of
        )
        if not connection.execute(f"SELECT 1 FROM {selection.relation} LIMIT 1").fetchall():
            if selection.blocked:
                raise km.DataError("Every segment is blocked by the errors above.")
            raise km.Refusal(f"No row of {options.file} is left by --as-of and where.")
        source = source_of(connection, selection, settings, options.as_of)
        connection.execute(f"CREATE TEMP TABLE reserve_cells AS {source.cells.query}")
        for finding in (*source.cells.findings, *lagging_segments(connection, "reserve_cells", source.measure)):
            remarks.append(_remark("warning", finding.segment, finding.message))
        exposures = source.exposures and f"({source.exposures})"
        for segment in read_segments(
            connection, "reserve_cells", exposures, source.measure, source.cells.origin_months
        ):
            rows += _reserve(segment, settings, options.seed, remarks)

    refusals = [remark for remark in remarks if remark.startswith("refused")]
    if not rows:
        raise km.Refusal(refusals[0].partition(": ")[2])
    _print(rows, options.format)
    remarks.sort(key=lambda remark: remark.startswith("note"))
    shown = [
        *remarks[:REMARKS_SHOWN],
        *[f"... and {len(remarks) - REMARKS_SHOWN:,} more."] * (len(remarks) > REMARKS_SHOWN),
    ]
    print(f"Projected: {source.measure}.", *shown, sep="\n", file=sys.stderr)
    return BLOCKED if selection.blocked else 0


def _settings(options: Namespace) -> "ReservingSettings":
    from tasks.reserving.settings import ReservingSettings
    from tasks.settings.file import SettingsFile

    try:
        arguments = SettingsFile("the arguments", "", [*options.assume, *[f"tail={options.tail}"] * bool(options.tail)])
        for key in arguments.document.keys() & set(WORKSPACE_ONLY):
            raise km.UsageError(f"--set {key}: this setting needs a workspace. Make one with keelmark init.")
        flags = {name: value for name in ("measure", "methods") if (value := getattr(options, name))}
        return arguments.validate(ReservingSettings, (), {"dataset": options.file, **flags, **arguments.document})
    except km.UsageError as error:
        raise km.UsageError(str(error).replace("--set ", "--assume ", 1)) from None


def _reserve(segment: "Segment", settings: "ReservingSettings", seed: int, remarks: list[str]) -> list[list[Any]]:
    from keelmark.kernels.seeds import derive_seed
    from tasks.reserving.reserve import fresh_notes, implausible_prior, reserve_columns

    by_default = "methods" not in settings.model_fields_set and settings.lead != "selected"
    valuation, results, reasons = None, {}, dict[str, list[str]]()
    for method in ("mack", "chain_ladder") if by_default else settings.all_methods:
        try:
            valuation = valuation or segment.valuation(settings, derive_seed(seed, segment.name or ""))
            results[method] = valuation.reserves(method)
            if by_default:
                break
        except (km.Refusal, km.DataError) as refusal:
            reasons.setdefault(str(refusal), []).append(method)
    remarks += [_remark("refused", segment.name, f"{', '.join(names)}: {why}") for why, names in reasons.items()]
    remarks += [_remark("note", segment.name, note) for notes in fresh_notes(results).values() for note in notes]
    if doubt := implausible_prior(results.values()):
        remarks.append(_remark("warning", segment.name, doubt))
    rows = []
    for method, result in results.items():
        columns = reserve_columns(result)
        for at, origin in enumerate(columns["origin"]):
            figures = [float(columns[name][at]) if name in columns else None for name in COLUMNS[3:]]
            rows.append([segment.name, method, origin, *figures])
    return rows


def _remark(kind: str, segment: str | None, message: str) -> str:
    return printable(f"{kind}: {f'segment {segment}: ' if segment else ''}{message}")


def _print(rows: list[list[Any]], format: str) -> None:
    if format != "table":
        return print_rows(COLUMNS, rows, format)
    first = 0 if any(row[0] for row in rows) else 1
    return print_rows(COLUMNS[first:], [[*row[:2], row[2] or "Total", *row[3:]][first:] for row in rows], format)
