"""What other people call Keelmark's columns. A synonym is suggested to the user, and never assumed."""

import re
from collections.abc import Iterable

from warehouse.kinds import KINDS

# Each lists the likeliest first. They are compared without case, spaces, brackets or "of".
_CLAIM = (
    "claim_no claim_number claim_num claim_nbr claim_nr claim_ref claim_reference claim_key claim clm_no clm_id "
    "clm_nbr clm_num file_no file_number"
)
_OUTSTANDING = (
    "case_reserve case_reserves outstanding_reserve outstanding_reserves outstanding_amount total_outstanding "
    "case_outstanding outstanding_loss os_reserve reserve_amount total_reserve reserves reserve os oslr case"
)
_INCURRED = "total_incurred incurred_to_date incurred_loss incurred_losses incurred_amount gross_incurred incur_loss"
_LOSS_DATE = (
    "accident_date date_loss date_accident occurrence_date date_occurrence incident_date date_incident event_date "
    "injury_date date_injury dol loss_dt acc_date accident_dt"
)
_PAID = (
    "paid_amount amount_paid paid_loss paid_losses loss_paid paid_claims claims_paid gross_paid paid_amt paid_to_date "
    "total_paid cumulative_paid cum_paid cum_paid_loss"
)
VALUATION = (
    "valuation_date valuation evaluation_date eval_date val_date as_of as_of_date as_at as_at_date snapshot_date "
    "snapshot extract_date run_date"
)
_LOAN = "loan_no loan_number loan_sequence_number loan_identifier loan_ref loan account_id account_no account_number id"

SYNONYMS = {
    "claim_transactions": {
        "claim_id": _CLAIM,
        "loss_date": _LOSS_DATE,
        "transaction_date": "payment_date date_paid paid_date pay_date date_payment trans_date txn_date tran_date "
        f"date_transaction booking_date posting_date accounting_date movement_date payment_dt {VALUATION} date",
        "paid": f"payment payment_amount payments {_PAID} transaction_amount amount",
        "report_date": "reported_date date_reported notification_date date_notified notified_date reported",
        "reserve_change": "reserve_movement change_in_reserve case_reserve_change outstanding_change os_movement",
        "status": "claim_status",
    },
    "triangle": {
        "origin": "accident_year origin_year origin_period underwriting_year policy_year loss_year accident_quarter "
        "accident_period accident_month acc_year acc_yr ay uwy uy year",
        "age": "development_age development_months dev_months age_months development_lag dev_lag development_period "
        "dev_period development dev lag maturity",
        "valuation": f"{VALUATION} valuation_year calendar_year calendar_period",
        "paid": _PAID,
        "outstanding": _OUTSTANDING,
        "incurred": _INCURRED,
        "premium": "earned_premium net_earned_premium premium_earned",
    },
    "loss_events": {
        "date": f"loss_date {_LOSS_DATE} loss_year accident_year year",
        "amount": "loss loss_amount gross_loss gross_amount claim_amount losses severity gross size cost",
        "event_id": "event_no event_number event_ref",
        "recovery": "recoveries recovered recovery_amount",
    },
    "loan_status": {
        "loan_id": _LOAN,
        "month": f"reporting_month reporting_period monthly_reporting_period report_month period {VALUATION} date",
        "status": "delinquency_status loan_status current_loan_delinquency_status dlq_status delinquency dpd",
        "balance": "upb current_upb current_actual_upb unpaid_balance current_balance outstanding_balance",
    },
    "loans": {"loan_id": _LOAN, "credit_score": "fico fico_score", "ltv": "original_ltv loan_to_value"},
    "exposures": {"firm": "company firm_name bank entity", "period": "year quarter month date"},
}


def suggest_columns(kind: str, headings: Iterable[str]) -> dict[str, str]:
    """The setting `columns` for a file with these headings: ours to theirs, for those not under our name already.

    For example, {"loss_date": "Accident Date"}. No heading is given two names.
    """
    fields = KINDS[kind].fields
    headings = list(headings)
    present = {_letters(heading) for heading in headings}
    free = [heading for heading in headings if _letters(heading) not in map(_letters, fields)]
    suggested = {}
    for ours, synonyms in SYNONYMS.get(kind, {}).items():
        if _letters(ours) not in present and (theirs := first_among(f"{ours} {synonyms}", free)):
            suggested[ours] = theirs
            free.remove(theirs)
    return suggested


def heading_for(kind: str, ours: str, headings: Iterable[str]) -> str | None:
    """The heading that is `ours`, or else the likeliest synonym of it."""
    return first_among(f"{ours} {SYNONYMS[kind][ours]}", headings)


def first_among(synonyms: str, headings: Iterable[str]) -> str | None:
    spelt = {_gist(heading): heading for heading in reversed(list(headings))}
    return next((spelt[gist] for gist in map(_gist, synonyms.split()) if gist in spelt), None)


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


def _gist(heading: str) -> str:
    """`Date of Loss (UTC)` as `dateloss`, and `Claim #` as `claimno`."""
    words = heading.lower().replace("_", " ").replace("#", " no")
    return _letters(re.sub(r"\(.*?\)|\[.*?]|(?<!as )\bof\b|(?<=date)of", "", words))
