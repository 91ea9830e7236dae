import csv
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tasks.analyses.delinquency.tables import CLAIM_RATES, FATES
from tests.tasks.delinquency.books import BOOK, EXAMPLE, HISTORY, MASTER, analysed, history, month

MONTHS = dict(zip(["Jan-06", "Feb-06", "Mar-06", "Apr-06", "May-06", "Jun-06"], range(1, 7), strict=True))
BEHIND = {"30": 1, "60": 2, "90": 3, "120": 4, "FCL": 100}


def table_4():
    rows = csv.DictReader(EXAMPLE.with_name("mortgage_example_fates.csv").read_text().splitlines())
    return sorted(
        (row["loan_id"], f"2006-{MONTHS[row['month']]:02d}-01", row["status"], int(row["trip"]), fate)
        for row in rows
        if row["delinquent"] == "1"
        for fate in ["cure" if row["cure"] == "1" else "claim" if row["claim"] == "1" else "open"]
    )


def fates_in(workspace):
    rows = workspace.query("SELECT loan_id, month, status, trip, fate FROM latest.delinquency_fates ORDER BY ALL")
    return [tuple(row.values()) for row in rows]


def trips_of(workspace, *sections, **options):
    """Each loan's trips, as 'fate fate'."""
    workspace.configure(*sections)
    rows = analysed(workspace.root, steps=["fates"], **options).rows(FATES)
    trips = {(row["loan_id"], row["trip"]): row["fate"] for row in rows}
    return {loan: " ".join(fate for (other, _), fate in trips.items() if other == loan) for loan, _ in trips}


def test_the_papers_tables_4_and_5_with_the_least_settings(workspace):
    workspace.writes_reports = True
    workspace.configure(HISTORY, BOOK)
    workspace.deliver("months.csv", EXAMPLE.read_text())
    workspace.run()
    assert fates_in(workspace) == table_4()
    march = workspace.query(
        "SELECT status, delinquent, cures, claims, claim_rate, max_claim_rate FROM latest.claim_rates "
        "WHERE cohort = '2006-03-01' ORDER BY try_cast(status AS INT)"
    )
    assert [tuple(row.values()) for row in march] == [
        ("30", 3, 1, 1, 0.5, 2 / 3),
        ("60", 1, 1, 0, 0.0, 0.0),
        ("90", 0, 0, 0, None, None),
        ("120", 1, 0, 1, 1.0, 1.0),
        ("FCL", 0, 0, 0, None, None),
    ]
    assert workspace.findings("severity <> 'info'") == []
    assert sorted(workspace.column("SELECT item FROM latest.refusals")) == ["claim rates", "reserve"]
    assert "Claim rate by cohort" in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")


def test_the_papers_other_layout_gives_the_same_and_says_what_it_assumed(workspace):
    workspace.configure(HISTORY, BOOK)
    workspace.deliver("months.csv", "".join(r for r in EXAMPLE.read_text().splitlines(True) if not r.endswith(",0\n")))
    workspace.run()
    assert fates_in(workspace) == table_4()
    assert [row["check_name"] for row in workspace.findings("severity = 'warning'")] == ["assumed_layout"]


def test_only_what_was_known_at_the_date_counts(workspace):
    workspace.deliver("months.csv", EXAMPLE.read_text())
    trips = trips_of(workspace, HISTORY, BOOK, as_of=date(2006, 4, 30))
    assert trips == {"1": "cure", "2": "open", "3": "open", "4": "cure open", "5": "open"}


def test_where_and_bands_come_after_the_trips_are_cut(workspace):
    workspace.deliver("months.csv", EXAMPLE.read_text())
    workspace.deliver("loans.csv", "loan_id,ltv\n1,80\n2,80.5\n3,97\n4,90\n")
    book = BOOK + "loans = 'loans'\nwhere = \"status = '30'\"\nsegment_by = 'ltv'\nbands = { ltv = [80, 90] }"
    workspace.configure(HISTORY, MASTER, book)
    rows = analysed(workspace.root, steps=["fates"]).rows(CLAIM_RATES, "WHERE cohort IN ('2006-03-01', '2006-04-01')")
    assert [(row["segment"], row["cohort"].month, row["delinquent"], row["cures"], row["claims"]) for row in rows] == [
        ("(blank)", 4, 1, 1, 0),
        ("80-90", 3, 2, 0, 1),
        ("80-90", 4, 1, 0, 0),
        ("<=80", 3, 1, 1, 0),
    ]


