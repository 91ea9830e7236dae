"""A delivery against the one before, against the calendar, and within itself."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from keelmark.reserving import Triangle, chain_ladder
from tests.bench import TRIANGLE
from warehouse.periods import last_period_due

CLAIMS = '[datasets.claims]\nkind = "claim_transactions"\npath = "inbox/claims*.csv"\n'
OF_DELIVERY = "severity <> 'info' AND check_name NOT LIKE '%drift'"


def found(workspace):
    return {finding["check_name"]: finding for finding in workspace.findings(OF_DELIVERY)}


def deliver(workspace, name, frame, expect=0):
    workspace.deliver(name, frame.to_csv(index=False))
    workspace.check(expect=expect)
    return found(workspace)


def synthetic_claims(month, *, motor=0.7, rows=400):
    random = np.random.default_rng(month)
    return pd.DataFrame(
        {
            "claim_id": [f"{month}-{number}" for number in range(rows)],
            "loss_date": f"2025-{month:02d}-01",
            "transaction_date": [f"2025-{month:02d}-{day:02d}" for day in random.integers(1, 29, rows)],
            "paid": random.lognormal(6, 1, rows).round(2),
            "line": random.choice(["motor", "home"], rows, p=[motor, 1 - motor]),
            "age": random.integers(18, 90, rows),
        }
    )


def test_a_triangle_against_its_previous_delivery(workspace, giro):
    full = pd.read_csv(io.StringIO(giro))[["origin", "age", "paid"]]
    workspace.configure(TRIANGLE)
    deliver(workspace, "auto_bi.csv", full[full.origin + full.age // 12 <= 1991])
    assert deliver(workspace, "auto_bi.csv", full) == {}  # one more diagonal is what should happen

    in_dollars = deliver(workspace, "auto_bi.csv", full.assign(paid=1000 * full.paid), expect=3)
    assert list(in_dollars) == ["unit_change"]
    assert "1,000 times" in in_dollars["unit_change"]["message"]

    restated = full[full.origin > 1975].copy()
    restated.loc[162, "paid"] += 300
    findings = deliver(workspace, "auto_bi.csv", restated)  # against the last one accepted, not the one blocked
    assert findings.keys() == {"restated_history", "vanished_rows"}
    assert "35 rows" in findings["vanished_rows"]["message"]
    assert (findings["restated_history"]["origin"], findings["restated_history"]["age"]) == ("1988", 24)
    now, then = (
        chain_ladder(Triangle.from_frame(frame, value="paid")).reserve.sum()
        for frame in (restated, full[full.origin > 1975])
    )
    assert findings["restated_history"]["impact"] == pytest.approx(now - then)

    workspace.check()
    assert workspace.query("FROM history.runs")[-1]["stages_computed"] == 0
    assert found(workspace).keys() == findings.keys()


def test_a_declared_change_of_unit_is_no_finding(workspace):
    workspace.configure(TRIANGLE + 'unit = "thousands"')
    frame = pd.DataFrame({"origin": [2023, 2023, 2024], "age": [12, 24, 12], "paid": [10.1, 15.3, 12.7]})
    deliver(workspace, "auto_bi.csv", frame)
    workspace.configure(TRIANGLE + 'unit = "ones"')
    assert deliver(workspace, "auto_bi.csv", frame.assign(paid=[10100, 15300, 12700])) == {}


def test_transactions_against_their_previous_delivery(workspace):
    workspace.configure(CLAIMS)
    months = [synthetic_claims(1), synthetic_claims(2)]
    deliver(workspace, "claims.csv", months[0])
    assert deliver(workspace, "claims.csv", pd.concat(months)) == {}

    in_cents = synthetic_claims(3).assign(paid=lambda rows: 100 * rows.paid)
    assert (
        "in the new rows"
        in deliver(workspace, "claims.csv", pd.concat([*months, in_cents]), 3)["unit_change"]["message"]
    )

    march = synthetic_claims(3, motor=0.4)
    march.loc[:79, "age"] = 99
    months[0].loc[5, "paid"] += 1
    findings = deliver(workspace, "claims.csv", pd.concat([*months, march]))
    assert {name: finding["column_name"] or finding["row_number"] for name, finding in findings.items()} == {
        "mix_shift": "line",
        "default_values": "age",
        "restated_history": 7,
        "vanished_rows": None,
    }
    assert '"99" in 20% of the new rows, against 0%' in findings["default_values"]["message"]


def test_transactions_within_themselves(workspace):
    rows = """claim_id,loss_date,report_date,transaction_date,paid,reserve_change
