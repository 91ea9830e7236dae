"""The work of `keelmark reserve`: one file of triangles or transactions in, the reserves out."""

import re
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any, NamedTuple

import keelmark as km
from deployments.exit_status import BLOCKED, DONE
from deployments.one_file.flags import number_or_name, settings_from_flags
from deployments.one_file.opening import opened_file, tell_findings
from deployments.printing.progress import showing_bars
from deployments.printing.rows import print_rows, printable
from tasks.analyses.reserving import ANALYSIS
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import RESERVES
from tasks.analyses.reserving.triangles import Projected
from tasks.machinery.results import Results
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.tables import FINDINGS, REFUSALS

COLUMNS = ("segment", "method", "origin", "latest", "ultimate", "reserve", "std_error")
BY_DEFAULT = ("mack", "chain_ladder")  # the second only where the first is refused
# These add views, or need a second dataset.
WORKSPACE_ONLY = (
    "dataset",
    "exposure_dataset",
    "exposure_where",
    "levels",
    "discount_rate",
    "previous_valuation",
    "backtest",
    "experiment",
)
REMARKS_SHOWN = 20


class Remark(NamedTuple):
    kind: str  # error, warning, refused or note
    segment: str | None
    message: str

    @property
    def text(self) -> str:
        return printable(f"segment {self.segment}: {self.message}" if self.segment else self.message)


def print_reserves(options: Namespace) -> int:
    settings = _settings(options)
    by_default = "methods" not in settings.model_fields_set and settings.lead != "selected"
    if by_default:
        settings = settings.model_copy(update={"methods": BY_DEFAULT})
    kind = "claim_transactions" if options.transactions else "triangle"
    measure = settings.measure if kind == "triangle" and settings.measure in TRIANGLE_MEASURES else None
    with showing_bars(), opened_file(options, kind, measure=measure) as file:
        tell_findings(file)
        results = file.analyse(ANALYSIS.steps[:2], settings, as_of=options.as_of, seed=options.seed)
        rows = results.rows(RESERVES)
        remarks = _remarks(results)
    if by_default:
        with_range = {row["segment"] for row in rows if row["method"] == BY_DEFAULT[0]}
        rows = [row for row in rows if row["method"] == BY_DEFAULT[0] or row["segment"] not in with_range]
    _print_rows(rows, options.format, results.basis.currencies)
    print(f"Projected: {results.read(Projected).measure}, as at {results.outcome.as_of}.", file=sys.stderr)
    _print_remarks(remarks)
    return BLOCKED if results.outcome.blocked_segments else DONE


def _settings(options: Namespace) -> ReservingSettings:
    for assumption in options.assume:
        name = re.split("[.=]", assumption)[0].strip()
        if name in WORKSPACE_ONLY:
            raise km.UsageError(f"--assume {name}: this setting needs a workspace. Make one with `keelmark init`.")
    flags = {"measure": options.measure, "methods": options.methods, "tail": number_or_name(options.tail)}
    return settings_from_flags(ReservingSettings, {"dataset": options.file, **flags}, options.assume, by="--assume")


def _remarks(results: Results[ReservingSettings]) -> list[Remark]:
    remarks = [
        Remark("note" if row["severity"] == "info" else row["severity"], row["segment"], row["message"])
        for row in results.rows(FINDINGS)
    ]
    refused: dict[tuple[str | None, str], list[str]] = {}
    for row in results.rows(REFUSALS):
        if row["item"] in results.settings.all_methods:
            refused.setdefault((row["segment"], row["reason"]), []).append(row["item"])
    return remarks + [
        Remark("refused", segment, f"{', '.join(names)}: {why}") for (segment, why), names in refused.items()
    ]


def _print_rows(rows: list[dict[str, Any]], format: str, currencies: Mapping[str, str]) -> None:
    names = list(COLUMNS)
    if any(row["unexpired"] for row in rows):
        names.append("unexpired")
    if currencies:
        names.append("currency")
        rows = [row | {"currency": currencies.get(row["segment"])} for row in rows]
    if format == "table":
        rows = [row | {"origin": row["origin"] or "Total"} for row in rows]
        names = names if any(row["segment"] for row in rows) else names[1:]
    print_rows(names, ([row[name] for name in names] for row in rows), format)


def _print_remarks(remarks: list[Remark]) -> None:
    for remark in sorted(remarks, key=lambda remark: remark.kind == "note")[:REMARKS_SHOWN]:
        print(f"{remark.kind}: {remark.text}", file=sys.stderr)
    if len(remarks) > REMARKS_SHOWN:
        print(f"... and {len(remarks) - REMARKS_SHOWN:,} more.", file=sys.stderr)
