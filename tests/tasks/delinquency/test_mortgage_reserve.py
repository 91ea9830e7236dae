"""One synthetic book whose probabilities are known, from its rows to the risk that capital adds up."""

from collections import Counter
from datetime import date

import numpy as np
import pytest

from deployments.demo.synthetic_loans import CLAIM, CODES, roll, true_claim_rates
from tasks.analyses.delinquency import ANALYSIS, tables
from tasks.analyses.delinquency.book import Followed
from tasks.machinery.risk import Draw
from tests.tasks.delinquency.books import BOOK, HISTORY, MASTER, analysed, delinquent_rows, month, written
from warehouse.tables import FINDINGS, REFUSALS

LOANS, MONTHS = 12_000, 40
BALANCE = 100_000 + 1000 * (np.arange(LOANS) % 50)
REGION = np.where(np.arange(LOANS) % 2, "N", "S")
LTV = np.where(np.arange(LOANS) % 40 == 0, 97, 85)
SETTINGS = (
    f"{HISTORY}layout = 'delinquent_only'\n{MASTER}coverage_in_percent = true\n"
    f"{BOOK}dimensions = 'ltv'\nbands.ltv = [90]\nbacktests = [18]\nunreported = 0.1\n"
)


def amounts(loan, state):
    """A claim is 1.1 times the covered quarter of the balance, and a tenth of it is recovered."""
    claim = 1.1 * BALANCE[loan] / 4
    return f",{BALANCE[loan]}" + (f",{claim:.2f},{claim / 10:.2f}" if state == CLAIM else ",,")


@pytest.fixture(scope="module")
def states():
    return roll(LOANS, MONTHS, seed=11)


@pytest.fixture(scope="module")
def root(tmp_path_factory, states):
    master = "".join(f"{loan},25,{LTV[loan]},{REGION[loan]}\n" for loan in range(LOANS))
    months = delinquent_rows(states, ",balance,claim_amount,recovery", amounts)
    return written(
        tmp_path_factory.mktemp("book"), SETTINGS, months=months, loans="loan_id,coverage,ltv,region\n" + master
    )


@pytest.fixture(scope="module")
def book(root):
    return analysed(root)


@pytest.fixture(scope="module")
def regions(root):
    return analysed(root, overrides=["delinquency.book.segment_by='region'", "delinquency.book.backtests=[]"])


def total(results):
    return results.rows(tables.RESERVES, "WHERE status IS NULL")[0]


def behind(states):
    return (states > 0) & (states < CLAIM)


def test_the_estimates_recover_the_truth_and_the_resolved_rate_falls_short(book):
    truth = true_claim_rates()
    factors = {row["status"]: row for row in book.rows(tables.CLAIM_FACTORS, "WHERE cell IS NULL")}
    assert list(factors) == list(truth)
    for status, row in factors.items():
        assert abs(row["claim_rate"] - truth[status]) < 3 * row["std_error"] < truth[status] / 4
    assert factors["30"]["resolved_rate"] < truth["30"] - 3 * factors["30"]["std_error"]

    young = f"WHERE status = '30' AND cohort >= '{month(MONTHS - 6)}-01'"
    assert book.frame(tables.CLAIM_RATES, young)["claim_rate"].mean() < 0.02
    assert book.frame(tables.COHORT_ESTIMATES, young)["claim_rate"].mean() == pytest.approx(truth["30"], abs=0.03)


def test_roll_rates_count_each_move(book, states):
    start = behind(states[:-1])
    names = np.array(["cure", *CODES[1:CLAIM], "claim"])
    moves = Counter(zip(CODES[states[:-1][start]], names[states[1:][start]], strict=True))
    stored = book.frame(tables.ROLL_RATES)
    assert stored.groupby(["status", "next_status"])["loans"].sum().to_dict() == moves
    assert stored.groupby(["cohort", "status"])["roll_rate"].sum().to_numpy() == pytest.approx(1)


def test_the_thin_band_borrows_and_says_so(book, states):
    factors = book.frame(tables.CLAIM_FACTORS, "WHERE status = '90' AND cell IS NOT NULL").set_index("cell")
    assert factors["borrowed_from"].dropna().to_dict() == {">90": "all loans"}
    assert book.rows(FINDINGS, "WHERE check_name = 'thin_cells'")
    assert (
        book.frame(tables.CELL_CLAIM_RATES, "WHERE cell = '>90'")["delinquent"].sum()
        == behind(states)[:, LTV > 90].sum()
    )


def test_the_reserve_is_the_inventory_times_rate_times_severity_and_the_unreported(book, states):
    rates = {(row["cell"], row["status"]): row["claim_rate"] for row in book.rows(tables.CLAIM_FACTORS)}
    by_status = Counter()
    for loan in np.flatnonzero(behind(states[-1])):
        status = CODES[states[-1, loan]]
        by_status[status] += BALANCE[loan] / 4 * rates[">90" if LTV[loan] > 90 else "<=90", status] * 1.1 * 0.9
    reported = by_status.total()
    lines = {row["status"]: row["reserve"] for row in book.rows(tables.RESERVES)}
    assert lines == pytest.approx({**by_status, "unreported": reported / 10, None: 1.1 * reported})
    assert book.frame(tables.INVENTORY)["reserve"].sum() == pytest.approx(reported)
    assert book.rows(REFUSALS) == []


