"""Inputs that are each sound, and give a wrong reserve together."""

import pandas as pd
import pytest

from tests.warehouse.reading.test_workbook_triangles import workbook

CLAIMS = "[datasets.claims]\nkind = 'claim_transactions'\npath = 'inbox/claims*.csv'\nsegment_by = 'line'\n"
PREMIUM = "[datasets.premium]\nkind = 'table'\npath = 'inbox/premium.csv'\n"
POOLED = "[reserving.all]\ndataset = 'claims'\nsegment_by = []\n"
FROM_PREMIUM = "exposure_dataset = 'premium'\nmethods = 'bornhuetter_ferguson'\nexpected_loss = 0.5\n"


def deliver(workspace, *, home_until="2004-12-31", lacking=()):
    """Each month has a claim in each line, which is paid 10 at once and 10 a year later."""
    rows = [
        (f"{line}{day:%Y%m}", line, day.date(), paid.date(), 10, status)
        for line, until in (("motor", "2004-12-31"), ("home", home_until))
        for day in pd.date_range("2001-01-31", "2004-12-31", freq="ME")
        for paid, status in ((day, "open"), (day + pd.offsets.MonthEnd(12), "closed"))
        if paid <= pd.Timestamp(until)
    ]
    ledger = pd.DataFrame(rows, columns=["claim_id", "line", "loss_date", "transaction_date", "paid", "status"])
    workspace.deliver("claims.csv", ledger.to_csv(index=False))
    quarters = pd.period_range("2001Q1", "2004Q4", freq="Q")
    keys = [f"{quarter},{line}" for quarter in quarters for line in ("motor", "home")]
    workspace.deliver(
        "premium.csv", "origin,line,premium\n" + "".join(f"{k},0.125\n" for k in keys if k not in lacking)
    )
    return ledger


def warnings(workspace):
    return {row["check_name"]: row["message"] for row in workspace.findings("severity <> 'info'")}


def test_premium_is_brought_to_the_unit_of_the_losses(workspace):
    deliver(workspace)
    workspace.configure(CLAIMS + "unit = 'ones'", PREMIUM + "unit = 'thousands'", POOLED + FROM_PREMIUM)
    workspace.run()
    assert workspace.value("SELECT reserve FROM latest.reserves WHERE origin IS NULL") == pytest.approx(
        1000 * 0.5 * 0.5
    )
    assert not warnings(workspace)
    workspace.configure(CLAIMS, PREMIUM + "unit = 'thousands'", POOLED + FROM_PREMIUM)
    workspace.run()
    assert workspace.value("SELECT reserve FROM latest.reserves WHERE origin IS NULL") == pytest.approx(250)
    assert "claims declares no unit" in warnings(workspace)["undeclared_unit"]
    workspace.configure(CLAIMS, PREMIUM + "unit = 'millions'", POOLED + FROM_PREMIUM)
    assert "Set unit on dataset premium, and set unit on dataset claims" in workspace.run(expect=2).err


def test_a_part_that_is_missing_from_a_sum_stops_it(workspace):
    ledger = deliver(workspace, home_until="2004-06-30", lacking=["2003Q2,home"])
    workspace.deliver("claims_b.csv", ledger[:1].assign(claim_id="x").drop(columns="status").to_csv(index=False))
    workspace.configure(CLAIMS, PREMIUM, POOLED + FROM_PREMIUM)
    assert "no transaction of home after 2004-06-30" in workspace.run(expect=3).errors[0]
    run_off = CLAIMS + "empty = { segment = 'home', since = '2004-07' }"
    workspace.configure(run_off, PREMIUM, POOLED + FROM_PREMIUM)
    workspace.run()
    found = warnings(workspace)
    assert "origin 2003 for home" in found["exposure_incomplete"]
    assert "claims_b.csv" in found["file_without_status"]


def test_where_does_not_cut_histories_unnoticed(workspace):
    deliver(workspace)
    workspace.configure(CLAIMS, POOLED + """where = "status = 'open'" """)
    assert "history of 72 of them" in workspace.run(expect=1).errors[0]
    workspace.configure(CLAIMS, POOLED + "where = 'year(transaction_date) < 2004'")
    assert "run with --as-of" in workspace.run(expect=1).err


@pytest.mark.parametrize(
    ("paid", "setting", "expected"),
    [
        ([50, 25, 12, 6], "cumulative = false", "looks_cumulative"),
        ([0.05, 0.07, 0.08, 0.09], "", "measure_out_of_scale"),
    ],
)
def test_joined_triangles_must_be_kept_alike(workspace, paid, setting, expected):
    def wide(figures):
        return [["AY", 12, 24, 36, 48], *([2001 + n, *figures[: 4 - n]] for n in range(4))]

    workspace.deliver("book.xlsx", workbook(Paid=wide(paid), Incurred=wide([80, 95, 100, 99])))
    measures = "measures = { paid = 'Paid', incurred = 'Incurred' }"
    workspace.configure("[datasets.book]\nkind = 'triangle'\npath = 'inbox/book.xlsx'", measures, setting)
    workspace.check(expect=3)
    assert [row["check_name"] for row in workspace.findings("severity = 'error'")] == [expected]


def test_a_sum_that_ends_with_its_shortest_part_is_warned_of(workspace):
    cells = ["2001,12,100", "2001,24,200", "2002,12,120", "2002,24,240", "2003,12,150"]
    rows = [f"{line},{cell}" for line in ("long", "short") for cell in cells]
    workspace.deliver("claims.csv", "\n".join(["line,origin,age,paid", *rows, "long,2001,36,250"]))
    workspace.configure(CLAIMS.replace("claim_transactions", "triangle"), POOLED + "methods = 'chain_ladder'")
    workspace.run()
    assert "For origin 2001, paid ends earlier in short" in warnings(workspace)["parts_end_unevenly"]
