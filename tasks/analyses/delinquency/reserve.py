"""The second step: estimated claim rates, and the reserve with all that explains it."""

from dataclasses import replace

import pandas as pd

import keelmark as km
from keelmark._advice import to_assume, to_run_as_of
from keelmark.calendar import month_end
from tasks.analyses.delinquency.backtests import backtest, roll_forward
from tasks.analyses.delinquency.distribution import store_distribution
from tasks.analyses.delinquency.economy import Economy
from tasks.analyses.delinquency.estimates import item, note_forecasts, store_model, store_rates
from tasks.analyses.delinquency.experience import LATE_NOTICE_MONTHS, BookExperience, BySegment, months_before
from tasks.analyses.delinquency.new_statuses import new_status_warning
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.analyses.delinquency.tables import ASSUMPTIONS, BACKTESTS, INVENTORY, RESERVES, ROLL_FORWARD
from tasks.analyses.delinquency.valuation import InventoryValuation
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.scope.scope import Blocked

LEAST_CORRELATION = 0.05  # a calm history shows none, and is no promise of a calm future
MANY_LOST = 10  # loans; fewer may all go by chance


def set_reserve(job: Job[DelinquencySettings]) -> None:
    experience = BookExperience(job)
    economy = Economy(job)
    valuations = [
        InventoryValuation(experience, economy, name, experience.months[-1]) for name in _up_to_date(job, experience)
    ]
    if not valuations:
        job.refuse(None, "reserve", "No loan has been delinquent, so there is no claim rate.")
    cohorts = store_rates(experience, valuations)
    note_forecasts(job)
    run_offs = {}
    inventories = []
    for done, now in enumerate(valuations, 1):
        with item(job, now.segment, "reserve"):
            _require_whole_inventory(now)
            _require_month_is_chosen(now)
            if _needs_no_rates(now):
                nothing = dict.fromkeys(("loans", "exposure", "expected_claims", "reserve", "std_error"), 0.0)
                job.out.add(RESERVES, [nothing], segment=now.segment, basis=job.settings.basis)
                run_offs[now.segment] = km.delinquency.RunOff((), (), 0.0, 0.0, 0.0)
            else:
                reported = _store_reserve(job, now)
                run_offs[now.segment] = now.reserve.run_off(_correlation(job, now.segment, cohorts))
                inventories.append(reported[[column.name for column in INVENTORY.columns]])
                with item(job, now.segment, "roll-forward"):
                    _store_roll_forward(job, now)
        if job.settings.model:
            with item(job, now.segment, "model"):
                store_model(job, now, with_reserves=now.segment in run_offs)
        for months in sorted(set(job.settings.backtests)):
            then = replace(now, month=months_before(now.month, months))
            if then.month in experience.months:
                with item(job, now.segment, f"back-test of {then.month:%Y-%m}"):
                    for row in backtest(then, now):
                        job.out.add(BACKTESTS, [row], segment=now.segment, valuation=then.month)
        job.progress(done, len(valuations))
    if inventories:
        job.connection.register("inventory", pd.concat(inventories))
        job.out.write_query(INVENTORY, "FROM inventory")
    store_distribution(job, run_offs, complete=len(run_offs) == len(experience.segments))


def _up_to_date(job: Job[DelinquencySettings], experience: BookExperience) -> list[str | None]:
    """The segments, less those that are blocked because part of them is late."""
    errors = [finding for finding in experience.followed.late if finding.severity == "error"]
    segments = [name for name in experience.segments if all(error.segment != name for error in errors)]
    if errors and not segments:
        raise Blocked(errors[0].message, advice=errors[0].advice)
    for finding in experience.followed.late:
        job.report(finding)
    return segments


def _require_whole_inventory(now: InventoryValuation) -> None:
    """A last month that came in part, or that is one row's mistyped date, would release most of the reserve."""
    if now.before and len(now.lost) >= MANY_LOST and len(now.reported) < len(now.before.reported) / 2 < len(now.lost):
        advice = to_run_as_of(month_end(now.before.month))
        raise km.Refusal(
            f"{len(now.lost):,} of the {len(now.before.reported):,} loans that were delinquent in "
            f"{now.before.month:%Y-%m} cannot be followed into {now.month:%Y-%m}, the history's last month. Complete "
            f"or correct that month, leave the loans out with where, or {advice}.",
            advice=advice,
        )


