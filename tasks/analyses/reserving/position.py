"""Storing a segment's reserve position: paid, case reserves, IBNR, and the cash flows of what is unpaid."""

from typing import Any

import numpy as np

import keelmark as km
from keelmark._caveat import caveats_in
from tasks.analyses.reserving import tables
from tasks.analyses.reserving.collector import Collector
from tasks.analyses.reserving.diagnostics import optional
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.machinery.job import Job
from warehouse.findings import Finding

_AMOUNTS = ("paid", "case_reserve", "ibnr", "ultimate", "unpaid", "premium", "loss_ratio", "occurred", "unexpired")
_PROJECTED = ("ibnr", "ultimate", "unpaid", "loss_ratio")


def store_position(
    job: Job[ReservingSettings], out: Collector, segment: str | None, valuation: "km.reserving.Valuation"
) -> None:
    settings = job.settings
    book = valuation.book
    if book.measure.endswith("_count"):
        return
    position = valuation.position(settings.lead, discount_rate=settings.discount_rate)
    unprojected = valuation.reserves(settings.lead).unprojected
    amounts = {name: getattr(position, name) for name in _AMOUNTS}
    amounts |= {name: np.where(unprojected, np.nan, amounts[name]) for name in _PROJECTED}
    out.add(
        tables.RESERVE_SUMMARY,
        segment=segment,
        method=position.method,
        origin=position.origins,
        currency=job.money_of(segment).currency,
        **amounts,
    )
    for caveat in caveats_in(position.notes):
        if caveat.name == "assumed_timing":
            job.report(Finding(caveat.name, "warning", str(caveat), segment=segment))
    _warn_of_stated_shares(job, segment, position)
    if book.measure != "incurred" or "paid" in book.triangles:
        with optional(job, segment, "cash flows"):
            # The position has none for a measure of another name, or where they are refused.
            flows = position.cash_flows or valuation.cash_flows(position.method, discount_rate=settings.discount_rate)
            _store_cash_flows(out, flows, segment, position.method, unprojected)


def _warn_of_stated_shares(
    job: Job[ReservingSettings], segment: str | None, position: "km.reserving.ReservePosition"
) -> None:
    """A share is true of one valuation, and is easily left in the settings for the next."""
    used = dict(zip(position.origins, position.occurred, strict=True))
    for origin, share in job.settings.choices(segment).occurred_share.items():
        if origin not in used:
            message = f"occurred_share names origin {origin}, which the triangle does not have, so it is not used."
        elif used[origin] > share:
            message = (
                f"occurred_share takes {share:.0%} of origin {origin} to have occurred, but the pattern says that "
                f"{used[origin]:.0%} has emerged already, so that is used. Bring the setting up to date."
            )
        elif share < 1 and origin != position.origins[-1] and job.settings.origin_basis != "underwriting":
            message = f"occurred_share leaves out part of origin {origin}, whose period is over. Remove it."
        else:
            continue
        job.report(Finding("occurred_share", "warning", message, segment=segment, origin=origin))


def _store_cash_flows(
    out: Collector, flows: "km.reserving.CashFlows", segment: str | None, method: str, unprojected: Any
) -> None:
    unpaid = flows.payments.sum(axis=1)
    values = flows.present_values.sum(axis=1)
    out.add(
        tables.DISCOUNTED_RESERVES,
        segment=segment,
        method=method,
        origin=[*flows.origins, None],
        unpaid=[*np.where(unprojected, np.nan, unpaid), unpaid.sum()],
        present_value=[*np.where(unprojected, np.nan, values), values.sum()],
    )
    out.add(
        tables.RESERVE_CASH_FLOWS,
        segment=segment,
        method=method,
        year=list(range(1, len(flows.year_ends) + 1)),
        year_end=flows.year_ends,
        payment=flows.payments.sum(axis=0),
        present_value=flows.present_values.sum(axis=0),
    )
