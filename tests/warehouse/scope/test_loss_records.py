"""The time that a list of losses covers, and the tables that go with it."""

import re

import numpy as np
import pandas as pd
import pytest

from tasks.run import Run
from warehouse.database import connect
from warehouse.dataset import Dataset
from warehouse.scope.opening import Scopes

LOSSES = "[datasets.losses]\nkind = 'loss_events'\npath = 'inbox/losses.csv'\n"
SIZES = "[datasets.sizes]\nkind = 'exposures'\npath = 'inbox/sizes.csv'\nsegment_by = 'line'\n"
MODEL = """
[loss_models.book]
dataset = "losses"
families = "lognormal"
replicates = 0
forecasts = 0
trim = 0
simulations = 4000
"""
SCALED = "scaling = { exposures = 'sizes', size = 'staff', target = { staff = 300 } }\n"


@pytest.fixture
def losses():
    """Lines a and b each have a loss every week of 2016 to 2023, among twelve firms."""
    days = np.tile(pd.date_range("2016-01-03", "2023-12-31", freq="W"), 2)
    random = np.random.default_rng(2)
    rows = pd.DataFrame({"date": days, "line": np.repeat(["a", "b"], len(days) // 2)})
    return rows.assign(amount=random.lognormal(8, 1, len(days)).round(), firm=random.integers(12, size=len(days)))


def deliver(workspace, rows, name="losses.csv"):
    workspace.deliver(name, rows.to_csv(index=False))


def sizes():
    keys = pd.MultiIndex.from_product([range(12), range(2016, 2024), ["a", "b"]], names=["firm", "period", "line"])
    return keys.to_frame(index=False).assign(staff=lambda rows: 200 + 20 * rows["firm"])


def rate(workspace):
    return workspace.value("SELECT rate FROM latest.frequency_fits")


@pytest.mark.parametrize(("kept", "empty"), [("date < '2021'", "since = 2021"), ("date >= '2019'", "until = 2018")])
def test_a_time_stated_empty_counts_for_the_line_that_a_filter_picks(workspace, losses, kept, empty):
    rows = losses.query(f"line == 'a' or {kept}")
    deliver(workspace, rows)
    workspace.configure(LOSSES + f"empty = {{ segment = 'b', {empty} }}", MODEL + "where = \"line = 'b'\"")
    workspace.run("--as-of", "2023-12-31")
    assert rate(workspace) == pytest.approx((rows["line"] == "b").sum() / 8)


def test_a_stated_window_does_not_outlast_the_delivery(workspace, losses):
    deliver(workspace, losses.query("date < '2022-07'"))
    workspace.configure(LOSSES, MODEL + "observed_to = 2023-12-31")
    assert "no loss after 2022-06-26" in workspace.run(expect=3).errors[0]


def test_a_filter_on_the_amount_is_not_taken_for_a_threshold(workspace, losses):
    deliver(workspace, losses)
    workspace.configure(LOSSES, MODEL + "threshold = 1000\nwhere = 'amount > 500'")
    workspace.run()
    assert not workspace.findings("check_name = 'where_cuts_amounts'")
    workspace.run("--set", "loss_models.book.where=amount > 3000", "--publish")
    assert workspace.findings("check_name = 'where_cuts_amounts'")


@pytest.mark.parametrize("pooled", ["", "segment_by = []"])
def test_a_segment_with_exposure_and_no_losses_is_blocked(workspace, losses, pooled):
    deliver(workspace, losses.query("line == 'a'"))
    deliver(workspace, sizes(), "sizes.csv")
    workspace.configure(LOSSES + "segment_by = 'line'", SIZES, MODEL + SCALED + pooled)
    (message,) = workspace.run(expect=3).errors
    assert re.search(r"b has exposure .* no row in dataset losses", message)


def test_a_sources_rate_leaves_a_segment_in_its_own_currency_alone(workspace, losses):
    deliver(workspace, losses.assign(ccy=losses["line"].map({"a": "EUR", "b": "USD"})))
    deliver(workspace, losses[["date", "amount"]], "others.csv")
    others = "[datasets.others]\nkind = 'loss_events'\npath = 'inbox/others.csv'\ncurrency = 'EUR'"
    source = "sources = [{ dataset = 'others', segment_by = [], exchange_rate = 2 }]"
    workspace.configure(LOSSES + "segment_by = 'line'", others, MODEL + source)
    workspace.run()
    totals = "SELECT sum(amount) FROM latest.fitted_losses WHERE source = 'others' GROUP BY segment ORDER BY segment"
    assert workspace.column(totals) == pytest.approx(losses["amount"].sum() * np.array([1, 2]))


def test_a_number_among_several_currencies_needs_a_role(workspace, losses):
    deliver(workspace, losses.assign(ccy=losses["line"].map({"a": "EUR", "b": "USD"})))
    table = LOSSES.replace("loss_events", "table") + "currency = 'EUR'\nexchange_rates = { USD = 0.5 }\n"
    profiles = "[portfolio.book]\ndataset = 'losses'\nexplore = { target = 'amount', variables = 'line' }"
    workspace.configure(table, profiles)
    advice = re.search(r"roles = \{.*?\}", workspace.run(expect=2).errors[0])[0]
    workspace.configure(table + advice, profiles)
    workspace.run()
    means = workspace.column("SELECT mean FROM latest.profiles WHERE variable = 'line' ORDER BY label")
    assert means == pytest.approx(losses.groupby("line")["amount"].mean().to_numpy() * [1, 0.5])


def test_one_quiet_month_in_an_uneven_record_does_not_block(workspace):
    random = np.random.default_rng(4)
    months = pd.period_range("2010-01", "2023-12", freq="M")
    counts = np.minimum(random.negative_binomial(2, 2 / 16, len(months)) + 1, 28)
    counts[-9] = 0
    days = [f"{month}-{day + 1:02}" for month, count in zip(months, counts, strict=True) for day in range(count)]
    deliver(workspace, pd.DataFrame({"date": days, "amount": random.lognormal(8, 1, len(days))}))
    workspace.configure(LOSSES, MODEL)
    workspace.run()
    assert rate(workspace) == pytest.approx(len(days) / 14, rel=0.01)


def test_stated_development_is_from_the_datas_own_date_whatever_the_filter(workspace, losses):
    deliver(workspace, losses.query("line == 'a'").assign(ay=lambda rows: rows["date"].dt.year))
    deliver(workspace, sizes().query("line == 'a'"), "sizes.csv")
    layers = """
        [layers.book]
        dataset = "losses"
        exposures = "sizes"
        exposure = "staff"
        tower = [{ excess = 3000, limit = 3000 }]
        development = { reported = [0.5, 0.9] }
        where = "ay <= 2021"
    """
    workspace.configure(LOSSES, SIZES, layers)
    workspace.run()
    large = losses.query("line == 'a' and date < '2022' and amount > 3000")
    exposure = sizes().query("line == 'a' and period <= 2021")["staff"].sum()
    assert workspace.value("SELECT frequency FROM latest.layer_markets") == pytest.approx(len(large) / exposure)


def test_a_scope_finds_a_missing_year_for_an_analysis_that_does_not_ask(workspace, losses):
    deliver(workspace, losses.query("not (line == 'b' and '2020' <= date < '2021')"))
    workspace.configure(LOSSES + "segment_by = 'line'")
    workspace.check()
    store = Run(workspace.root).store
    dataset = Dataset.of(store, store.manifests()[-1].outcomes[0])
    with connect() as connection:
        assert list(Scopes(connection, {"losses": dataset}, None).of("losses").coverage.blocked) == ["b"]


@pytest.mark.parametrize("day", ["01-01", "07-01", "12-31"])
def test_losses_given_one_day_of_their_year_count_over_whole_years(workspace, losses, day):
    deliver(workspace, losses.assign(date=losses["date"].dt.strftime(f"%Y-{day}")))
    workspace.configure(LOSSES, MODEL)
    workspace.run()
    assert rate(workspace) == pytest.approx(len(losses) / 8)