def _require_month_is_chosen(now: InventoryValuation) -> None:
    if now.experience.followed.drops_last_month:
        advice = to_run_as_of()
        raise km.Refusal(
            f"where picks by month, and leaves no delinquent loan in {now.month:%Y-%m}, the month reserved for. "
            f"Choose cohorts with experience_months. To value an earlier month, {advice}.",
            advice=advice,
        )


def _needs_no_rates(now: InventoryValuation) -> bool:
    """A segment too thin to estimate, with nothing left to reserve for, must not hold up the book's total."""
    try:
        _ = now.reserve
    except km.Refusal:
        return now.reported.empty and now.inventory.empty and now.lost.empty
    return False


def _store_reserve(job: Job[DelinquencySettings], now: InventoryValuation) -> pd.DataFrame:
    segment = now.segment
    settings = job.settings
    loans = now.reserve.loans
    order = {status: place for place, status in enumerate(now.experience.statuses)}
    lines = now.reserve.to_frame().sort_values("status", key=lambda status: status.map(order), kind="stable")
    job.out.add_frame(RESERVES, lines, segment=segment, basis=settings.basis)

    reported = loans[~loans["unreported"]]
    (severity, source) = now.sourced_severity
    share = loans["loans"][loans["unreported"]].sum() / len(reported) if len(reported) else None
    late = "stated" if settings.unreported is not None else f"late notices of the last {LATE_NOTICE_MONTHS} months"
    spread = "measured" if severity.variation else "none was measured"
    rows = [
        {"assumption": "severity", "value": severity.factor, "std_error": severity.std_error or None, "source": source},
        {"assumption": "severity_variation", "value": severity.variation, "source": spread},
        {"assumption": "unreported", "value": share, "source": late},
    ]
    job.out.add(ASSUMPTIONS, rows, segment=segment)
    if source.startswith("assumed"):
        advice = to_assume("severity")
        message = f"A claim is {source} Add claim_amount to the history, or {advice}."
        job.report(Finding("assumed_severity", "warning", message, segment=segment, advice=advice))
    if warning := new_status_warning(now.reserve, now.model.stand_ins, segment):
        job.report(warning)
    if share == 0 and settings.unreported is None:
        advice = to_assume("unreported")
        message = f"No recent trip was reported late, so nothing is held for the unreported. To hold some, {advice}."
        job.report(Finding("no_unreported", "info", message, segment=segment, advice=advice))
    return reported


def _correlation(job: Job[DelinquencySettings], segment: str | None, cohorts: BySegment | None) -> float:
    value = job.settings.correlation
    source = "stated"
    if value is None:
        try:
            measured = km.delinquency.shock_correlation(cohorts[segment]) if cohorts else 0.0
            source = "measured" if measured >= LEAST_CORRELATION else f"the floor: the cohorts show {measured:.3f}"
        except km.Refusal as refusal:
            measured = 0.0
            source = f"the floor: {refusal}"
        value = max(measured, LEAST_CORRELATION)
    job.out.add(ASSUMPTIONS, [{"assumption": "correlation", "value": value, "source": source}], segment=segment)
    return value


def _store_roll_forward(job: Job[DelinquencySettings], now: InventoryValuation) -> None:
    before = now.before
    lost = now.lost
    assert before  # a claim rate takes two months
    if len(lost):
        message = (
            f"{len(lost):,} loans that were delinquent in {before.month:%Y-%m}, such as {lost['loan_id'].iloc[0]}, "
            f"could not be followed into {now.month:%Y-%m}, and the reserve holds nothing for them."
        )
        impact = None  # across a missing month, most of them will have cured or claimed
        if before.month == months_before(now.month, 1):
            impact = -km.delinquency.reserve(lost.dropna(subset="exposure"), now.model, now.severity).total
        job.report(Finding("lost_from_inventory", "warning", message, segment=now.segment, impact=impact))
    steps = roll_forward(before, now)
    job.out.add(ROLL_FORWARD, ({**step, "place": at} for at, step in enumerate(steps, 1)), segment=now.segment)
