"""Storing the claim rates that allow for open trips, the roll rates and the logit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

import keelmark as km
from keelmark._advice import sentence, to_assume
from tasks.analyses.delinquency.experience import BookExperience, BySegment
from tasks.analyses.delinquency.new_statuses import WithStandIns
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.analyses.delinquency.tables import CLAIM_FACTORS, COEFFICIENTS, COHORT_ESTIMATES, ROLL_RATES, SCENARIOS
from tasks.analyses.delinquency.valuation import InventoryValuation
from tasks.machinery.job import Job
from warehouse.database import literals, sql
from warehouse.findings import Finding
from warehouse.scope.scope import Blocked


@contextmanager
def item(job: Job[DelinquencySettings], segment: str | None, name: str) -> Iterator[None]:
    """Unlike `job.refusing`, it never adds up to a refusal of the analysis, whose fates stand regardless."""
    try:
        yield
    except Blocked:
        raise
    except (km.Refusal, km.DataError) as refusal:
        job.refuse(segment, name, str(refusal), refusal.advice)


def store_rates(experience: BookExperience, valuations: Sequence[InventoryValuation]) -> BySegment | None:
    """Returns the cohorts that have nearly run off, with their claims and the rates expected of them."""
    job = experience.job
    order = literals([*experience.statuses, "cure", "claim"])
    job.out.write_query(ROLL_RATES, sql("loans/roll_rates", order=order))
    factors = []
    for valuation in valuations:
        with item(job, valuation.segment, "claim rates"):
            frame = valuation.rates.to_frame()
            factors.append(frame.assign(segment=valuation.segment))
            job.out.add_frame(CLAIM_FACTORS, frame, segment=valuation.segment)
            if thin := int(frame["borrowed_from"].notna().sum()):
                message = (
                    f"{thin:,} of {len(frame):,} claim rates rest on fewer than {job.settings.full_credibility:g} "
                    "resolved trips, and borrow from their parents. The view latest.claim_factors says how much."
                )
                job.report(Finding("thin_cells", "info", message, segment=valuation.segment))
    if not factors:
        return None
    job.connection.register("factors", pd.concat(factors).astype({"segment": "str", "cell": "str"}))
    job.connection.execute(sql("loans/completed_cohorts"))
    job.out.write_query(COHORT_ESTIMATES, sql("loans/cohort_estimates", order=order))
    return experience.read(sql("loans/run_off_cohorts"))


def store_model(job: Job[DelinquencySettings], valuation: InventoryValuation, *, with_reserves: bool) -> None:
    segment = valuation.segment
    logit = valuation.logit
    job.out.add_frame(COEFFICIENTS, logit.fit.to_frame(), segment=segment)
    job.report(Finding("claim_model", "info", " ".join(logit.notes), segment=segment))
    best = None
    for name, model in logit.scenarios().items() if with_reserves else ():
        with item(job, segment, f"scenario {name}"):
            rated = WithStandIns(model, valuation.model.stand_ins)
            total = km.delinquency.reserve(valuation.inventory, rated, valuation.severity).to_frame().iloc[-1]
            best = total["reserve"] if name == logit.scenario else best
            row = {figure: total[figure] for figure in ("expected_claims", "reserve", "std_error")}
            change = None if best is None else total["reserve"] - best
            job.out.add(SCENARIOS, [row], segment=segment, scenario=name, change=change)


def note_forecasts(job: Job[DelinquencySettings]) -> None:
    model = job.settings.model
    if not model:
        return
    ahead = [name for name, series in model.series.items() if series.lag < 0]
    if ahead and not model.forecasts:
        advice = to_assume("model.forecasts")
        message = f"The model looks ahead in {', '.join(ahead)}, and holds the last value level. {sentence(advice)}"
        job.report(Finding("no_forecast", "warning", message, advice=advice))
    if model.forecasts and not ahead:
        message = "No series looks ahead, so every forecast gives the same reserve. Give a series a negative lag."
        job.report(Finding("forecast_unused", "warning", message))
