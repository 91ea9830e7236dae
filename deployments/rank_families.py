"""The work of `keelmark fit`: one file of losses in, the severity families in order out."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import pandas as pd

import keelmark as km
from deployments.exit_status import BLOCKED, DONE, FAILED
from deployments.one_file import opened_file
from deployments.output import print_rows, printable
from keelmark.kernels.seeds import derive_seed
from tasks.loss_models.settings import LossModelSettings
from tasks.loss_models.severity.choice import choose
from tasks.loss_models.severity.findings import findings_of, unstated_threshold
from tasks.loss_models.severity.tables import SEVERITY_FITS
from tasks.loss_models.sources.losses import by_segment, read_losses, usable
from tasks.settings.file import SettingsFile
from warehouse.database import Connection
from warehouse.dataset import Dataset
from warehouse.reading.problems import Unreadable

EVERY_COLUMN = (*(column.name for column in SEVERITY_FITS.columns), "parameters", "std_errors")
FOR_PEOPLE = ("rank", "family", "aic", "ks_p", "ad_p", "share_below_threshold", "parameters", "status")


def rank_families(options: Namespace) -> int:
    settings = _settings(options)
    with _opened(options) as (dataset, connection):
        selection = dataset.select(connection, where=options.where)
        segments = by_segment(read_losses(connection, selection, settings))
    if not segments and not selection.blocked:
        raise km.Refusal(f'No row of {options.file} is left by --where "{options.where}".')
    rows = []
    for segment, losses in segments.items():
        try:
            rows += _ranked(losses, segment, settings, options)
        except km.Refusal as refusal:
            _say(segment, f"error: {refusal}")
    if options.format == "table":
        rows = [_for_people(row) for row in rows]
    names = EVERY_COLUMN if options.format != "table" else ("segment",) * bool(selection.segment_by) + FOR_PEOPLE
    if options.format != "json":
        rows = [{name: _as_text(value) for name, value in row.items()} for row in rows]
    print_rows(names, ([row.get(name) for name in names] for row in rows), options.format)
    if selection.blocked:
        return BLOCKED
    return DONE if any(row["log_likelihood"] is not None or "boundary" in row["status"] for row in rows) else FAILED


def _settings(options: Namespace) -> LossModelSettings:
    given = {name: getattr(options, name) for name in ("threshold", "cap", "select_by", "replicates")}
    given |= {"dataset": options.file, "families": [name.strip() for name in options.families.split(",")]}
    try:
        given["limit"] = options.limit and float(options.limit)
    except ValueError:
        given["limit"] = options.limit
    given = {name: value for name, value in given.items() if value is not None}
    try:
        return SettingsFile("the arguments", "").validate(LossModelSettings, (), given)
    except km.UsageError as error:
        raise km.UsageError(str(error).replace("the arguments, ", "--", 1)) from None


@contextmanager
def _opened(options: Namespace) -> Iterator[tuple[Dataset, Connection]]:
    """As loss events; or, as a severity needs no dates, as a table with a column of amounts."""
    with ExitStack() as stack:
        try:
            yield stack.enter_context(opened_file(options, "loss_events"))
            return
        except Unreadable as error:
            if error.finding.check_name != "missing_column":
                raise
        with opened_file(options, "table") as (table, _):
            numbers = [name for name, kind in table.facts["types"].items() if kind in ("number", "count")]
            numbers = [name for name in numbers if name not in ("date", "year", "threshold", *table.segment_by)]
        if "amount" not in table.columns and len(numbers) != 1:
            headings = ", ".join(table.facts["headings"].values())
            raise km.UsageError(
                f'{options.file} has no column "amount" among: {headings}. Name the losses with --column amount=NAME.'
            )
        columns = {} if "amount" in table.columns else {"amount": table.facts["headings"][numbers[0]]}
        for heading in columns.values():
            _say(None, f'The losses are taken from the column "{heading}".')
        types = {name: "number" for name in ("amount", "threshold") if name in (*table.columns, *columns)}
        yield stack.enter_context(opened_file(options, "table", columns=columns, types=types))


def _ranked(
    found: pd.DataFrame, segment: str | None, settings: LossModelSettings, options: Namespace
) -> list[dict[str, Any]]:
    losses = usable(found)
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
    fits = {fit.family: fit for fit in choice.fits}
    return [
        row | {"segment": segment, "parameters": fit.severity and fit.severity.parameters, "std_errors": fit.std_errors}
        for row in choice.rows()
        for fit in [fits[row["family"]]]
    ]


def _for_people(row: dict[str, Any]) -> dict[str, Any]:
    remarks = [row["status"], "infinite mean" if row["finite_mean"] is False else None, row["note"]]
    rounded = {name: round(row[name], 3) for name in ("ks_p", "ad_p", "share_below_threshold") if row.get(name)}
    parameters = {name: float(f"{value:.5g}") for name, value in (row["parameters"] or {}).items()}
    return row | rounded | {"status": "; ".join(filter(None, remarks)), "parameters": parameters}


def _as_text(value: Any) -> Any:
    return " ".join(f"{name}={number:.12g}" for name, number in value.items()) if isinstance(value, dict) else value


def _say(segment: str | None, message: str) -> None:
    print(printable(f"{segment}: {message}" if segment else message), file=sys.stderr)
