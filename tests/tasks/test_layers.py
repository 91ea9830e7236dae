"""[layers.NAME], from files to views."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from deployments.demo.parts import layers as demo
from tasks.stages.report.blocks import Section
from tasks.stages.report.sections import layers as section

DATASETS = """
[datasets.losses]
kind = "loss_events"
path = "inbox/losses.csv"
[datasets.sizes]
kind = "exposures"
path = "inbox/sizes.csv"
"""


def pricing(name, *settings):
    opening = f'[layers.{name}]\ndataset = "losses"\nexposures = "sizes"\ntower = {{ excess = 1, limit = 2 }}'
    return "\n".join([opening, *settings])


def of(workspace, view, analysis):
    return pd.DataFrame(workspace.query(f"FROM latest.{view} WHERE analysis = '{analysis}'"))


@pytest.fixture(scope="module")
def book():
    """Three firms with losses from 2015 to 2020, and exposure to 2021."""
    random = np.random.default_rng(5)
    days = np.datetime64("2015-01-01") + random.integers(6 * 365, size=600)
    losses = pd.DataFrame(
        {
            "firm": random.choice(["A", "B", "<C>'s"], 600, p=[0.5, 0.35, 0.15]),
            "date": pd.to_datetime(days),
            "seen": pd.to_datetime(days + random.exponential(200, 600).astype(int)),
            "amount": stats.genpareto.rvs(0.3, 0.8, 1, 600, random_state=random),
            "peril": random.choice(["fire", "wind"], 600),
        }
    )
    sizes = [(firm, year, 10.0 + (year == 2021)) for firm in ("A", "B", "<C>'s", "Quiet") for year in range(2015, 2022)]
    sizes = pd.DataFrame([*sizes, ("New", 2021, 4.0)], columns=["firm", "period", "exposure"])
    return losses[losses["seen"] < "2021"], sizes


def deliver(workspace, losses, sizes, *settings):
    workspace.deliver("losses.csv", losses.to_csv(index=False))
    workspace.deliver("sizes.csv", sizes.to_csv(index=False))
    workspace.configure(DATASETS, *settings)


def reported_counts(losses):
    ages = losses["seen"].dt.year - losses["date"].dt.year
    counts = pd.crosstab(losses["date"].dt.year, ages).reindex(columns=range(6), fill_value=0).cumsum(axis=1)
    return counts.where(np.add.outer(counts.index, counts.columns) <= 2020)


def test_a_market_from_its_files_to_its_premiums_and_report(workspace, book):
    losses, sizes = book
    counts = reported_counts(losses[losses["amount"] > 1])
    cells = counts.stack().dropna().rename_axis(["origin", "lag"]).rename("reported_count").reset_index()
    workspace.deliver("counts.csv", cells.eval("age = 12 * lag + 12").drop(columns="lag").to_csv(index=False))
    deliver(
        workspace,
        losses,
        sizes,
        '[datasets.counts]\nkind = "triangle"\npath = "inbox/counts.csv"',
        pricing(
            "full",
            'model = "single_severity"\ninflation = { rate = 0.05 }\nreporting_threshold = { B = 1.2 }',
            "development = { reported = [0.5, 0.9], valued_at = 2020-12-31 }\nnext_exposure = { A = 20 }",
            "settlement = { years = 4, index_rate = 0.03, discount_rate = 0.02 }",
        ),
        pricing("by_dates", 'development = { report_date = "seen" }'),
        pricing("by_triangle", 'development = { dataset = "counts" }'),
    )
    workspace.writes_reports = True
    workspace.run()

    factors = 1.05 ** (2021 - np.arange(2015, 2021))
    revalued = losses["amount"] * factors[losses["date"].dt.year - 2015]
    used = (revalued > 1) & ((losses["firm"] != "B") | (losses["amount"] > 1.2))
    fit = of(workspace, "layer_severities", "full").iloc[0]
    curve = stats.genpareto(fit["xi"], 1, fit["sigma"]).sf
    cost = integrate.quad(curve, 1.03**4, 3 * 1.03**4)[0] / 1.02**4
    developed = 10 * np.array([1, 1, 1, 1, 0.9, 0.5])
    rows = of(workspace, "layer_premiums", "full").set_index("client")
    for firm, exposure in (("A", developed.sum()), ("B", developed @ curve(1.2 * factors))):
        assert rows["client_rate"][firm] == pytest.approx((used & (losses["firm"] == firm)).sum() / exposure * cost)
    assert rows["exposure"].to_dict() == {"A": 20, "B": 11, "<C>'s": 11, "Quiet": 11, "New": 4}
    assert rows["premium"]["New"] == pytest.approx(4 * rows["market_rate"]["New"])
    assert 0 < rows["rate"]["Quiet"] < rows["rate"]["<C>'s"] < rows["rate"]["A"]
    named = {row["check_name"] for row in workspace.findings("source = 'layers.full'")}
    assert named >= {"client_without_losses", "client_without_experience", "few_clients", "losses_left_out"}

    links = [counts[age + 1].sum() / counts[age][counts[age + 1].notna()].sum() for age in range(5)]
    for analysis in ("by_dates", "by_triangle"):
        shares = of(workspace, "layer_development", analysis).sort_values("age")["reported"].to_numpy()
        assert shares == pytest.approx([*1 / np.cumprod(links[::-1])[::-1], 1])
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "Credibility by layer" in page
    assert "<C>" not in page


def test_segments_filters_quarters_and_an_earlier_date(workspace, book):
    losses, sizes = book
    quarters = pd.concat(sizes.assign(period=sizes["period"].astype(str) + f"Q{n}", exposure=2.5) for n in (1, 2, 3, 4))
    strays = losses[:3].assign(
        firm="Nobody", amount=[7, 8, 9], date=pd.Timestamp("2016-01-01"), seen=pd.NaT, peril="hail"
    )
    of_nobody = strays.assign(peril="fire")
    losses = pd.concat([losses, strays, of_nobody]).assign(
        threshold=lambda rows: np.where(rows["firm"] == "A", 1.1, 0.8)
    )
    deliver(
        workspace,
        losses,
        quarters,
        pricing("perils", 'segment_by = "peril"'),
        pricing("fire", "where = \"peril = 'fire'\""),
        pricing("two", "where = \"firm IN ('A', 'B')\"", 'development = { report_date = "seen" }'),
    )
    workspace.run("--as-of", "2019-08-15")

    perils, fire = of(workspace, "layer_premiums", "perils"), of(workspace, "layer_premiums", "fire")
    assert perils[perils["segment"] == "fire"]["premium"].tolist() == fire["premium"].tolist()
    assert fire["exposure"].tolist() == [10] * 4
    (refusal,) = workspace.query("FROM latest.refusals WHERE item IS NULL")
    assert (refusal["segment"], "No whole period" in refusal["reason"]) == ("hail", True)
    named = {(row["source"][7:], row["check_name"]) for row in workspace.findings("source LIKE 'layers.%'")}
    assert named >= {("perils", "losses_without_exposure"), ("fire", "all_exposure_counted")}
    assert ("fire", "unknown_threshold") in named

    known = losses[(losses["date"] < "2019-07-01") & (losses["seen"] <= "2019-08-15")]
    known = known[known["amount"] > known["threshold"].clip(lower=1)]
    two = of(workspace, "layer_clients", "two").set_index("client")
    assert two["losses"].to_dict() == {firm: (known["firm"] == firm).sum() for firm in "AB"}
    assert two["past_exposure"].tolist() == [45, 45]
    assert two["lowest_threshold"].to_dict() == {"A": 1.1, "B": 1}
    basis = of(workspace, "layer_markets", "two").iloc[0]
    assert (basis["observed_to"], basis["valued_at"]) == ("2019-06-30", "2019-08-15")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("threshold = 2", "must be at least the threshold"),
        ('model = "general"\nmarket_severity_from = 2', "applies to"),
        ("development = { reported = [40, 80] }", "as fractions"),
        ("development = {}", "give one of"),
        ('heterogeneity = "none"', "a fraction of the market"),
    ],
)
def test_wrong_settings_are_explained(workspace, book, setting, message):
    deliver(workspace, *book, pricing("x", setting))
    assert message in workspace.run(expect=2).err


def test_what_the_data_cannot_give_is_explained(workspace, book):
    cases = {
        "next_exposure = { Quite = 1 }": 'Did you mean "Quiet"?',
        'exposure = "size"': 'no column "size"',
        'development = { report_date = "peril" }': "does not hold dates",
        "inflation = { index = { 2020 = 100, 2021 = 103 } }": "no value for 2015-01-01",
        "where = \"firm = 'A'\"": "two clients or more",
        "observed_from = 2020-02-01": "No whole period",
        'where = "year(date) <> 2017"': "drops the losses of 2017",
        'where = "year(seen) < 2020"\ndevelopment = { report_date = "seen" }': "Set development.valued_at.",
    }
    deliver(workspace, *book, *(pricing(f"case{number}", setting) for number, setting in enumerate(cases)))
    ended = workspace.command("run", "--no-server")
    assert ended.status
    for number, message in enumerate(cases.values()):
        assert any(f"case{number}" in line and message in line for line in ended.errors), ended.err


def test_a_stated_exposure_is_not_given_to_each_of_several_lines(workspace, book):
    losses, sizes = book
    by_peril = pd.concat(sizes.assign(peril=peril) for peril in losses["peril"].unique())
    lines = pricing("lines", 'segment_by = "peril"', "next_exposure = { A = 20 }")
    deliver(workspace, losses, by_peril, 'segment_by = "peril"', lines)
    assert "one figure cannot serve them all" in workspace.command("run", "--no-server").err


def test_silent_ends_count_only_when_stated(workspace, book):
    losses, sizes = book
    losses = losses[losses["date"].between("2017", "2020-06-30")]
    stated = pricing("stated", "observed_from = 2015-01-01\nobserved_to = 2020-12-31")
    deliver(workspace, losses, sizes, pricing("default"), stated)
    assert "no loss after 2020-06" in workspace.run(expect=3).errors[0]
    workspace.run("--set", 'datasets.losses.empty=[{since="2020-07"}]', "--publish")
    years = losses["date"].dt.year[losses["amount"] > 1]
    frequencies = workspace.column("SELECT frequency FROM latest.layer_markets ORDER BY analysis")
    assert frequencies == pytest.approx([(years < 2020).sum() / (40 * 3), len(years) / (40 * 6)])
    remedies = sorted(
        row["message"].split("set ")[-1] for row in workspace.findings("check_name = 'exposure_left_out'")
    )
    assert remedies == ["observed_from = 2015-01-01.", "observed_to = 2020-12-31."]


def test_reports_made_since_an_earlier_date_are_not_allowed_for_again(workspace, book):
    losses, sizes = book
    shares = "development = { reported = [0.5, 0.9]"
    cut = "where = \"date >= '2017-01-01'\"\nobserved_from = 2017-01-01"
    stated = pricing("stated", shares + ", valued_at = 2019-12-31 }")
    deliver(workspace, losses, sizes, pricing("cut", cut), pricing("seen", shares + " }"), stated)
    workspace.run("--as-of", "2018-12-31")
    years = losses["date"].dt.year[(losses["amount"] > 1) & (losses["date"] < "2019")]
    frequencies = workspace.column("SELECT frequency FROM latest.layer_markets ORDER BY analysis")
    expected = [(years >= 2017).sum() / 2, len(years) / (3 + 0.9 + 0.1 * 11 / 12), len(years) / 3.9]
    assert frequencies == pytest.approx(np.divide(expected, 40))


def test_exposures_in_money_of_their_own_and_a_triangle_of_several_perils(workspace, book):
    losses, sizes = book
    sizes = sizes.assign(
        threshold=0.0012, exposure=sizes["exposure"].mask(sizes.eval("firm == 'B' & period == 2021"), 5)
    )
    cells = [
        f"{peril},{cell}"
        for peril, first in (("fire", 8), ("wind", 2))
        for cell in (f"2019,12,{first}", "2019,24,10", "2020,12,5")
    ]
    workspace.deliver("counts.csv", "\n".join(["peril,origin,age,reported_count", *cells]))
    deliver(
        workspace,
        losses,
        sizes,
        'unit = "thousands"\n[datasets.counts]\nkind = "triangle"\npath = "inbox/counts.csv"\nsegment_by = "peril"',
        pricing("fire", "where = \"peril = 'fire'\"", 'development = { dataset = "counts" }'),
        pricing("money", "inflation = { rate = 0.1, exposure = true, to = 2023 }"),
    )
    workspace.run()
    assert of(workspace, "layer_development", "fire")["reported"].min() == pytest.approx(0.8)
    assert of(workspace, "layer_clients", "fire")["lowest_threshold"].min() == pytest.approx(1.2)
    assert of(workspace, "layer_premiums", "money").set_index("client")["exposure"]["A"] == pytest.approx(11 * 1.1**2)
    (shrunk,) = workspace.findings("check_name = 'exposure_shrunk' AND source = 'layers.fire'")
    assert "for B (50%)." in shrunk["message"]


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        (lambda row: "Q2" if row.period == 2020 else "", "mixes periods"),
        (lambda row: "-07" if row.firm == "B" else "-01", "are 12 months apart, and not 6"),
    ],
)
def test_periods_that_would_be_misread_are_refused(workspace, book, ending, message):
    losses, sizes = book
    periods = [f"{row.period}{ending(row)}" for row in sizes.itertuples()]
    deliver(workspace, losses, sizes.assign(period=periods), pricing("x"))
    assert message in workspace.command("run", "--no-server").err


def test_the_report_shows_an_unknown_total_and_no_horizon_as_such(workspace, book, monkeypatch):
    losses, sizes = book
    monkeypatch.setattr("keelmark.layers._pricing.pricing_horizon", lambda _: np.inf)
    shown = []
    monkeypatch.setattr(section, "Section", lambda **parts: shown.append(parts) or Section(**parts))
    monkeypatch.setattr(section, "SEGMENTS_IN_DETAIL", 1)
    unknown = sizes.assign(exposure=sizes["exposure"].mask(sizes["firm"] == "New"))
    deliver(workspace, losses, unknown, pricing("one"), pricing("two", 'segment_by = "peril"'))
    workspace.writes_reports = True
    workspace.run()
    towers = [block for parts in shown for block in parts["blocks"] if "The tower" in getattr(block, "title", "")]
    assert [tower.rows[0]["premium"] for tower in towers] == [None, None]
    assert not any(parts["headlines"] for parts in shown)
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "No pricing horizon is reached." in page
    assert ">infinite<" in page


def test_the_demo_finds_its_own_truth(workspace):
    workspace.configure(demo.write(workspace.root / "inbox"))
    workspace.run()
    (fit,) = workspace.query("FROM latest.layer_severities WHERE role = 'market'")
    assert fit["xi"] == pytest.approx(demo.XI, abs=2 * fit["xi_std_error"])
    assert fit["sigma"] == pytest.approx(demo.SIGMA, abs=2 * fit["sigma_std_error"])
    assert not workspace.findings("severity <> 'info'")


def test_the_wisconsin_example(workspace, reference_data):
    claims, policies = (
        pd.read_csv(workspace.deliver(name, (reference_data / name).read_bytes()))
        for name in ("wisconsin_claims.csv", "wisconsin_policy_years.csv")
    )
    workspace.configure((Path(__file__).parents[2] / "docs/examples/wisconsin/keelmark.toml").read_text("utf-8"))
    workspace.run()
    large = claims[claims["Claim"] * 1.03 ** (2011 - claims["Year"]) > 25_000]
    clients = of(workspace, "layer_clients", "property").set_index("client")
    assert clients["losses"].to_dict() == large["EntityType"].value_counts().to_dict()
    schools = policies[policies["EntityType"] == 5]
    assert clients["past_exposure"]["School"] == pytest.approx(schools["BCcov"] @ 1.03 ** (2011 - schools["Year"]))
    lowest = of(workspace, "layer_premiums", "property").query("excess == 50_000").set_index("client")
    assert lowest["credibility"]["School"] > 0.9 > 0.5 > lowest["credibility"]["Town"]
    assert lowest["client_rate"]["School"] == pytest.approx(lowest["burning_cost"]["School"], rel=0.15)
