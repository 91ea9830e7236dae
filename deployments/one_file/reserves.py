"""The work of `keelmark reserve`: one file of triangles or transactions in, the reserves out."""

import re
import sys
from argparse import Namespace
from typing import Any, NamedTuple

import keelmark as km
from deployments.exit_status import BLOCKED, DONE
from deployments.one_file.flags import number_or_name, settings_from_flags
from deployments.one_file.opening import opened_file, tell_findings
from deployments.printing.rows import print_rows, printable
from keelmark.kernels.seeds import derive_seed
from tasks.reserving.books import Segment, read_segments
from tasks.reserving.reserve import fresh_notes, implausible_prior, reserve_columns
from tasks.reserving.settings import ReservingSettings
from tasks.reserving.triangles import source_of
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.triangles.cells import lagging_segments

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


class Remark(NamedTuple):
    kind: str  # warning, refused or note
    segment: str | None
    message: str

    @property
    def text(self) -> str:
        return printable(f"segment {self.segment}: {self.message}" if self.segment else self.message)


def print_reserves(options: Namespace) -> int:
    settings, rows, remarks = _settings(options), list[list[Any]](), list[Remark]()
    kind = "claim_transactions" if options.transactions else "triangle"
    measure = settings.measure if kind == "triangle" and settings.measure in TRIANGLE_MEASURES else None
    with opened_file(options, kind, measure=measure) as file:
        tell_findings(file)
        connection = file.connection
        selection = file.dataset.select(
            connection, where=settings.where, segment_by=settings.segment_by, as_of=options.as_of
        )
        if not connection.execute(f"SELECT 1 FROM {selection.relation} LIMIT 1").fetchall():
            if selection.blocked:
                raise km.DataError("Every segment is blocked by the errors above.")
            raise km.Refusal(f"No row of {options.file} is left by --as-of and where.")
        source = source_of(connection, selection, settings, options.as_of)
        connection.execute(f"CREATE TEMP TABLE reserve_cells AS {source.cells.query}")
        for finding in (*source.cells.findings, *lagging_segments(connection, "reserve_cells", source.measure)):
            remarks.append(Remark("warning", finding.segment, finding.message))
        exposures = source.exposures and f"({source.exposures})"
        for segment in read_segments(
            connection, "reserve_cells", exposures, source.measure, source.cells.origin_months
        ):
            rows += _reserve(segment, settings, options.seed, remarks)

    if not rows:
        refusals = (remark.text for remark in remarks if remark.kind == "refused")
        raise km.Refusal(next(refusals, f"{options.file} has no value of {source.measure}. Choose another --measure."))
    _print_rows(rows, options.format)
    print(f"Projected: {source.measure}.", file=sys.stderr)
    _print_remarks(remarks)
    return BLOCKED if selection.blocked else DONE


def _settings(options: Namespace) -> ReservingSettings:
    for assumption in options.assume:
        if (name := re.split("[.=]", assumption)[0].strip()) in WORKSPACE_ONLY:
            raise km.UsageError(f"--assume {name}: this setting needs a workspace. Make one with `keelmark init`.")
    flags = {"measure": options.measure, "methods": options.methods, "tail": number_or_name(options.tail)}
    return settings_from_flags(ReservingSettings, {"dataset": options.file, **flags}, options.assume, by="--assume")


def _reserve(segment: Segment, settings: ReservingSettings, seed: int, remarks: list[Remark]) -> list[list[Any]]:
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
    remarks += [Remark("refused", segment.name, f"{', '.join(names)}: {why}") for why, names in reasons.items()]
    remarks += [Remark("note", segment.name, note) for notes in fresh_notes(results).values() for note in notes]
    if doubt := implausible_prior(results.values()):
        remarks.append(Remark("warning", segment.name, doubt))
    rows = []
    for method, result in results.items():
        columns = reserve_columns(result)
        for at, origin in enumerate(columns["origin"]):
            figures = [float(columns[name][at]) if name in columns else None for name in COLUMNS[3:]]
            rows.append([segment.name, method, origin, *figures])
    return rows


def _print_rows(rows: list[list[Any]], format: str) -> None:
    names: tuple[str, ...] = COLUMNS
    if format == "table":
        rows = [[segment, method, origin or "Total", *figures] for segment, method, origin, *figures in rows]
        if not any(row[0] for row in rows):
            names, rows = COLUMNS[1:], [row[1:] for row in rows]
    print_rows(names, rows, format)


def _print_remarks(remarks: list[Remark]) -> None:
    for remark in sorted(remarks, key=lambda remark: remark.kind == "note")[:REMARKS_SHOWN]:
        print(f"{remark.kind}: {remark.text}", file=sys.stderr)
    if len(remarks) > REMARKS_SHOWN:
        print(f"... and {len(remarks) - REMARKS_SHOWN:,} more.", file=sys.stderr)
