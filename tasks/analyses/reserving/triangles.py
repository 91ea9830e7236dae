"""The first step: from a dataset's rows to triangles and exposures."""

import keelmark as km
from keelmark import Refusal, UsageError
from keelmark._advice import sentence, to_assume, to_set
from keelmark._wording import nearest
from keelmark.calendar import Calendar
from tasks.analyses.reserving.exposures import find_exposures
from tasks.analyses.reserving.part_periods import origins_cut_by_filter, origins_cut_by_run_off, uneven_season
from tasks.analyses.reserving.settings import GRAIN_MONTHS, ReservingSettings, TriangleSettings
from tasks.analyses.reserving.tables import ORIGIN_EXPOSURES, TRIANGLES
from tasks.machinery.job import Job
from warehouse.database import identifier
from warehouse.dataset_schema import Schema
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.scope.extent import TriangleGrain
from warehouse.scope.scope import Scope
from warehouse.storage.stage import Metadata
from warehouse.triangles.cells import TriangleCells, delivered_cells, uneven_parts
from warehouse.triangles.transactions import transaction_cells

NOT_CUMULATIVE = ("outstanding", "open_count", "premium", "exposure")
PARTS = {"incurred": ("paid", "outstanding"), "paid": ("incurred", "outstanding")}


class Projected(Metadata):
    """What the triangles are."""

    measure: str
    origin_months: int
    exposure: str | None = None
    """The column that expected losses are in proportion to, if the settings name one."""
    premium: str | None = None
    """The exposure that is money."""


def build_triangles(job: Job[ReservingSettings]) -> None:
    settings = job.settings
    schema = job.scopes.schema(settings.dataset)
    if schema.kind == "triangle":
        measure = _delivered_measure(schema, settings)
        measures = [measure] if measure in schema.columns else PARTS[measure]
        calendar = schema.time("origin").calendar or Calendar()
        grain = TriangleGrain(calendar, calendar.months)
        scope = job.scope(settings.dataset, measures=measures, grain=grain)
    else:
        measure = settings.measure or "paid"
        calendar = Calendar(GRAIN_MONTHS[settings.origin_grain or "year"], settings.year_end or schema.year_end or 12)
        grain = TriangleGrain(calendar, GRAIN_MONTHS.get(settings.age_grain or "", calendar.months))
        scope = _ledger(job, schema, grain)

    exposures = find_exposures(job, scope, calendar, measure)
    scope = job.rest_on(scope.without(exposures.missing_segments))
    cells = _cells(scope, grain, measure, settings)
    job.out.write_query(TRIANGLES, cells.query)
    job.out.add(ORIGIN_EXPOSURES, (row for row in exposures.rows if row["segment"] not in scope.coverage.blocked))
    for finding in (*cells.findings, *exposures.warnings):
        if finding.segment not in scope.coverage.blocked:
            job.report(finding)
    job.out.describe(
        Projected(measure=measure, origin_months=calendar.months, exposure=exposures.named, premium=exposures.premium)
    )


def _require_own_grain(schema: Schema, settings: TriangleSettings) -> None:
    """A triangle's origins are added up as it is read, so an analysis can only agree with them."""
    months = (schema.time("origin").calendar or Calendar()).months
    wanted = GRAIN_MONTHS.get(settings.origin_grain or "", months)
    problem = f"origin_grain: dataset {schema.name} is a triangle already, with its own."
    if wanted > months and wanted % months == 0:
        advice = to_set("origin_grain", settings.origin_grain)
        raise UsageError(f"{problem} To add its origins up, {advice}.", advice=advice)
    if wanted != months:
        raise UsageError(f"{problem} Remove it.")


