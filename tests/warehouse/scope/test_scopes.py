"""Dates, money and missing data, on a ledger whose reserve can be worked out in the head."""

import re

import numpy as np
import pandas as pd
import pytest

CLAIMS = "[datasets.claims]\nkind = 'claim_transactions'\npath = 'inbox/claims.csv'\nsegment_by = 'line'\n"
PREMIUM = "[datasets.premium]\nkind = 'table'\npath = 'inbox/premium.csv'\n"
RESERVING = "[reserving.book]\ndataset = 'claims'\nmethods = 'chain_ladder'\n"
FROM_PREMIUM = """
[reserving.book]
dataset = 'claims'
where = "line = 'motor'"
exposure_dataset = 'premium'
exposure_where = 'true'
segment_by = []
methods = 'bornhuetter_ferguson'
"""
A_MONTH = 15 * 10  # what a month's claims in one line are paid at once, and again a year later


def ledger(until="2024-12-31", since="2021-01"):
    """Each line has 15 claims a month. Each is reserved at 16, paid 10 at once, and paid 10 more a year later."""
    rows = [
        (f"{line}{month}-{day}", line, f"{month}-{day:02}", f"{month + wait}-{day:02}", 10, change)
        for line in ("motor", "home")
        for month in pd.period_range(since, "2024-12", freq="M")
        for day in (*range(1, 28, 2), 28)
        for wait, change in ((0, 6), (12, -6))
    ]
    columns = ["claim_id", "line", "loss_date", "transaction_date", "paid", "reserve_change"]
    return pd.DataFrame(rows, columns=columns).query("transaction_date <= @until")


def deliver(workspace, rows):
    workspace.deliver("claims.csv", rows.to_csv(index=False))


def summary(workspace, segment="motor"):
    sums = ", ".join(f"sum({name}) AS {name}" for name in ("unpaid", "ibnr", "case_reserve", "unexpired"))
    (row,) = workspace.query(
        f"SELECT {sums} FROM latest.reserve_summary WHERE coalesce(segment, 'motor') = '{segment}'"
    )
    return row


def finding(workspace, check):
    return workspace.findings(f"check_name = '{check}'")[0]


def advised(message):
    return re.search(r"empty = \[.*?\]", message)[0]


@pytest.mark.parametrize("measure", ["paid", "incurred"])
@pytest.mark.parametrize("months", [3, 12])
def test_unpaid_and_ibnr_mean_the_same_on_either_measure(workspace, measure, months):
    deliver(workspace, ledger())
    workspace.configure(CLAIMS, RESERVING + f"measure = '{measure}'")
    workspace.run("--as-of", str(pd.Period(f"2024-{months}").end_time.date()))
    assert summary(workspace) == pytest.approx(
        {
            "unpaid": 12 * A_MONTH,
            "case_reserve": 0.6 * 12 * A_MONTH,
            "ibnr": 0.4 * 12 * A_MONTH,
            "unexpired": (12 - months) * 2 * A_MONTH,
        }
    )
    reserve = workspace.value("SELECT reserve FROM latest.reserves WHERE origin IS NULL AND segment = 'motor'")
    assert reserve == pytest.approx(12 * A_MONTH * (1 if measure == "paid" else 0.4))


def test_underwriting_years_earn_over_their_policies_terms(workspace):
    rows = ledger()
    months_in_force = rows["loss_date"].str[-2:].astype(int) % 12
    inception = pd.PeriodIndex(rows["loss_date"], freq="M") - months_in_force.to_numpy()
    deliver(workspace, rows.assign(inception=inception.to_timestamp()))
    workspace.configure(CLAIMS, RESERVING + "origin_basis = 'underwriting'\norigin_date = 'inception'")
    workspace.run()
    shares = workspace.column("SELECT occurred FROM latest.reserve_summary WHERE segment = 'motor' ORDER BY origin")
    assert shares[-3:] == [1, 1, 0.5]