def test_the_master_file_may_say_how_a_loan_ended(workspace):
    workspace.deliver(
        "months.csv", history(a="30 60 . .", b="30 60 . .", c="30 60 90 .", d="30 . . .", e="30 30 30 30")
    )
    master = "a,claim,2001-03-20\nb,repaid,2001-03-05\nc,claim,2001-03-31\nd,claim,2001-04-02\ne,claim,2001-05-01\n"
    workspace.deliver("loans.csv", "loan_id,why,ended\n" + master)
    endings = "endings = { column = 'why', month = 'ended', claim = 'claim', paid_off = 'repaid' }"
    trips = trips_of(workspace, HISTORY + endings, MASTER, BOOK + "loans = 'loans'")
    assert trips == {"a": "claim", "b": "cure", "c": "claim", "d": "unknown", "e": "open"}


def test_a_master_files_ending_keeps_to_its_segment_and_to_the_historys_amounts(workspace):
    rows = "x,1,2001-01,90,\nx,1,2001-02,120,70\ny,1,2001-01,30,\ny,1,2001-02,0,\n"
    workspace.deliver("months.csv", "firm,loan_id,month,status,claim_amount\n" + rows)
    workspace.deliver("loans.csv", "firm,loan_id,why,ended\nx,1,C,2001-02-20\ny,1,,\n")
    by_firm, endings = "segment_by = 'firm'\n", "endings = { column = 'why', month = 'ended', claim = 'C' }"
    workspace.configure(HISTORY + by_firm + endings, MASTER + by_firm, BOOK)
    fates = analysed(workspace.root, steps=["fates"]).rows(FATES)
    assert [(r["segment"], r["fate"], r["claim_amount"]) for r in fates] == [("x", "claim", 70), ("y", "cure", None)]


def plain_fates(rows, reported, last, all_loans):
    """One loan's {month: status}, walked a month at a time."""
    arrears = {at: BEHIND[status] for at, status in rows.items() if status in BEHIND}
    claim = min((at for at, status in rows.items() if status == "CLM"), default=None)
    trip = 0
    for at in sorted(arrears):
        if claim is not None and at > claim:
            return
        trip += at - 1 not in arrears
        end = at
        while end + 1 in arrears:
            end += 1
        if end + 1 in rows:
            fate = {"0": "cure", "PIF": "cure", "CAN": "cure", "CLM": "claim", "XX": "unknown"}[rows[end + 1]]
        elif end == last:
            fate = "open"
        elif all_loans or end + 1 not in reported:
            fate = "unknown"
        else:
            back = min((later for later in rows if later > end and (later in arrears or later == claim)), default=None)
            cured = back is None or arrears.get(back, 100) <= back - end - 1
            fate = "cure" if cured else "unknown"
        yield month(at), rows[at], trip, fate


STATUSES = st.sampled_from(["0", "0", "30", "30", "30", "60", "60", "90", "120", "FCL", "CLM", "PIF", "CAN", "XX", "."])
SERVICERS = st.tuples(
    st.lists(st.lists(STATUSES, max_size=12), min_size=6, max_size=20), st.sets(st.integers(0, 11), max_size=2)
)


@pytest.mark.parametrize("layout", ["all_loans", "delinquent_only"])
@settings(max_examples=10, suppress_health_check=list(HealthCheck))
@given(servicers=st.lists(SERVICERS, min_size=2, max_size=4), as_of=st.integers(4, 12), random=st.randoms())
def test_the_sql_agrees_with_a_plain_loop(workspace, layout, servicers, as_of, random):
    absent = {".", "0"} if layout == "delinquent_only" else {"."}
    rows = [("first", "z", 0, "30")] + [
        (f"s{place}", f"n{loan}", at, status)
        for place, (loans, missing) in enumerate(servicers)
        for loan, statuses in enumerate(loans)
        for at, status in enumerate(statuses)
        if status not in absent and at not in missing
    ]
    random.shuffle(rows)
    workspace.deliver(
        "months.csv", "part,loan_id,month,status\n" + "".join(f"{p},{n},{month(m)},{s}\n" for p, n, m, s in rows)
    )
    workspace.configure(HISTORY + f"segment_by = 'part'\nlayout = '{layout}'\nstatuses.unknown = 'XX'", BOOK)
    found = analysed(workspace.root, steps=["fates"], as_of=date.fromisoformat(f"{month(as_of)}-28")).rows(FATES)

    known = [row for row in rows if row[2] <= as_of]
    expected = [
        (part, loan, *fate)
        for part, loan in {row[:2] for row in known}
        for fate in plain_fates(
            {at: status for *key, at, status in known if key == [part, loan]},
            {row[2] for row in known if row[0] == part},
            max(row[2] for row in known),
            layout == "all_loans",
        )
    ]
    given_back = [(r["segment"], r["loan_id"], f"{r['month']:%Y-%m}", r["status"], r["trip"], r["fate"]) for r in found]
    assert sorted(given_back) == sorted(expected)