def _delivered_measure(schema: Schema, settings: TriangleSettings) -> str:
    _require_own_grain(schema, settings)
    for name in ("age_grain", "year_end", "origin_date"):
        if getattr(settings, name):
            raise UsageError(f"{name}: dataset {schema.name} is a triangle already, with its own. Remove it.")
    delivered = [name for name in DEVELOPING_MEASURES if name in schema.columns]
    measure = settings.measure
    if measure is None:
        if not delivered:
            raise UsageError(f"Dataset {schema.name} has no column of losses or claims to project.")
        measure = next((name for name in delivered if name not in NOT_CUMULATIVE), delivered[0])
    elif not (measure in PARTS and set(PARTS[measure]) <= set(delivered)):
        measure = schema.number_column(measure, "measure")
    if schema.cumulative is False and measure not in (*DEVELOPING_MEASURES, *NOT_CUMULATIVE):
        raise UsageError(
            f'measure: dataset {schema.name} holds movements, and "{measure}" is not among those that are added up. '
            f'Read it as paid or incurred, with columns = {{ paid = "{measure}" }} on a dataset of its own.'
        )
    return measure


def _ledger(job: Job[ReservingSettings], schema: Schema, grain: TriangleGrain) -> Scope:
    settings = job.settings
    if settings.origin_date is None and settings.origin_basis == "underwriting":
        advice = to_assume("origin_date")
        raise UsageError(
            f"origin_basis: underwriting periods go by when the policy began. {sentence(advice)} Name that column, or "
            '"loss_date" if it holds that date.',
            advice=advice,
        )
    by_default = "report_date" if settings.origin_basis == "report" else "loss_date"
    column = schema.column(settings.origin_date or by_default, "origin_date")
    if schema.types[column] != "date":
        advice = to_set("types", "date", column=column)
        raise UsageError(f'origin_date: column "{column}" does not hold dates alone. {sentence(advice)}', advice=advice)
    if schema.time(column).written > GRAIN_MONTHS[settings.origin_grain or "year"]:
        raise UsageError(f'origin_grain: column "{column}" gives longer periods than that. Lengthen it, or give dates.')
    _require_ages_that_dates_show(schema, grain)
    scope = job.scope(settings.dataset, timed_by=column, grain=grain)
    undated = f"SELECT _file, _row FROM {scope.rows} WHERE {identifier(column)} IS NULL ORDER BY ALL LIMIT 1"
    for place in job.connection.execute(undated).fetchall() if column != "loss_date" else ():
        raise Refusal(f"{schema.place(*place)}: {column} is empty, so the transaction has no origin. Fill it in.")
    return scope


def _require_ages_that_dates_show(schema: Schema, grain: TriangleGrain) -> None:
    origins, age_months = grain
    written = schema.time("transaction_date").written
    if written <= age_months:
        return
    name = next(name for name, months in GRAIN_MONTHS.items() if months >= written)
    advice = to_assume("age_grain", name)
    if origins.months < written:
        advice = to_assume("origin_grain", name) & advice
    raise Refusal(
        f"Dataset {schema.name} dates transactions by periods of {written} months, so it cannot show development in "
        f"steps of {age_months}. Give dates, or {advice}.",
        advice=advice,
    )


def _cells(scope: Scope, grain: TriangleGrain, measure: str, settings: ReservingSettings) -> TriangleCells:
    if scope.schema.kind == "triangle":
        cells = delivered_cells(scope, measure)
        cells.findings.extend(uneven_parts(scope, measure))
    else:
        calendar, age_months = grain
        cells = transaction_cells(scope, calendar, age_months, settings.closed_statuses)
        if measure not in cells.measures:
            raise UsageError(f'measure: these transactions do not give "{measure}". {nearest(measure, cells.measures)}')
        cells.findings.extend(origins_cut_by_filter(scope, calendar))
        cells.findings.extend(origins_cut_by_run_off(scope, calendar))
        if settings.origin_basis != "report":
            occurrence = km.reserving.Occurrence(basis=settings.origin_basis, policy_months=settings.policy_months)
            cells.findings.extend(uneven_season(scope, calendar, occurrence, settings))
    if measure in NOT_CUMULATIVE:
        raise UsageError(f'measure: "{measure}" does not grow to an ultimate. Project paid, incurred or a count.')
    return cells