def test_a_seasonal_book_is_told_its_share(workspace):
    rows = ledger(since="2019-01")
    is_winter = rows["loss_date"].str[5:7] <= "03"
    deliver(workspace, rows.assign(paid=np.where(is_winter, 30, 10), reserve_change=0))
    workspace.configure(CLAIMS, RESERVING)
    workspace.run("--as-of", "2024-03-31")
    advice = re.search(r"occurred_share = \{.*\}", finding(workspace, "seasonal_losses")["message"])[0]
    workspace.configure(CLAIMS, RESERVING + advice)
    workspace.run("--as-of", "2024-03-31")
    assert summary(workspace)["unpaid"] == pytest.approx((9 + 3 * 3) * A_MONTH)


def test_a_result_carries_the_date_at_which_its_data_ends(workspace):
    deliver(workspace, ledger("2024-09-30"))
    workspace.configure(CLAIMS, RESERVING)
    workspace.writes_reports = True
    ended = workspace.run("--as-of", "2024-12-31")
    assert workspace.column("SELECT DISTINCT as_of FROM latest.reserves") == ["2024-09-30"]
    assert summary(workspace)["unexpired"] == pytest.approx(3 * 2 * A_MONTH)
    assert "2024-09-30" in ended.out
    assert "2024-09-30" in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("check", "dropped"),
    [
        ("missing_period", "line == 'home' and '2023-04' < transaction_date < '2023-07'"),
        ("segment_ends_early", "line == 'home' and transaction_date > '2024-10'"),
    ],
)
def test_what_was_not_delivered_blocks_its_segment_until_it_is_stated_empty(workspace, check, dropped):
    deliver(workspace, ledger().query(f"not ({dropped})"))
    workspace.configure(CLAIMS, RESERVING)
    workspace.run(expect=3)
    assert workspace.column("SELECT DISTINCT segment FROM latest.reserves") == ["motor"]
    workspace.configure(CLAIMS + advised(finding(workspace, check)["message"]), RESERVING)
    workspace.run()
    assert workspace.value("SELECT count(DISTINCT segment) FROM latest.reserves") == 2


def test_a_segment_that_vanishes_blocks_the_total(workspace):
    pooled = RESERVING + "segment_by = []"
    deliver(workspace, ledger())
    workspace.configure(CLAIMS, pooled)
    workspace.run()
    deliver(workspace, ledger().query("line == 'motor'"))
    workspace.run(expect=3)
    workspace.configure(CLAIMS + advised(finding(workspace, "segment_not_delivered")["message"]), pooled)
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(12 * A_MONTH)


def test_sound_thin_segments_are_seldom_blocked(workspace):
    random = np.random.default_rng(3)
    lines = np.repeat(np.arange(200), random.integers(8, 400, 200))
    lost = pd.Timestamp("2017-01-01") + pd.to_timedelta(random.integers(2922, size=len(lines)), "D")
    claims = pd.DataFrame({"claim_id": range(len(lines)), "line": lines, "loss_date": lost, "paid": 100})
    waits = (pd.to_timedelta(random.exponential(mean, len(lines)).round(), "D") for mean in (60, 400))
    rows = pd.concat(claims.assign(transaction_date=lost + wait) for wait in waits)
    deliver(workspace, rows.query("transaction_date <= '2024-12-31'"))
    workspace.configure(CLAIMS, RESERVING)
    workspace.command("run", "--no-server")
    silences = workspace.findings("check_name IN ('missing_period', 'segment_ends_early', 'transactions_begin_late')")
    assert sum(each["severity"] == "error" for each in silences) <= 1
    assert len(silences) <= 10
    assert workspace.value("SELECT count(DISTINCT segment) FROM latest.triangles") >= 199


def test_a_running_origins_premium_is_not_guessed(workspace):
    deliver(workspace, ledger("2024-06-30"))
    workspace.deliver("premium.csv", "origin,premium\n2021,7200\n2022,7200\n2023,7200\n2024,3600\n")
    workspace.configure(CLAIMS, PREMIUM, FROM_PREMIUM + "expected_loss = 0.5")
    assert 'running_exposure = "to_date"' in workspace.run(expect=1).errors[0]
    workspace.configure(CLAIMS, PREMIUM, FROM_PREMIUM + "expected_loss = 0.5\nrunning_exposure = 'to_date'")
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(12 * A_MONTH)