def test_the_roll_forward_opens_at_last_months_reserve_and_adds_up(root, book, states):
    steps = book.frame(tables.ROLL_FORWARD).set_index("step")
    last_month = analysed(root, as_of=date.fromisoformat(f"{month(MONTHS - 2)}-28"))
    assert steps["amount"]["opening"] == pytest.approx(total(last_month)["reserve"])
    assert steps["amount"].iloc[:-1].sum() == pytest.approx(steps["amount"]["closing"])
    assert steps["amount"]["closing"] == pytest.approx(total(book)["reserve"])
    was, now = states[-2:]
    moved = [-(now == CLAIM).sum(), -(behind(was) & (now == 0)).sum(), (behind(now) & (was == 0)).sum()]
    assert steps["loans"][["claims", "cures", "new"]].tolist() == moved
    assert steps["paid"]["claims"] == pytest.approx(BALANCE[now == CLAIM].sum() / 4 * 0.99)


def test_the_back_test_uses_what_was_known_then(root, book, states):
    tests = {row["basis"]: row for row in book.rows(tables.BACKTESTS)}
    then = analysed(root, as_of=date.fromisoformat(f"{month(MONTHS - 19)}-28")).frame(tables.INVENTORY)
    assert tests["estimated"]["expected_claims"] == pytest.approx(then["claim_rate"].sum())
    assert tests["estimated"]["reserve"] == pytest.approx(then["reserve"].sum())
    since = states[-19:, behind(states[-19])]
    assert tests["estimated"]["claims"] == ((since == CLAIM) & np.logical_and.accumulate(since > 0)).sum()
    assert abs(tests["estimated"]["z_score"]) < 3 < tests["resolved"]["z_score"]


def test_a_segment_among_others_gives_what_it_gives_alone(root, regions):
    alone = analysed(root, overrides=["delinquency.book.where=\"region = 'S'\"", "delinquency.book.backtests=[]"])
    (south,) = regions.rows(tables.RESERVES, "WHERE segment = 'S' AND status IS NULL")
    assert south | {"segment": None} == pytest.approx(total(alone))


def test_a_trip_is_followed_through_the_months_that_where_leaves_out(root, book, states):
    """Many insurers reserve from two payments behind."""
    deep = analysed(root, overrides=["delinquency.book.where=\"status <> '30'\""])
    assert deep.rows(tables.ROLL_RATES) == book.rows(tables.ROLL_RATES, "WHERE status <> '30'")
    rates = [each.frame(tables.CLAIM_FACTORS, "WHERE status <> '30'")["claim_rate"] for each in (deep, book)]
    assert rates[0].tolist() == pytest.approx(rates[1].tolist(), abs=0.002)
    assert deep.rows(REFUSALS) == []
    steps = deep.frame(tables.ROLL_FORWARD).set_index("step")
    was, now = states[-2:]
    assert steps["loans"][["lost", "transfers"]].tolist() == [0, -((was > 1) & (now == 1)).sum()]
    assert steps["amount"].iloc[:-1].sum() == pytest.approx(total(deep)["reserve"])


def test_a_where_that_drops_the_last_month_does_not_release_the_reserve(root, book):
    early = analysed(root, overrides=[f"delinquency.book.where=\"month < '{book.read(Followed).months[-1]}'\""])
    assert early.rows(tables.RESERVES) == []
    assert "where picks by month" in early.refused("reserve")[0]["reason"]


def steady(last_month):
    """Each month 20 loans fall behind for three months, and then half claim. `last_month` alters the final rows."""
    rows = [
        (f"{at}-{n}", at + step, status, "a")
        for at in range(8)
        for n in range(20)
        for step, status in enumerate(["30", "60", "90", "CLM" if n % 2 else "0"])
        if at + step < 8
    ]
    rows = [row for row in rows if row[1] < 7] + last_month([row for row in rows if row[1] == 7])
    return "loan_id,month,status,desk\n" + "".join(f"{n},{month(at)},{status},{desk}\n" for n, at, status, desk in rows)


STEADY = f"{HISTORY}{BOOK}severity = 1000\nsegment_by = 'desk'"


