"""The work of `keelmark fit`: one file of losses in, the severity families in order out."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import pandas as pd

import keelmark as km
from deployments.exit_status import BLOCKED, DONE, FAILED
from deployments.one_file.flags import number_or_name, settings_from_flags
from deployments.one_file.opening import opened_file, tell_findings
from deployments.printing.progress import showing_bars
from deployments.printing.rows import print_rows, printable
from keelmark._advice import advising_flags
from keelmark.kernels.seeds import derive_seed
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.choice import choose
from tasks.analyses.loss_models.severity.findings import findings_of, unstated_threshold
from tasks.analyses.loss_models.severity.tables import SEVERITY_FITS
from tasks.analyses.loss_models.sources.losses import by_segment, read_losses, usable
from tasks.analyses.loss_models.tails.parts import part_findings
from tasks.machinery.progress import watching
from tasks.one_file import CheckedFile
from warehouse.dataset_schema import Schema
from warehouse.reading.problems import Unreadable
from warehouse.reading.synonyms import suggest_columns

EVERY_COLUMN = (*(column.name for column in SEVERITY_FITS.columns), "parameters", "std_errors")
ASSUMABLE = (
    *("where", "threshold", "limit", "cap", "families", "select", "select_by", "replicates"),
    *("body", "splice", "largest_hidden_share"),
)
FOR_PEOPLE = ("rank", "family", "aic", "ks_p", "ad_p", "share_below_threshold", "parameters", "status")


def rank_families(options: Namespace) -> int:
    with advising_flags():
        return _rank_families(options, _settings(options))


def _rank_families(options: Namespace, settings: LossModelSettings) -> int:
    with showing_bars(), _opened(options, settings.where) as file:
        tell_findings(file)
        scope = file.scopes.of(options.file, where=settings.where, finds_gaps=False)
        segments = by_segment(read_losses(scope, settings))
    for reason in filter(None, scope.coverage.blocked.values()):
        _say(reason.segment, f"error: {reason.message}")
    rows = []
    with showing_bars(), watching("fit") as progress:
        for done, (segment, losses) in enumerate(segments.items(), 1):
            try:
                rows += _ranked(scope.schema, losses, segment, settings, options)
            except km.Refusal as refusal:
                _say(segment, f"error: {refusal}")
            progress(done, len(segments))
    names = EVERY_COLUMN
    if options.format == "table":
        rows = [_for_people(row) for row in rows]
        names = ("segment", *FOR_PEOPLE) if scope.segment_by else FOR_PEOPLE
    if options.format != "json":
        rows = [{name: _as_text(value) for name, value in row.items()} for row in rows]
    print_rows(names, ([row.get(name) for name in names] for row in rows), options.format)
    if scope.coverage.blocked:
        return BLOCKED
    return DONE if any(row["log_likelihood"] is not None or "boundary" in row["status"] for row in rows) else FAILED


def _settings(options: Namespace) -> LossModelSettings:
    for assumption in options.assume:
        name = assumption.partition("=")[0].partition(".")[0].strip()
        if name in LossModelSettings.model_fields and name not in ASSUMABLE:
            raise km.UsageError(f"--assume {name}: this setting needs a workspace. Make one with `keelmark init`.")
    flags = {name: getattr(options, name) for name in ("threshold", "cap", "select_by", "replicates", "where")}
    flags |= {
        "families": [name.strip() for name in options.families.split(",")],
        "limit": number_or_name(options.limit),
    }
    return settings_from_flags(LossModelSettings, {"dataset": options.file, **flags}, options.assume, by="--assume")


@contextmanager
def _opened(options: Namespace, where: str | None) -> Iterator[CheckedFile]:
    """As loss events; or, as a severity needs no dates, as a table with a column of amounts."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(opened_file(options, "loss_events", where))
        except Unreadable as error:
            if error.finding.check_name != "missing_column":
                raise
            file = stack.enter_context(opened_file(options, "table", where, **_table_settings(options)))
        yield file


def _table_settings(options: Namespace) -> dict[str, Any]:
    with opened_file(options, "table") as file:
        names = file.schema.columns
        headings = file.schema.headings
        columns = {}
        numbers = list(filter(file.schema.holds_numbers, file.schema.types))
        numbers = [name for name in numbers if name not in ("date", "year", "threshold", *file.schema.segment_by)]
    if "amount" not in names:
        numbers = [name for name in numbers if name != "column_1"]  # R's and pandas' row numbers have no heading
        if len(numbers) != 1:
            found = ", ".join(headings.values())
            likely = suggest_columns("loss_events", headings.values()).get("amount", "NAME")
            raise km.UsageError(
                f'{options.file} has no column "amount" among: {found}. '
                f"Name the losses with --column amount={shlex.quote(likely)}."
            )
        columns["amount"] = headings[numbers[0]]
        _say(None, f'The losses are taken from the column "{columns["amount"]}".')
    types = {name: "number" for name in ("amount", "threshold") if name in (*names, *columns)}
    return {"columns": columns, "types": types}


def _ranked(
    dataset: Schema, found: pd.DataFrame, segment: str | None, settings: LossModelSettings, options: Namespace
) -> list[dict[str, Any]]:
    losses = usable(dataset, found)
    if left_out := len(found) - len(losses):
        _say(
            segment, f"{left_out:,} of {len(found):,} losses are left out: they are blank, nil or below the threshold."
        )
    source = km.severity.Source(losses["amount"], threshold=losses["threshold"], limit=losses["limit"])
    choice = choose([source], settings, partial(derive_seed, options.seed, segment or ""))
    if choice.selection:
        _say(segment, choice.reason.partition(" Set aside:")[0])
    for finding in (*unstated_threshold(losses, options.file, segment), *findings_of(choice, segment, settings.cap)):
        _say(segment, f"{finding.severity}: {finding.message}")
    for finding in part_findings(choice, segment, settings):
        _say(segment, f"{finding.severity}: {finding.message}")
    estimates = {
        fit.family: {"parameters": fit.severity and fit.severity.parameters, "std_errors": fit.std_errors}
        for fit in choice.fits
    }
    return [row | {"segment": segment} | estimates[row["family"]] for row in choice.rows()]


def _for_people(row: dict[str, Any]) -> dict[str, Any]:
    remarks = [row["status"], "infinite mean" if row["finite_mean"] is False else None, row["note"]]
    rounded = {name: round(row[name], 3) for name in ("ks_p", "ad_p", "share_below_threshold") if row.get(name)}
    parameters = {name: float(f"{value:.5g}") for name, value in (row["parameters"] or {}).items()}
    return row | rounded | {"status": "; ".join(filter(None, remarks)), "parameters": parameters}


def _as_text(value: Any) -> Any:
    return " ".join(f"{name}={number:.12g}" for name, number in value.items()) if isinstance(value, dict) else value


def _say(segment: str | None, message: str) -> None:
    print(printable(f"{segment}: {message}" if segment else message), file=sys.stderr)