@pytest.mark.parametrize(
    ("column", "amount", "expected_loss"), [("nep", 7.2, 0.5), ("vehicles", 20, 180), ("vehicles", 7200, 0.5)]
)
def test_only_money_is_converted(workspace, column, amount, expected_loss):
    deliver(workspace, ledger())
    workspace.deliver("premium.csv", f"origin,{column}\n" + "".join(f"{year},{amount}\n" for year in range(2021, 2025)))
    settings = f"exposure = '{column}'\nexpected_loss = {expected_loss}"
    workspace.configure(CLAIMS + "unit = 'ones'", PREMIUM + "unit = 'thousands'", FROM_PREMIUM + settings)
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(12 * A_MONTH)


def test_unlike_currencies_are_added_only_at_a_rate(workspace):
    rows = ledger()
    deliver(workspace, rows.assign(ccy=rows["line"].map({"motor": "EUR", "home": "GBP"})))
    capital = "[capital.all]\nrisks = 'reserving.book'\ncurrency = 'EUR'"
    workspace.configure(CLAIMS, RESERVING, capital)
    assert "in EUR without a rate" in workspace.run(expect=2).errors[0]
    workspace.configure(CLAIMS, RESERVING + "segment_by = []")
    assert "exchange_rates" in workspace.run(expect=3).errors[0]
    workspace.configure(CLAIMS + "currency = 'EUR'\nexchange_rates = { GBP = 1.25 }", RESERVING + "segment_by = []")
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(2.25 * 12 * A_MONTH)


def quarterly_premium(lines=("motor", "home")):
    return "origin,line,premium\n" + "".join(
        f"{quarter},{line},1800\n" for quarter in pd.period_range("2021Q1", "2024Q4", freq="Q") for line in lines
    )


BOTH_FROM_PREMIUM = "[reserving.book]\ndataset = 'claims'\nexposure_dataset = 'premium'\nmethods = 'cape_cod'\n"


@pytest.mark.parametrize(("year", "with_premium"), [("2023", False), ("2024", True)])
def test_a_year_of_claims_that_is_missing_blocks_its_segment(workspace, year, with_premium):
    deliver(workspace, ledger().query(f"not (line == 'home' and '{year}' < loss_date < '{year}-13')"))
    workspace.deliver("premium.csv", quarterly_premium())
    analysis = BOTH_FROM_PREMIUM if with_premium else RESERVING
    workspace.configure(CLAIMS, PREMIUM, analysis)
    workspace.run(expect=3)
    assert workspace.column("SELECT DISTINCT segment FROM latest.reserves") == ["motor"]
    workspace.configure(CLAIMS + advised(finding(workspace, "missing_period")["message"]), PREMIUM, analysis)
    workspace.run()


def test_a_line_without_new_claims_is_warned_of_and_one_that_has_run_off_is_not_blocked(workspace):
    deliver(workspace, ledger().query("not (line == 'home' and loss_date > '2023-07')"))
    workspace.configure(CLAIMS, RESERVING)
    workspace.run()
    assert finding(workspace, "no_new_claims")["segment"] == "home"
    assert summary(workspace, "home")["case_reserve"] == 0


def test_an_empty_period_excuses_no_segment_that_has_rows_in_it(workspace):
    deliver(workspace, ledger().query("not (line == 'motor' and '2024-04' < transaction_date < '2024-07')"))
    workspace.configure(CLAIMS + "empty = { since = 2024 }", RESERVING)
    workspace.run(expect=3)
    assert finding(workspace, "missing_period")["segment"] == "motor"


@pytest.mark.parametrize("again", ["2024Q2,motor,1800", "2024Q2,motor,1900", "2024-05,motor,600", "2024,motor,7200"])
def test_premium_that_is_given_twice_is_not_added_up(workspace, again):
    deliver(workspace, ledger())
    workspace.deliver("premium.csv", quarterly_premium() + again)
    workspace.configure(CLAIMS, PREMIUM, BOTH_FROM_PREMIUM)
    assert "Remove one of them" in workspace.run(expect=1).errors[0]


