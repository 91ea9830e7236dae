"""A master file's amounts are brought to the money of the loan history."""

import numpy as np
import pandas as pd
import pytest

HISTORY = """
[datasets.months]
kind = "loan_status"
path = "inbox/months.csv"
currency = "EUR"
unit = "ones"
exchange_rates = { USD = 0.5 }
"""
ENDINGS = 'endings = { column = "reason", month = "ended_on", claim = "C" }'
MASTER = "[datasets.loans]\nkind = 'loans'\npath = 'inbox/loans.csv'\n"
BOOK = "[delinquency.book]\ndataset = 'months'\nsimulations = 2000\nbacktests = []\ncoverage = 1"


def deliver(workspace, *, master_scale, history_currency=None):
    """Every loan has a balance of 1,000 EUR. A third of them claim, for 800 EUR."""
    months = pd.period_range("2022-01", "2023-12", freq="M")
    history, master = [], []
    for loan in range(220):
        start = loan % 22
        statuses = ["0", "30", "60", "CLM" if loan % 3 == 0 else "0"]
        history += [(loan, month, status) for month, status in zip(months[start:], statuses, strict=False)]
        claims = loan % 3 == 0 and start + 3 < len(months)
        master.append((loan, 800 * master_scale, "C", f"{months[start + 3]}-15") if claims else (loan, np.nan, "", ""))
    rows = pd.DataFrame(history, columns=["loan_id", "month", "status"]).assign(balance=1000)
    if history_currency:
        rows = rows.assign(balance=2000, ccy=history_currency)
    workspace.deliver("months.csv", rows.to_csv(index=False))
    columns = ["loan_id", "claim_amount", "reason", "ended_on"]
    workspace.deliver("loans.csv", pd.DataFrame(master, columns=columns).to_csv(index=False))


@pytest.mark.parametrize("endings", ["", ENDINGS])
@pytest.mark.parametrize(
    ("declared", "scale", "history_currency"),
    [("", 1, None), ("unit = 'thousands'", 0.001, None), ("currency = 'USD'\nunit = 'ones'", 2, None), ("", 2, "USD")],
)
def test_severity_is_the_same_in_any_money(workspace, endings, declared, scale, history_currency):
    deliver(workspace, master_scale=scale, history_currency=history_currency)
    workspace.configure(HISTORY + endings, MASTER + declared, BOOK)
    workspace.run()
    assert workspace.value(
        "SELECT value FROM latest.delinquency_assumptions WHERE assumption = 'severity'"
    ) == pytest.approx(0.8)


def test_a_master_file_in_another_currency_needs_a_rate(workspace):
    deliver(workspace, master_scale=1)
    workspace.configure(HISTORY, MASTER + "currency = 'GBP'", BOOK)
    assert "exchange_rates = { GBP" in workspace.run(expect=2).errors[0]
