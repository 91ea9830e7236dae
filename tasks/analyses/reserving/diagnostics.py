"""What stands beside a segment's reserves: its pattern, Mack's tests, and actual against expected."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

import keelmark as km
from tasks.analyses.reserving import tables
from tasks.analyses.reserving.collector import Collector
from tasks.analyses.reserving.settings import ON_THE_CHAIN_LADDER, ReservingSettings
from tasks.machinery.job import Job


def diagnose(
    job: Job[ReservingSettings],
    out: Collector,
    segment: str | None,
    valuation: "km.reserving.Valuation",
    answered: Collection[str],
) -> None:
    with suppress(km.Refusal):  # then every method was refused too, for the same reason
        out.add_frame(tables.DEVELOPMENT_FACTORS, valuation.pattern(), segment=segment)
        out.add_frame(tables.LINK_RATIOS, valuation.link_ratios(), segment=segment)
    for name in ("factor_correlation", "calendar_effect"):
        try:
            test = valuation.assumption_test(name)
            row = vars(test) | {"status": "ok", "p_value": test.p_value, "rejected": test.rejected}
        except km.Refusal as refusal:
            row = {"test": name, "status": str(refusal)}
        out.add(tables.ASSUMPTION_TESTS, segment=segment, **row)

    settings = job.settings
    lead = job.settings.lead
    if lead not in answered:
        return
    with optional(job, segment, "actual against expected"):
        method = "chain_ladder" if lead in ON_THE_CHAIN_LADDER else lead
        compared = valuation.actual_against_expected(method, since=settings.previous_valuation)
        out.add_frame(
            tables.ACTUAL_AGAINST_EXPECTED, compared.to_frame(), segment=segment, method=method, since=compared.since
        )


@contextmanager
def optional(job: Job[ReservingSettings], segment: str | None, item: str) -> Iterator[None]:
    try:
        yield
    except km.Refusal as refusal:
        job.refuse(segment, item, str(refusal))