def test_a_loan_that_changes_segment_is_a_transfer_and_a_closed_thin_segment_holds_nothing(tmp_path):
    months = steady(lambda rows: [(n, at, status, "b" if n == "5-0" else desk) for n, at, status, desk in rows])
    months += "".join(f"b{n},{month(0)},90,b\nb{n},{month(1)},{'CLM' if n % 2 else 0},b\n" for n in range(30))
    results = analysed(written(tmp_path, STEADY, months=f"{months}c,{month(0)},30,c\nc,{month(1)},0,c\n"))
    moved = results.rows(tables.ROLL_FORWARD, "WHERE step IN ('lost', 'transfers', 'new') AND loans <> 0")
    assert [(row["segment"], row["step"], row["loans"], row["amount"]) for row in moved] == [
        ("a", "transfers", -1, pytest.approx(-500)),
        ("a", "new", 20, pytest.approx(10_000)),
        ("b", "transfers", 1, pytest.approx(500)),
    ]
    assert results.frame(tables.RESERVES, "WHERE segment = 'c'")["reserve"].tolist() == [0]
    assert results.rows(tables.QUANTILES, "WHERE whole_book")


@pytest.mark.parametrize("last_month", [lambda rows: rows[-5:], lambda rows: [*rows, ("typo", 120, "30", "a")]])
def test_a_last_month_that_loses_most_of_the_inventory_is_refused(tmp_path, last_month):
    results = analysed(written(tmp_path, STEADY, months=steady(last_month)))
    assert results.rows(tables.RESERVES) == []
    assert "60 of the 60 loans" in results.refused("reserve")[0]["reason"]


def test_loans_listed_again_after_a_missing_month_are_not_priced_as_lost(tmp_path):
    months = "".join(row for row in steady(list).splitlines(True) if month(6) not in row)
    results = analysed(written(tmp_path, STEADY, months=months), as_of=date(2001, 8, 15))
    assert total(results)["reserve"] == pytest.approx(30_000)
    (lost,) = results.rows(FINDINGS, "WHERE check_name = 'lost_from_inventory'")
    assert (lost["message"][:8], lost["impact"]) == ("40 loans", None)
    assert "--as-of 2001-07-31" in results.rows(FINDINGS, "WHERE check_name = 'mid_month'")[0]["message"]


def test_capitals_risk_is_the_stored_distribution_less_the_reserve(regions):
    losses = sum(risk.losses for risk in ANALYSIS.risk(regions, Draw(regions.settings.simulations, "ultimate", None)))
    held = regions.frame(tables.RESERVES, "WHERE status IS NULL")["reserve"].sum()
    assert abs(losses.mean()) < 3 * losses.std() / np.sqrt(len(losses))
    worst = regions.frame(tables.QUANTILES, "WHERE level = 0.995").set_index("whole_book")["reserve"]
    assert np.quantile(losses, 0.995, method="inverted_cdf") + held == pytest.approx(worst[True])
    assert 0.95 * worst[False].sum() < worst[True] < worst[False].sum()  # the shock leaves little to diversify


def test_late_notices_measure_the_unreported(tmp_path):
    """Each month 10 loans are first listed two payments behind, so 10 are always waiting. Half of them claim."""
    rows = [
        f"{kind}{at}-{n},{month(at + step)},{status}\n"
        for at in range(20)
        for n in range(10)
        for kind, trip in (("prompt", ["30"]), ("late", ["60", "CLM"] if n % 2 else ["60"]))
        for step, status in enumerate(trip)
        if at + step < 20
    ]
    settings = f"{HISTORY}layout = 'delinquent_only'\n{BOOK}severity = 1000\nbacktests = []"
    results = analysed(written(tmp_path, settings, months="loan_id,month,status\n" + "".join(rows)))
    (line,) = results.rows(tables.RESERVES, "WHERE status = 'unreported'")
    assert (line["loans"], line["reserve"]) == pytest.approx((10, 5000))


def test_the_close_adds_it_to_capital_and_refuses_a_loan_whose_cover_is_unknown(workspace):
    states = roll(1500, 30, seed=12)
    workspace.configure(
        HISTORY + "layout = 'delinquent_only'", MASTER, BOOK, "[capital.all]\nrisks = ['delinquency.book']"
    )
    workspace.deliver("months.csv", delinquent_rows(states, ",balance", lambda *_: ",1000"))
    master = [f"{loan},0.25,200\n" for loan in range(1500)]
    workspace.deliver("loans.csv", "loan_id,coverage,claim_amount\n" + "".join(master))
    workspace.writes_reports = True
    workspace.run()
    held = workspace.query("FROM latest.delinquency_reserves WHERE status IS NULL")[0]
    assert held["severity"] == pytest.approx(0.8)
    worst = workspace.value("SELECT reserve FROM latest.delinquency_quantiles WHERE level = 0.995")
    capital = workspace.value("SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'")
    assert capital == pytest.approx(worst - held["reserve"], rel=0.05)
    assert "The reserve since the month before" in (workspace.root / "reports/latest/report.html").read_text("utf-8")

    del master[lost := int(behind(states[-1]).argmax())]
    workspace.deliver("loans.csv", "loan_id,coverage,claim_amount\n" + "".join(master))
    results = analysed(workspace.root)
    assert results.rows(tables.RESERVES) == []
    with pytest.raises(ValueError, match=f"such as {lost}, have no balance or no coverage"):
        list(ANALYSIS.risk(results, Draw(100, "ultimate", None)))