def test_a_filter_on_line_and_year_together_needs_one_for_the_premium(workspace):
    deliver(workspace, ledger())
    workspace.deliver("premium.csv", quarterly_premium())
    analysis = BOTH_FROM_PREMIUM + "segment_by = []\nwhere = \"line = 'motor' OR year(loss_date) >= 2023\"\n"
    workspace.configure(CLAIMS, PREMIUM, analysis)
    assert "exposure_where" in workspace.run(expect=1).errors[0]
    workspace.configure(CLAIMS, PREMIUM, analysis + "exposure_where = \"line = 'motor' OR origin >= '2023'\"")
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(2 * 12 * A_MONTH)


def test_premium_needs_a_currency_once_the_losses_are_converted(workspace):
    rows = ledger()
    deliver(workspace, rows.assign(ccy=rows["line"].map({"motor": "EUR", "home": "GBP"})))
    workspace.deliver("premium.csv", quarterly_premium())
    workspace.configure(CLAIMS + "currency = 'EUR'\nexchange_rates = { GBP = 2 }", PREMIUM, BOTH_FROM_PREMIUM)
    assert "dataset premium states none" in workspace.run(expect=2).errors[0]


def test_premium_to_date_runs_to_the_valuation_although_the_ledger_ends_earlier(workspace):
    deliver(workspace, ledger("2024-03-31"))
    workspace.deliver("premium.csv", "origin,premium\n2021,7200\n2022,7200\n2023,7200\n2024,3600\n")
    workspace.configure(CLAIMS, PREMIUM, FROM_PREMIUM + "expected_loss = 0.5\nrunning_exposure = 'to_date'")
    workspace.run("--as-of", "2024-06-30")
    assert workspace.value("SELECT premium FROM latest.reserve_summary WHERE origin = '2024'") == pytest.approx(1800)


def test_extracts_that_overlap_within_a_month_lose_nothing(workspace):
    rows = ledger()
    workspace.deliver("claims_1.csv", rows.query("transaction_date <= '2024-02-25'").to_csv(index=False))
    workspace.deliver("claims_2.csv", rows.query("transaction_date >= '2024-02-09'").to_csv(index=False))
    workspace.configure(CLAIMS.replace("claims.csv", "claims_*.csv") + "delivery = 'append'", RESERVING)
    workspace.run()
    assert workspace.value("SELECT count(*) FROM data.claims") == len(rows)


TRIANGLE = "[datasets.claims]\nkind = 'triangle'\npath = 'inbox/claims.csv'\nsegment_by = 'line'\n"


def cells(day="12-31"):
    """Each origin is paid 100, 200, 240 and 250."""
    rows = [
        (line, origin, f"{origin + step}-{day}", paid)
        for line in ("motor", "home")
        for origin in range(2021, 2025)
        for step, paid in enumerate((100, 200, 240, 250)[: 2025 - origin])
    ]
    return pd.DataFrame(rows, columns=["line", "origin", "valuation", "paid"])


@pytest.mark.parametrize("pooled", ["", "segment_by = []"])
def test_a_triangle_that_lacks_its_newest_origin_is_blocked(workspace, pooled):
    deliver(workspace, cells().query("not (line == 'home' and origin == 2024)"))
    workspace.configure(TRIANGLE, RESERVING + pooled)
    (message,) = workspace.run(expect=3).errors
    workspace.configure(TRIANGLE + advised(message), RESERVING + pooled)
    workspace.run()
    assert workspace.value("SELECT sum(unpaid) FROM latest.reserve_summary") == pytest.approx(210 + 60)


@pytest.mark.parametrize("as_of", [(), ("--as-of", "2024-09-15")])
def test_a_triangle_valued_within_a_month_keeps_its_day(workspace, as_of):
    deliver(workspace, cells("09-15"))
    workspace.configure(TRIANGLE, RESERVING)
    workspace.run(*as_of)
    assert workspace.column("SELECT DISTINCT as_of FROM latest.reserves") == ["2024-09-15"]
    assert summary(workspace)["unexpired"] == pytest.approx(250 * 3.5 / 12)


