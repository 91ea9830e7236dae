"""The kinds of dataset, and the columns each one knows."""

from dataclasses import dataclass
from typing import Literal

FieldType = Literal[
    "text",
    "number",
    "count",  # a whole number, so that 1,975 can only be grouped thousands
    "date",  # a day; a longer period stands for its first day
    "period",  # a month or longer, stored as its first day
    "period_end",  # a month or longer, stored as its last day
]


@dataclass(frozen=True)
class Field:
    type: FieldType
    comment: str
    required: bool = False


@dataclass(frozen=True)
class Kind:
    fields: dict[str, Field]
    one_of: tuple[tuple[str, ...], ...] = ()  # each group needs at least one column
    key: tuple[str, ...] = ()  # unique within a segment, where these columns are there
    dated_by: str | None = None  # the column that --as-of cuts on

    @property
    def requirements(self) -> list[tuple[str, ...]]:
        return [*((name,) for name, field in self.fields.items() if field.required), *self.one_of]


DEVELOPING_MEASURES = ("paid", "outstanding", "incurred", "reported_count", "closed_count", "open_count")
TRIANGLE_MEASURES = (*DEVELOPING_MEASURES, "exposure", "premium")

KINDS = {
    "triangle": Kind(
        {
            "origin": Field("period", "The origin period, such as 1991, 1991Q1 or 1991-01.", required=True),
            "age": Field("count", "Months from the start of the origin period to the valuation."),
            "valuation": Field("period_end", "The date at which the cell was valued."),
            "paid": Field("number", "Cumulative paid losses."),
            "outstanding": Field("number", "Case reserves at the valuation."),
            "incurred": Field("number", "Cumulative paid plus outstanding."),
            "reported_count": Field("count", "Cumulative number of claims reported."),
            "closed_count": Field("count", "Cumulative number of claims closed."),
            "open_count": Field("count", "Number of claims open at the valuation."),
            "exposure": Field("number", "The origin's exposure."),
            "premium": Field("number", "The origin's earned premium."),
        },
        one_of=(("age", "valuation"), TRIANGLE_MEASURES),
        key=("origin", "age"),
        dated_by="valuation",
    ),
    "claim_transactions": Kind(
        {
            "claim_id": Field("text", "The claim.", required=True),
            "loss_date": Field("date", "When the loss occurred.", required=True),
            "transaction_date": Field("date", "When the transaction was booked.", required=True),
            "paid": Field("number", "The amount paid in this transaction.", required=True),
            "report_date": Field("date", "When the claim was reported."),
            "reserve_change": Field("number", "The change in the case reserve."),
            "status": Field("text", "The claim's status after the transaction."),
        },
        dated_by="transaction_date",
    ),
    "loan_status": Kind(
        {
            "loan_id": Field("text", "The loan.", required=True),
            "month": Field("period", "The month reported on.", required=True),
            "status": Field("text", "The loan's delinquency status in that month.", required=True),
            "balance": Field("number", "The unpaid balance."),
            "claim_amount": Field("number", "The amount of the claim, where there is one."),
        },
        key=("loan_id", "month"),
        dated_by="month",
    ),
    "loans": Kind(
        {
            "loan_id": Field("text", "The loan.", required=True),
            "coverage": Field("number", "The insured share of the balance, as a fraction."),
            "ltv": Field("number", "Loan to value at origination."),
            "credit_score": Field("number", "The borrower's credit score."),
            "region": Field("text", "Where the property lies."),
        },
        key=("loan_id",),
    ),
    "loss_events": Kind(
        {
            "date": Field("date", "When the loss occurred; a year alone is stored as 1 January.", required=True),
            "amount": Field("number", "The gross loss.", required=True),
            "event_id": Field("text", "The event."),
            "firm": Field("text", "The firm that suffered it."),
            "category": Field("text", "The kind of loss."),
            "source": Field("text", "The database it comes from."),
            "threshold": Field("number", "The amount below which it would not have been recorded."),
            "recovery": Field("number", "The amount recovered."),
        },
        key=("event_id",),
        dated_by="date",
    ),
    "exposures": Kind(
        {
            "firm": Field("text", "The firm.", required=True),
            "period": Field("period", "The period that its size is given for.", required=True),
        },
        key=("firm", "period"),
        dated_by="period",
    ),
    "table": Kind({}),
}

KindName = Literal["triangle", "claim_transactions", "loan_status", "loans", "loss_events", "exposures", "table"]