a,2025-01-10,2025-01-12,2025-01-20,100,50
a,2025-01-11,2025-01-12,2025-03-21,0,-80
b,2025-01-10,2025-01-09,2025-01-20,5,0
c,2025-01-10,2025-01-12,2025-01-20,7,0
c,2025-01-10,2025-01-12,2025-01-20,7,0
d,2025-01-10,2025-01-25,2025-01-20,7,0
"""
    workspace.deliver("claims.csv", rows)
    workspace.configure(CLAIMS + 'every = "month"')
    workspace.check("--as-of", "2025-04-30", expect=3)
    assert [(each["check_name"], each["severity"], each["row_number"]) for each in workspace.findings()] == [
        ("date_order", "error", 4),
        ("date_order", "warning", 7),
        ("late_delivery", "error", None),
        ("loss_date_differs", "warning", 3),
        ("missing_period", "warning", None),
        ("negative_balance", "warning", 3),
        ("repeated_row", "warning", 6),
    ]
    assert "2025-02-28" in found(workspace)["missing_period"]["message"]


def test_a_file_whose_reserve_heading_was_renamed(workspace):
    for name, heading in (("a", "reserve_change"), ("b", "case_movement")):
        rows = f"claim_id,loss_date,transaction_date,paid,{heading}\n{name},2025-01-10,2025-01-20,100,50\n"
        workspace.deliver(f"claims_{name}.csv", rows)
    workspace.configure(CLAIMS)
    workspace.check()
    assert [(name, each["file"]) for name, each in found(workspace).items()] == [
        ("file_without_reserves", "inbox/claims_b.csv")
    ]


@pytest.mark.parametrize("delivery", ["replace", "append"])
def test_a_quarter_does_not_pass_for_a_year(workspace, delivery):
    workspace.deliver("sizes_1.csv", "firm,period,size\nA,2019,40\nA,2020,40\n")
    workspace.deliver("sizes_2.csv", "firm,period,size\nA,2021Q1,10\n")
    workspace.configure(f'[datasets.sizes]\nkind = "exposures"\npath = "inbox/sizes_*.csv"\ndelivery = "{delivery}"')
    workspace.check(expect=3)
    assert "3 months in inbox/sizes_2.csv and 12 months" in found(workspace)["mixed_periods"]["message"]


def test_a_copied_file_a_missing_one_and_a_date_in_the_future(workspace):
    workspace.configure(CLAIMS)
    assert "no such file has been delivered" in workspace.check(expect=3).errors[0]
    rows = "claim_id,loss_date,transaction_date,paid\na,2025-01-10,2205-01-20,100\n"
    workspace.deliver("claims.csv", rows)
    workspace.deliver("claims (1).csv", rows)
    assert "is a copy of" in workspace.check(expect=3).errors[0]
    assert "future_date" in found(workspace)


def test_a_close_past_the_datas_end_is_pointed_out(workspace):
    workspace.deliver("auto_bi.csv", "origin,12,24\n2023,10,15\n2024,12,\n")
    workspace.configure(TRIANGLE)
    workspace.check("--as-of", "2025-11-30")
    assert not found(workspace)
    workspace.check("--as-of", "2025-12-31")
    assert list(found(workspace)) == ["late_delivery"]


@pytest.mark.parametrize(
    ("every", "as_of", "today", "due"),
    [
        ("month", None, "2026-03-15", "2026-01-31"),
        ("month", None, "2026-03-16", "2026-02-28"),
        ("quarter", None, "2026-01-16", "2025-12-31"),
        ("quarter", "2026-03-31", "2026-04-01", "2026-03-31"),
        ("quarter", "2026-03-30", "2027-01-01", "2025-12-31"),
        ("year", "2026-11-30", "2027-01-01", "2025-12-31"),
    ],
)
def test_the_period_that_is_due(every, as_of, today, due):
    assert str(last_period_due(every, 15, as_of and date.fromisoformat(as_of), date.fromisoformat(today))) == due


def test_a_name_spelt_two_ways_is_pointed_out(workspace):
    names = ["Motor Fleet", "Motor Fleet", "motor fleet", "Motor\N{NO-BREAK SPACE}Fleet", "A+", "A-", "Home"]
    rows = (f"2020-01-{day:02d},5,{name}" for day, name in enumerate(names, 1))
    workspace.deliver("losses.csv", "\n".join(["date,amount,line", *rows]))
    workspace.configure('[datasets.losses]\nkind = "loss_events"\npath = "inbox/losses.csv"\nsegment_by = "line"')
    workspace.check()
    first, second = workspace.findings("check_name = 'spelt_two_ways'")
    assert (first["row_number"], second["row_number"]) == (4, 5)
    assert '"motor fleet" counts apart from "Motor Fleet"' in first["message"]
