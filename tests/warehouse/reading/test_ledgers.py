from datetime import date, timedelta

import pytest

from warehouse.reading.problems import Unreadable
from warehouse.reading.synonyms import suggest_columns

KIND = "claim_transactions"
RUN = """claim_id,loss_date,transaction_date,paid,Total incurred,line
A,2022-03-01,2022-12-31,10,50,motor
B,2022-04-01,2022-12-31,5,25,motor
A,2022-03-02,2023-12-31,30,45,home
C,2023-04-01,2023-12-31,1,1,motor
"""
PAYMENTS = "claim_id,transaction_date,paid\nA,2022-06-30,10\nB,2022-07-30,20\n"


def monthly_ledger(*histories):
    rows = (
        f"{claim},2020-01-01,2021-{month:02}-28,{paid}\n"
        for claim, history in enumerate(histories)
        for month, paid in enumerate(history, 1)
    )
    return "claim_id,loss_date,transaction_date,paid\n" + "".join(rows)


def test_synonyms_are_found_in_any_spelling_and_each_heading_once():
    headings = ["Claim #", "Date of Loss", "Date", "Amount paid (EUR)", "Amount", "Status"]
    meant = {
        "claim_id": "Claim #",
        "loss_date": "Date of Loss",
        "transaction_date": "Date",
        "paid": "Amount paid (EUR)",
    }
    assert suggest_columns(KIND, headings) == meant
    assert suggest_columns("triangle", ["AccidentYear", "age", "DevLag"]) == {"origin": "AccidentYear"}
    assert suggest_columns("table", headings) == {}


def test_a_claim_that_changes_its_date_and_segment_is_paid_once(read):
    found = read(RUN, kind=KIND, cumulative=True, segment_by="line", dropped_claims="unchanged")
    own = [(row["loss_date"], row["line"], row["paid"], row["reserve_change"]) for row in found.rows[::2]]
    assert own == [(date(2022, 3, 2), "home", 10, 40), (date(2022, 3, 2), "home", 20, -25)]


@pytest.mark.parametrize(("dropped", "held"), [("closed", 15), ("unchanged", 35)])
def test_a_claim_that_drops_out_keeps_what_was_paid(read, dropped, held):
    found = read(RUN, kind=KIND, cumulative=True, dropped_claims=dropped)
    assert (sum(found.column("paid")), sum(found.column("reserve_change"))) == (36, held)


def test_annuities_are_payments(read):
    histories = [[100] * 12, [200] * 6 + [206] * 6, [50] * 5] * 5
    assert sum(read(monthly_ledger(*histories), kind=KIND).column("paid")) == sum(map(sum, histories))


def test_a_part_payment_and_a_settlement_are_payments_but_a_running_total_is_doubted(read):
    def ledger(*amounts):
        days = [(claim, n, date(2021, 1, 1) + timedelta(claim + 40 * n)) for claim in range(50) for n in range(3)]
        rows = (f"{claim},2020-01-01,{day},{amounts[n]}\n" for claim, n, day in days)
        return "claim_id,loss_date,transaction_date,paid\n" + "".join(rows)

    assert sum(read(ledger(0, 30, 70), kind=KIND).column("paid")) == 5000
    with pytest.raises(Unreadable, match="total to date"):
        read(ledger(10, 30, 70), kind=KIND)


def test_amounts_that_only_rise_and_then_end_may_be_either(read):
    with pytest.raises(Unreadable, match=r"cumulative = true.*cumulative = false"):
        read(monthly_ledger(*[[40, 100, 100, 100], [40, 100, 100]] * 8), kind=KIND)


def test_a_large_loss_run_is_judged_by_whole_histories(read):
    rows = (f"{claim},2020-01-01,{2020 + n}-12-31,{min(n + 1, 2)}\n" for n in range(3) for claim in range(55_000))
    assert sum(read("claim_id,loss_date,transaction_date,paid\n" + "".join(rows), kind=KIND).column("paid")) == 110_000


@pytest.mark.parametrize(
    ("files", "says"),
    [
        (
            (PAYMENTS, "claim_id,loss_date\nA,2022-01-01\n"),
            'a.csv row 3: claim "B" is not in b.csv.*like it: 1, for 20',
        ),
        ((PAYMENTS, "claim_id,loss_date\nA,2022-01-01\nB,2022-01-01\nA,2022-01-02\n"), "claim A is listed twice"),
        ((RUN, "claim_id,loss_date,when,sum\nA,2022-01-01,2022-02-01,5\n"), 'b.csv: there is no column "transaction_d'),
        ((RUN, "loss_date,transaction_date,paid\n2022-01-01,2022-02-01,5\n"), 'b.csv: there is no column "claim_id"'),
    ],
)
def test_files_that_do_not_make_one_ledger_stop(read, files, says):
    with pytest.raises(Unreadable, match=says):
        read(*files, kind=KIND)


def test_a_list_of_claims_adds_no_money_and_no_status(read):
    claims = "claim_id,loss_date,paid,status\nA,2022-01-01,10,closed\nB,2022-01-01,20,open\nC,2022-12-01,0,open\n"
    found = read(claims, PAYMENTS, kind=KIND)
    assert found.column("paid") == [10, 20]
    assert found.column("status_of_claim") == ["closed", "open"]
    assert found.set_aside[-1]["reason"] == "claim with no payment"


def test_only_a_row_without_money_may_lack_its_date(read):
    ledger = """claim_id,loss_date,report_date,transaction_date,paid,reserve_change
A,2022-01-01,2022-01-05,2022-03-01,10,0
B,2022-01-01,2022-01-06,,,
C,2022-01-01,2022-01-07,,0,500
D,2022-01-01,2022-01-07,,5,0
E,2022-01-01,,,0,500
F,2022-01-01,2022-01-07,soon,0,0
"""
    days = [date(2022, 3, 1), date(2022, 3, 1), date(2022, 1, 7), None, None, None]
    assert read(ledger, kind=KIND).column("transaction_date") == days


def test_a_triangle_by_claim_carries_a_claim_that_drops_out(read):
    table = "Claim No,origin,age,paid\nA,2022,12,10\nB,2022,12,5\nA,2022,24,30\nC,2023,12,7\n"
    assert sorted(read(table, kind="triangle").column("paid")) == [7, 15, 35]
    assert sorted(read(table, kind="triangle", cumulative=False).column("paid")) == [7, 15, 45]


@pytest.mark.parametrize(
    "headings",
    [
        "2024-01,2024-02,bal_2024_01,bal_2024_02,",
        "Status Jan-24,Status Feb-24,Balance Jan-24,Balance Feb-24,",
        "202401 DPD,202402 DPD,UPB202401,UPB202402,",
        "31/01/2024,29/02/2024,balance 31/01/2024,balance 29/02/2024,",
    ],
)
def test_a_loan_history_with_a_column_a_month(read, headings):
    columns = {"balance": "bal"} if "bal_" in headings else {}
    found = read(f"loan_id,{headings}region\nA,0,30,9,8,N\nB,,0,,7,S\n", kind="loan_status", columns=columns)
    rows = [(row["loan_id"], row["month"].month, row["status"], row["balance"], row["region"]) for row in found.rows]
    assert rows == [("A", 1, "0", 9, "N"), ("A", 2, "30", 8, "N"), ("B", 2, "0", 7, "S")]
    assert "a column for each month" in found.files[0]["format"]
