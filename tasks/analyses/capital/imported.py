"""Reading scenarios from a dataset of kind table."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import keelmark as km
from keelmark._advice import Advice, sentence, to_assume, to_set
from tasks.analyses.capital.settings import CapitalSettings
from tasks.machinery.job import Job
from warehouse.database import first_row, identifier
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.reading.header import match_column
from warehouse.scope.scope import Blocked, Scope

# Probabilities typed to a few digits miss 1 by less than this. A scenario left out would miss it by more.
ROUNDED = 1e-5
LOSS_COLUMNS = ("loss", "losses", "amount")
LABEL_COLUMNS = ("scenario", "simulation", "sim", "trial", "year", "id")
NUMBERED_IN_TURN = ("simulation", "sim", "trial", "year")


def scenario_scope(job: Job[CapitalSettings], source: str) -> Scope:
    scope = job.scopes.of(source.partition(".")[2])
    for segment, reason in scope.coverage.blocked.items():
        raise Blocked(reason.message if reason else f"It needs all of {source}, where segment {segment} is blocked.")
    if len(set(scope.currencies.values())) > 1:
        advice = to_set("currency", dataset=scope.name) & to_set("exchange_rates", dataset=scope.name)
        raise km.Refusal(f"The rows of {source} are in several currencies. {sentence(advice)}", advice=advice)
    for finding in scope.coverage.warnings:  # fewer scenarios are another distribution, whatever dates them
        job.report(replace(finding, severity="warning"))
    return scope


def scenario_table(job: Job[CapitalSettings], source: str, scope: Scope, factor: float) -> "km.capital.ScenarioTable":
    dataset = scope.schema
    weight = _probability_column(job.settings, dataset)
    columns = {risk: _loss_column(dataset, risk, weight) for risk in job.settings.sources[source]}
    used = [*columns.values(), *filter(None, [weight])]
    if len(set(used)) < len(used):
        raise km.UsageError(f"risks: a column of {source} is used twice, as losses or as probabilities. Remove one.")
    if weight is None and dataset.name not in job.settings.probabilities:
        _require_no_probabilities(job, dataset, scope.rows, columns.values())
        _require_a_row_a_scenario(job, dataset, scope.rows, columns.values())
    _require_usable_cells(job, dataset, scope.rows, used, weight)
    values = ", ".join(identifier(name) if name == weight else scope.amount(name) for name in used)
    query = f"SELECT {values} FROM {scope.rows} ORDER BY _file, _row"
    read: dict[str, Any] = dict(zip(used, job.connection.execute(query).fetchnumpy().values(), strict=True))
    losses = {risk: read[column] * factor for risk, column in columns.items()}
    return km.capital.ScenarioTable(losses, _adding_up_to_one(job, source, read[weight]) if weight else None)


def _numbers(dataset: Schema) -> list[str]:
    return list(filter(dataset.holds_numbers, dataset.types))


def _probability_column(settings: CapitalSettings, dataset: Schema) -> str | None:
    wanted = settings.probabilities.get(dataset.name, match_column("probability", dataset.columns))
    return dataset.number_column(wanted, "probabilities") if wanted else None


def _loss_column(dataset: Schema, risk: str, weight: str | None) -> str:
    if wanted := risk.partition(".")[2].partition(".")[2]:
        return dataset.number_column(wanted, "risks")
    numbers = [name for name in _numbers(dataset) if name != weight and name.lower() not in LABEL_COLUMNS]
    named = [name for name in dataset.columns if name.lower() in LOSS_COLUMNS]
    found = named or numbers
    if len(found) == 1:
        return dataset.number_column(found[0], "risks")
    choices = ", ".join(f'"{risk}.{name}"' for name in numbers) or f'"{risk}.COLUMN"'
    raise km.UsageError(f'risks: say which columns of "{risk}" hold losses. In its place list {choices}.')


def _require_no_probabilities(job: Job[CapitalSettings], dataset: Schema, rows: str, used: Iterable[str]) -> None:
    """Weighted scenarios taken as equally likely would give figures that look right and are not."""
    for name in sorted(set(_numbers(dataset)) - set(used)):
        column = identifier(name)
        adds_up = f"SELECT min({column}) >= 0 AND abs(sum({column}) - 1) < 0.01 FROM {rows}"
        if name.lower().startswith(("prob", "weight")) or first_row(job.connection, adds_up)[0]:
            weighted = _to_weigh_by(job, dataset, name)
            alike = _to_weigh_by(job, dataset, "")
            raise km.UsageError(
                f'probabilities: column "{name}" of dataset {dataset.name} looks like probabilities. '
                f"{sentence(weighted)} If the rows are equally likely, {alike}.",
                advice=weighted | alike,
            )


def _to_weigh_by(job: Job[CapitalSettings], dataset: Schema, column: str) -> Advice:
    return to_assume("probabilities", {**job.settings.probabilities, dataset.name: column})


def _require_a_row_a_scenario(job: Job[CapitalSettings], dataset: Schema, rows: str, used: Iterable[str]) -> None:
    """A table by event or by line has several rows for one year, and often none for a year without a loss."""
    advice = _to_weigh_by(job, dataset, "")
    remedy = f"If each row is a whole scenario, equally likely, {advice}."
    labels = [name for label in LABEL_COLUMNS for name in dataset.columns if name.lower() == label and name not in used]
    repeated: list[str] = []
    for name in labels:
        column = identifier(name)
        whole = f"TRY_CAST({identifier(name)} AS BIGINT)"
        query = f"SELECT count(*), count(DISTINCT {column}), max({whole}) - min({whole}) + 1 FROM {rows}"
        count, distinct, span = first_row(job.connection, query)
        if distinct == count:
            if name.lower() in NUMBERED_IN_TURN and (span or 0) > count:
                raise km.UsageError(
                    f'Column "{name}" of dataset {dataset.name} skips {span - count:,} of its {span:,} numbers. Add a '
                    f"row of zeros for each scenario without a loss, or the losses are overstated. {remedy}",
                    advice=advice,
                )
            if name.lower() != "id" or not repeated:  # beside a repeated year, an id is that of an event
                return
        elif distinct > 1:
            repeated.append(name)
    if repeated:
        raise km.UsageError(
            f'Dataset {dataset.name} has several rows for one "{repeated[0]}". Give each scenario one row, with its '
            f"whole loss or a column for each part. {remedy}",
            advice=advice,
        )
    if first_row(job.connection, f"SELECT count(DISTINCT _segment) FROM {rows}")[0] > 1:
        raise km.UsageError(
            f"The segments of dataset {dataset.name} would be taken as alternatives, and not added up. Give each "
            f"scenario one row, with a column for each segment. {remedy}",
            advice=advice,
        )


def _require_usable_cells(
    job: Job[CapitalSettings], dataset: Schema, rows: str, columns: Iterable[str], weight: str | None
) -> None:
    for name in columns:
        is_usable = f"{identifier(name)} {'BETWEEN 0 AND 1' if name == weight else 'IS NOT NULL'}"
        query = f"SELECT _file, _row FROM {rows} WHERE ({is_usable}) IS NOT TRUE ORDER BY ALL LIMIT 1"
        for file, row in job.connection.execute(query).fetchall():
            remedy = "a probability from 0 to 1" if name == weight else "the scenario's loss, or 0 if it has none"
            raise km.DataError(f"{dataset.place(file, row)}: {name} cannot be used. Enter {remedy}.")


def _adding_up_to_one(job: Job[CapitalSettings], source: str, probabilities: Any) -> Any:
    total = float(probabilities.sum())
    if abs(total - 1) > ROUNDED:
        raise km.DataError(
            f"The probabilities of {source} add up to {total:.10g}, not 1. List every scenario once, the one with no "
            "loss included, and give the probabilities to more digits if they were rounded."
        )
    if abs(total - 1) > 1e-9:
        message = f"The probabilities of {source} add up to {total:.10g}, and were scaled to add up to 1."
        job.report(Finding("probabilities_rescaled", "info", message, column_name=source))
    return probabilities / total