YEARLY_PREMIUM = "origin,premium\n" + "".join(f"{year},7200\n" for year in range(2021, 2025))


def test_a_filter_that_drops_the_running_origin_drops_all_its_premium(workspace):
    deliver(workspace, ledger("2024-09-30"))
    workspace.deliver("premium.csv", YEARLY_PREMIUM)
    earlier = FROM_PREMIUM.replace("'motor'", "'motor' AND year(loss_date) <= 2023")
    workspace.configure(CLAIMS, PREMIUM, earlier + "expected_loss = 0.5")
    workspace.run()
    assert (summary(workspace)["unpaid"], summary(workspace)["unexpired"]) == pytest.approx((3 * A_MONTH, 0))


def test_premium_to_date_is_whole_in_a_rerun_for_an_earlier_year(workspace):
    deliver(workspace, ledger("2024-06-30"))
    workspace.deliver("premium.csv", YEARLY_PREMIUM.replace("2024,7200", "2024,3600"))
    workspace.configure(CLAIMS, PREMIUM, FROM_PREMIUM + "expected_loss = 0.5\nrunning_exposure = 'to_date'")
    workspace.run("--as-of", "2023-06-30")
    assert summary(workspace)["unpaid"] == pytest.approx(12 * A_MONTH)


def test_a_growing_books_premium_to_date_is_not_taken_for_the_whole_years(workspace):
    deliver(workspace, ledger("2024-09-30"))
    workspace.deliver("premium.csv", "origin,premium\n2021,1000\n2022,1300\n2023,1690\n2024,1650\n")
    workspace.configure(CLAIMS, PREMIUM, FROM_PREMIUM)
    assert "running_exposure" in workspace.run(expect=1).errors[0]


def test_dates_that_give_only_a_month_or_a_year(workspace):
    rows = ledger("2024-06-30", since="2019-01")
    deliver(workspace, rows.assign(transaction_date=rows["transaction_date"].str[:7]))
    workspace.configure(CLAIMS, RESERVING)
    workspace.run()
    assert summary(workspace)["unpaid"] == pytest.approx(12 * A_MONTH)
    deliver(workspace, rows.assign(loss_date=rows["loss_date"].str[:4]))
    workspace.run()
    assert not workspace.findings("check_name = 'seasonal_losses'")
    assert "origin_grain" in workspace.run("--set", "reserving.book.origin_grain=quarter", expect=2).errors[0]


def test_policies_that_all_renew_in_january_are_told_their_share(workspace):
    rows = ledger(since="2019-01")
    deliver(workspace, rows.assign(inception=rows["loss_date"].str[:4] + "-01-01"))
    workspace.configure(CLAIMS, RESERVING + "origin_basis = 'underwriting'\norigin_date = 'inception'")
    workspace.run()
    assert "2024 = 1.0" in finding(workspace, "seasonal_losses")["message"]


def test_a_line_that_stops_within_an_origin_is_warned_of(workspace):
    deliver(workspace, ledger().query("not (line == 'home' and loss_date > '2024-04')"))
    workspace.configure(CLAIMS + "empty = { segment = 'home', since = '2024-04' }", RESERVING)
    workspace.run()
    assert finding(workspace, "origin_cut_short")["segment"] == "home"


def test_currencies_that_are_spelt_out_are_not_added_either(workspace):
    rows = ledger()
    deliver(workspace, rows.assign(currency=rows["line"].map({"motor": "Euro", "home": "US Dollar"})))
    workspace.configure(CLAIMS + "currency = 'EUR'", RESERVING + "segment_by = []")
    assert 'EURO = "...", "US DOLLAR" = "..."' in workspace.run(expect=3).errors[0]


@pytest.mark.parametrize("empty", ["{ until = '2015-06' }", "{ segment = 'home' }"])
def test_a_time_stated_empty_from_the_start_suits_a_fiscal_year(workspace, empty):
    deliver(workspace, ledger())
    workspace.configure(CLAIMS + f"empty = {empty}", RESERVING + "year_end = 6")
    workspace.run()
    assert not workspace.findings("check_name = 'origin_cut_short'")
