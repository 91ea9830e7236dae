"""The second step: each method on each segment."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

import keelmark as km
from keelmark._advice import to_set
from keelmark._caveat import advising_on, caveats_in
from keelmark._wording import nearest
from tasks.analyses.reserving.books import Segment, in_batches, segment_names
from tasks.analyses.reserving.collector import Collector, Packed, write_packed
from tasks.analyses.reserving.diagnostics import diagnose
from tasks.analyses.reserving.exposure_reader import EXPOSURES
from tasks.analyses.reserving.exposures import WITHHOLDING_EXPOSURE
from tasks.analyses.reserving.position import store_position
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import RESERVE_QUANTILES, RESERVES, RETROSPECTIVE_FITS
from tasks.machinery.job import Job
from warehouse.database import literals
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.tables import FINDINGS

FROM_PREMIUM = frozenset({"bornhuetter_ferguson", "benktander", "cape_cod"})
USING_PREMIUM = FROM_PREMIUM | {"paid_incurred"}


def reserve(job: Job[ReservingSettings]) -> None:
    settings = job.settings
    names = segment_names(job)
    for name in sorted(settings.segments.keys() - {*names, *job.outcome.blocked_segments}):
        choices = nearest(name, [known for known in names if known])
        message = f'There is no segment "{name}", so its assumptions are not used. {choices}'
        job.report(Finding("unknown_segment", "warning", message, column_name=name))
    for finding in _unused_premium(job.scopes.schema(settings.dataset), settings):
        job.report(finding)
    warnings = job.rows(FINDINGS, f"WHERE check_name IN {literals(WITHHOLDING_EXPOSURE)}")
    write_packed(job.out, in_batches(job, partial(_reserve_batch, warnings=warnings, is_alone=len(names) == 1)))


def _unused_premium(dataset: Schema, settings: ReservingSettings) -> list[Finding]:
    """Gross or net, written or earned: which premium goes with the losses is not for us to guess."""
    if settings.exposure_dataset or settings.exposure or {*EXPOSURES} & {*dataset.columns}:
        return []
    headings = [heading for name, heading in dataset.headings.items() if "prem" in name]
    if not headings or dataset.kind != "triangle" or USING_PREMIUM.isdisjoint(settings.all_methods):
        return []
    advice = to_set("columns", headings[0], column="premium")
    message = f'Column "{headings[0]}" of dataset {dataset.name} is not taken for the premium. To use it, {advice}.'
    return [Finding("premium_not_used", "warning", message, advice=advice)]


def _reserve_batch(
    job: Job[ReservingSettings], segments: list[Segment], *, warnings: list[dict[str, Any]], is_alone: bool
) -> Packed:
    out = Collector()
    progress = job.progress if is_alone else None
    for segment in segments:
        valuation = None
        results = {}
        for method in job.settings.all_methods:
            with job.refusing(segment.name, method), advising_on(segment.name):
                valuation = valuation or segment.valuation(job.settings, job.seed(segment.name), progress)
                results[method] = _reserves(valuation, method, segment.name, warnings)
        weights = getattr(results.get("selected"), "weights", {})
        for method, result in results.items():
            assert valuation
            unexpired = valuation.unexpired(method)
            columns = _reserve_columns(result) | {
                "weight": _with_blank_total(weights.get(method)),
                "unexpired": [*unexpired, unexpired.sum()],
            }
            out.add(RESERVES, segment=segment.name, method=method, **columns)
            _store_details(job, out, segment.name, method, result)
        for caveat in dict.fromkeys(each for result in results.values() for each in caveats_in(result.notes)):
            job.report(Finding(caveat.name, "warning", str(caveat), segment=segment.name, advice=caveat.advice))
        for method, notes in fresh_notes(results).items():
            job.report(Finding(f"{method}_note", "info", " ".join(notes), segment=segment.name))
        if warning := implausible_prior(results.values()):
            job.report(Finding("implausible_prior", "warning", warning, segment=segment.name))
        with advising_on(segment.name):
            if valuation:
                diagnose(job, out, segment.name, valuation, results.keys())
            if valuation and job.settings.lead in results:
                store_position(job, out, segment.name, valuation)
    return out.packed()


def _reserves(
    valuation: "km.reserving.Valuation", method: str, segment: str | None, warnings: list[dict[str, Any]]
) -> "km.reserving.Reserves":
    """Where the premium was withheld, a refusal says why: the library only sees that it is unknown."""
    try:
        return valuation.reserves(method)
    except km.Refusal as refusal:
        causes = [warning["message"] for warning in warnings if warning["segment"] in (None, segment)]
        if method in FROM_PREMIUM and causes:
            raise km.Refusal(f"{str(refusal).removesuffix(' Supply it.')} {causes[0]}") from refusal
        raise


def _reserve_columns(result: "km.reserving.Reserves") -> dict[str, Any]:
    """By origin, then the total."""
    amounts = {"latest": result.latest, "ultimate": result.ultimate, "reserve": result.reserve}
    if isinstance(result, km.reserving.ExpectedLoss):
        amounts["prior"] = result.prior
    columns: dict[str, Any] = {"origin": [*result.origins, None]} | {
        name: np.append(part, part.sum()) for name, part in amounts.items()
    }
    if isinstance(result, km.reserving.UncertainReserves):
        columns["std_error"] = np.append(result.std_error, result.total_std_error)
    if isinstance(result, km.reserving.Mack):
        columns["process_error"] = np.append(result.process_error, result.total_process_error)
        columns["parameter_error"] = np.append(result.parameter_error, result.total_parameter_error)
    for name in columns.keys() - {"origin", "latest"} if result.unprojected.any() else ():
        columns[name][:-1][result.unprojected] = np.nan
    if isinstance(result, km.reserving.Bootstrap):
        columns["simulation_error"] = np.divide(columns["std_error"], len(result.totals) ** 0.5)
        columns["negative_replicates"] = [None] * len(result.origins) + [result.negative_replicates]
    return columns


def implausible_prior(results: "Iterable[km.reserving.Reserves]") -> str | None:
    for result in results:
        if (
            isinstance(result, km.reserving.ExpectedLoss)
            and 0 < (latest := result.latest[0]) < (prior := result.prior[0]) / 20
        ):
            return (
                f"The prior of origin {result.origins[0]} is {prior / latest:,.0f} times its latest amount. "
                "Check expected_loss, a fraction (0.7 for 70%), and the unit of the premium or exposure."
            )
    return None


def fresh_notes(results: "dict[str, km.reserving.Reserves]") -> dict[str, list[str]]:
    """Each note once, under the first method that makes it. Warnings are told apart."""
    first = {note: method for method, result in reversed(results.items()) for note in result.notes}
    notes = {
        method: [note for note in result.notes if first[note] == method and note not in result.warnings]
        for method, result in results.items()
    }
    return {method: own for method, own in notes.items() if own}


def _store_details(
    job: Job[ReservingSettings], out: Collector, segment: str | None, method: str, result: "km.reserving.Reserves"
) -> None:
    if isinstance(result, km.reserving.UncertainReserves):
        for level in job.settings.levels:
            try:
                out.add(RESERVE_QUANTILES, segment=segment, method=method, level=level, **_quantile(result, level))
            except km.Refusal as refusal:
                job.refuse(segment, f"{method} quantile at {level}", str(refusal))
    if isinstance(result, km.reserving.Retrospective):
        figures = {"fitted": result.fitted, "slope": result.slopes, "std_error": result.slope_errors}
        columns = {name: _with_blank_total(part) for name, part in (figures | {"p_value": result.p_values}).items()}
        signs = [*result.signs, result.net_bias]
        out.add(RETROSPECTIVE_FITS, segment=segment, origin=[*result.origins, None], sign=signs, **columns)


def _quantile(result: "km.reserving.UncertainReserves", level: float) -> dict[str, float | None]:
    if isinstance(result, km.reserving.Bootstrap):
        estimate = km.capital.value_at_risk(result.totals, level)
        return {"reserve": estimate.value, "std_error": estimate.std_error}
    return {"reserve": float(result.quantiles(level))}


def _with_blank_total(by_origin: Iterable[float] | None) -> list[float | None] | None:
    return None if by_origin is None else [*by_origin, None]
