"""Triangles from transactions, against sums taken one cell at a time."""

from datetime import date

import pandas as pd
import pytest

from deployments.demo.synthetic_claims import claim_ledger
from flows.local import call
from tasks.analyses.reserving.tables import TRIANGLES
from tasks.run import Run
from tasks.stages.analyse import analyse
from tasks.stages.ingest import ingest
from warehouse.tables import FINDINGS

SETTINGS = """
[datasets.claims]
kind = "claim_transactions"
path = "inbox/claims.csv"
[reserving.claims]
dataset = "claims"
"""
HEADER = "claim_id,loss_date,transaction_date,paid"
MONTHS = {"year": 12, "half_year": 6, "quarter": 3, "month": 1}


def triangles(workspace, rows, more="", as_of=None):
    workspace.configure(SETTINGS + more)
    workspace.deliver("claims.csv", rows)
    run = Run(workspace.root, as_of=as_of)
    run.prepare()
    outcome = call(analyse, run, "reserving.claims", "triangles", None, [call(ingest, run, "datasets.claims")])
    assert outcome.status == "done", outcome.reason
    return run.results_of(outcome)


def by_origin(results, measure):
    cells = results.frame(TRIANGLES, f"WHERE measure = '{measure}' ORDER BY origin, age").fillna({"value": -1})
    return cells.groupby("origin")["value"].agg(list).to_dict()


def plain_cell(claims, start, end, valuation):
    known = [row for row in claims if start <= row.loss_date < end and row.transaction_date <= valuation]
    status = {row.claim_id: row.status for row in known}
    paid, held, closed = (
        sum(row.paid for row in known),
        sum(row.reserve_change for row in known),
        list(status.values()).count("closed"),
    )
    counts = {"reported_count": len(status), "closed_count": closed, "open_count": len(status) - closed}
    return {"paid": paid, "outstanding": held, "incurred": paid + held, **counts}


@pytest.mark.parametrize(
    ("origin_grain", "age_grain", "year_end", "as_of", "newest"),
    [
        ("year", "year", 12, None, "1991"),
        ("year", "quarter", 12, "1990-06-30", "1990"),
        ("year", "year", 12, "1990-08-31", "1990"),
        ("year", "half_year", 3, "1990-03-31", "1989-04"),
        ("quarter", "month", 12, "1984-05-15", "1984Q2"),
        ("month", "month", 12, "1984-02-29", "1984-02"),
    ],
)
def test_every_cell_of_the_calendars_grid(workspace, origin_grain, age_grain, year_end, as_of, newest):
    ledger = pd.concat(
        claim_ledger(line, claims, mean_cost=900, years_to_settle=1, seed=claims)
        for line, claims in (("busy", 150), ("quiet", 12))
    )
    grid = f"origin_grain = '{origin_grain}'\nage_grain = '{age_grain}'\nyear_end = {year_end}\nsegment_by = 'line'"
    results = triangles(workspace, ledger.to_csv(index=False), grid, as_of and date.fromisoformat(as_of))
    cells, today = results.frame(TRIANGLES), pd.Timestamp(as_of or "1991-12-31")
    assert cells["origin"].max() == newest

    length, step = MONTHS[origin_grain], MONTHS[age_grain]
    starts = [day for day in pd.date_range("1980", today, freq="MS") if (day.month - 1 - year_end) % length == 0]
    days = [today - pd.DateOffset(months=back) + pd.offsets.MonthEnd(0) for back in range(0, 144, step)]
    days = days if today.is_month_end else [day.replace(day=today.day) for day in days]
    expected = {}
    for line, rows in ledger[ledger["transaction_date"] <= today].groupby("line"):
        claims = list(rows.itertuples())
        for start in starts:
            if (end := start + pd.DateOffset(months=length)) > rows["loss_date"].min():
                for day in (day for day in days if day >= start):
                    age = 12 * (day.year - start.year) + day.month - start.month + 1
                    figures = plain_cell(claims, start, end, day)
                    expected |= {(line, name, age, str(day.date())): value for name, value in figures.items()}
    keys = zip(cells["segment"], cells["measure"], cells["age"], cells["valuation"].astype(str), strict=True)
    assert dict(zip(keys, cells["value"], strict=True)) == expected


def test_quiet_periods_are_zeros_and_a_claim_may_reopen(workspace):
    rows = f"""{HEADER},status
a,2001-03-01,2001-04-01,10,Closed
a,2001-03-01,2003-02-01,-4,reopened
a,2001-03-01,2004-02-01,1,open
a,2001-03-01,2004-02-01,1,closed
b,2003-12-31,2004-12-31,7,pending
"""
    results = triangles(workspace, rows)
    assert by_origin(results, "paid") == {"2001": [10, 10, 6, 8], "2002": [0, 0, 0], "2003": [0, 7], "2004": [0]}
    assert by_origin(results, "closed_count")["2001"] == [1, 1, 0, 1]
    (finding,) = results.rows(FINDINGS)
    assert "taken to mean open: pending." in finding["message"]


def test_with_no_status_a_claim_is_closed_when_its_reserve_is_gone(workspace):
    rows = f"{HEADER},reserve_change\na,2001-03-01,2001-04-01,0,0.3\n" + "a,2001-03-01,2002-12-31,1,-0.1\n" * 3
    assert by_origin(triangles(workspace, rows), "open_count")["2001"] == [1, 0]


def test_the_time_before_and_after_the_ledger_is_unknown_and_not_zero(workspace):
    days = pd.date_range("2003-01-31", "2004-12-31", freq="ME")
    rows = HEADER + "".join(f"\na,2001-03-01,{day.date()},1" for day in days)
    results = triangles(workspace, rows, as_of=date(2006, 12, 31))
    assert by_origin(results, "paid")["2001"] == [-1, -1, 12, 24]
    assert {row["check_name"] for row in results.rows(FINDINGS)} == {
        "transactions_begin_late",
        "transactions_end_early",
    }
