"""Earlier valuations against later ones: the roll-forward and the back-test."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from tasks.analyses.delinquency.valuation import InventoryValuation

TRIP = ["part", "loan_id", "trip"]
LEAVING = {"claims": "claim", "cures": "cure", "lost": "unknown"}


def roll_forward(before: InventoryValuation, now: InventoryValuation) -> list[dict[str, Any]]:
    """Loans move on the old assumptions, and then the assumptions change."""
    try:
        opening = before.reserve.loans
        closing = now.reserve.loans
        was = opening[~opening["unreported"]]
        held = closing[~closing["unreported"]]
        moved = km.delinquency.reserve(now.reported, before.model, before.severity).loans
    except km.Refusal as refusal:
        raise km.Refusal(f"It needs the reserve of {before.month:%Y-%m}. {refusal}") from None
    stays, stayed = _in_both(was, held)
    at_new_rates = _total(held) * before.severity.factor / now.severity.factor

    steps: list[dict[str, Any]] = [{"step": "opening", "loans": len(was), "amount": _total(opening)}]
    ended = was["last_month"] == was["month"]
    for step, fate in LEAVING.items():
        left = was[ended & (was["fate"] == fate)]
        paid = _net_claims(left, now).sum(skipna=False) if step == "claims" else None
        steps.append({"step": step, "loans": -len(left), "amount": 0.0 - _total(left), "paid": paid})
    gone = was[~stays & ~ended]
    come = moved[~stayed & moved["_carried_over"]]
    new = moved[~moved["_carried_over"]]
    if len(gone) or len(come):
        steps.append({"step": "transfers", "loans": len(come) - len(gone), "amount": _total(come) - _total(gone)})
    return [
        *steps,
        {"step": "status_and_exposure", "amount": _total(moved[stayed]) - _total(was[stays])},
        {"step": "new", "loans": len(new), "amount": _total(new)},
        {"step": "rates", "amount": at_new_rates - _total(moved)},
        {"step": "severity", "amount": _total(held) - at_new_rates},
        {
            "step": "unreported",
            "amount": _total(closing[closing["unreported"]]) - _total(opening[opening["unreported"]]),
        },
        {"step": "closing", "loans": len(held), "amount": _total(closing)},
    ]


def backtest(then: InventoryValuation, now: InventoryValuation) -> Iterator[dict[str, Any]]:
    """On counts, and on amounts too where there is a severity."""
    loans = then.reported
    if loans.empty:
        return
    claimed = loans[loans["fate"] == "claim"]
    unresolved = loans[~loans["fate"].isin(["cure", "claim"])]
    to_come = now.rating_new_statuses(now.rates).predict(unresolved.assign(status=unresolved["last_status"]))
    hindsight = len(claimed) + float(to_come.sum())
    for basis in dict.fromkeys(("estimated", "resolved", now.experience.job.settings.basis)):
        # With the economy as it turned out, so that the model is tested and not an old forecast.
        model = replace(then.logit, known_at=now.month) if basis == "model" else then.rates_on(basis)
        expected = model.predict(loans)
        std_error = math.sqrt(max((expected * (1 - expected)).sum() - (to_come * (1 - to_come)).sum(), 0))
        row = {
            "basis": basis,
            "loans": len(loans),
            "expected_claims": float(expected.sum()),
            "claims": len(claimed),
            "unresolved": len(unresolved),
            "hindsight_claims": hindsight,
            "z_score": (hindsight - float(expected.sum())) / std_error if std_error else None,
        }
        with suppress(km.Refusal):
            factor = now.severity.factor
            paid = _net_claims(claimed, now).fillna(claimed["exposure"] * factor).sum(skipna=False)
            row["reserve"] = (loans["exposure"] * expected).sum(skipna=False) * then.severity.factor
            row["hindsight_reserve"] = paid + (unresolved["exposure"] * to_come).sum(skipna=False) * factor
        yield row


def _in_both(first: pd.DataFrame, second: pd.DataFrame) -> list[Any]:
    """For each frame, a mask of its trips that the other has too."""
    trips = [list(zip(*(loans[name].tolist() for name in TRIP), strict=True)) for loans in (first, second)]
    shared = set(trips[0]) & set(trips[1])
    return [np.array([trip in shared for trip in own], dtype=bool) for own in trips]


def _total(loans: pd.DataFrame) -> float:
    return float(loans["reserve"].sum())


def _net_claims(loans: pd.DataFrame, now: InventoryValuation) -> "pd.Series[float]":
    share = now.experience.job.settings.recovery
    return loans["claim_amount"] - (loans["recovery"].fillna(0) if share is None else loans["claim_amount"] * share)
