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
Role = Literal[
    "time",
    "money",  # in the dataset's currency and unit
    "count",  # of claims, vehicles or anything else that is not money
    "number",  # not known to be either
    "key",  # names a claim, a loan or an event
    "label",  # names a class of them
    "status",  # a label that changes as a claim or a loan ages
    "currency",  # gives that of the row's money
]


@dataclass(frozen=True)
class Field:
    type: FieldType
    role: Role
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
            "origin": Field("period", "time", "The origin period, such as 1991, 1991Q1 or 1991-01.", required=True),
            "age": Field("count", "time", "Months from the start of the origin period to the valuation."),
            "valuation": Field("period_end", "time", "The date at which the cell was valued."),
            "paid": Field("number", "money", "Cumulative paid losses."),
            "outstanding": Field("number", "money", "Case reserves at the valuation."),
            "incurred": Field("number", "money", "Cumulative paid plus outstanding."),
            "reported_count": Field("count", "count", "Cumulative number of claims reported."),
            "closed_count": Field("count", "count", "Cumulative number of claims closed."),
            "open_count": Field("count", "count", "Number of claims open at the valuation."),
            "exposure": Field("number", "number", "The origin's exposure."),
            "premium": Field("number", "money", "The origin's earned premium."),
        },
        one_of=(("age", "valuation"), TRIANGLE_MEASURES),
        key=("origin", "age"),
        dated_by="valuation",
    ),
    "claim_transactions": Kind(
        {
            "claim_id": Field("text", "key", "The claim. Without it, claims are not counted.", required=True),
            "loss_date": Field("date", "time", "When the loss occurred.", required=True),
            "transaction_date": Field("date", "time", "When the transaction was booked.", required=True),
            "paid": Field("number", "money", "The amount paid in this transaction.", required=True),
            "report_date": Field("date", "time", "When the claim was reported."),
            "reserve_change": Field("number", "money", "The change in the case reserve."),
            "status": Field("text", "status", "The claim's status after the transaction."),
        },
        dated_by="transaction_date",
    ),
    "loan_status": Kind(
        {
            "loan_id": Field("text", "key", "The loan.", required=True),
            "month": Field("period", "time", "The month reported on.", required=True),
            "status": Field("text", "status", "The loan's delinquency status in that month.", required=True),
            "balance": Field("number", "money", "The unpaid balance."),
            "claim_amount": Field("number", "money", "The amount of the claim, where there is one."),
        },
        key=("loan_id", "month"),
        dated_by="month",
    ),
    "loans": Kind(
        {
            "loan_id": Field("text", "key", "The loan.", required=True),
            "coverage": Field("number", "number", "The insured share of the balance, as a fraction."),
            "ltv": Field("number", "number", "Loan to value at origination."),
            "credit_score": Field("number", "number", "The borrower's credit score."),
            "region": Field("text", "label", "Where the property lies."),
        },
        key=("loan_id",),
    ),
    "loss_events": Kind(
        {
            "date": Field(
                "date", "time", "When the loss occurred; a year alone is stored as 1 January.", required=True
            ),
            "amount": Field("number", "money", "The gross loss.", required=True),
            "event_id": Field("text", "key", "The event."),
            "firm": Field("text", "label", "The firm that suffered it."),
            "category": Field("text", "label", "The kind of loss."),
            "source": Field("text", "label", "The database it comes from."),
            "threshold": Field("number", "money", "The amount below which it would not have been recorded."),
            "recovery": Field("number", "money", "The amount recovered."),
        },
        key=("event_id",),
        dated_by="date",
    ),
    "exposures": Kind(
        {
            "firm": Field("text", "label", "The firm.", required=True),
            "period": Field("period", "time", "The period that its size is given for.", required=True),
        },
        key=("firm", "period"),
        dated_by="period",
    ),
    "table": Kind({}),
}

KindName = Literal["triangle", "claim_transactions", "loan_status", "loans", "loss_events", "exposures", "table"]
