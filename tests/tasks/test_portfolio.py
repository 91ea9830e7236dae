import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from benchmarks.datasets.kumar import EQUATION_1, RANDOM_VARIABLES, policies
from deployments.demo.parts import portfolio as demo

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
BOOK = """
[datasets.book]
kind = "table"
path = "inbox/book.parquet"

[portfolio.book]
dataset = "book"
"""


def close(workspace, book, settings, expect=0):
    book.to_parquet(workspace.root / "inbox/book.parquet", index=False)
    workspace.configure(BOOK, settings)
    return workspace.run(expect=expect)


def view(workspace, query):
    return pd.DataFrame(workspace.query(query))


def test_kumars_policies_rank_noise_last_and_give_back_the_equation(workspace):
    close(workspace, policies(150_000, 1), 'explore.target = "loss_ratio"\nlinear.target = "loss_ratio"')
    ranking = view(workspace, "FROM latest.predictor_ranking ORDER BY rank")
    assert list(ranking.predictive) == [True] * 5 + [False] * 3
    assert (ranking.variable[0], set(ranking.variable[5:])) == ("policy_age", set(RANDOM_VARIABLES))
    # A score uniform on 1 to 100 moves the mean by its slope times its standard deviation.
    assert ranking.set_index("variable").spread["credit_score"] == pytest.approx(0.00057 * 28.87, rel=0.05)
    for row in workspace.query("FROM latest.linear_coefficients"):
        assert row["estimate"] == pytest.approx(EQUATION_1.get(row["variable"], 0), abs=4 * row["std_error"])


def test_profiles_match_pandas_on_an_awkward_book(workspace):
    random, rows = np.random.default_rng(2), 6000
    book = pd.DataFrame(
        {
            "line": random.choice(["car", "van's"], rows),
            "kind": random.choice(["<b>a'", "${rows}", "c", None], rows, p=[0.4, 0.3, 0.2, 0.1]),
            "postcode": [f"p{code}" for code in random.zipf(1.3, rows) % 500],
            "age": np.where(random.random(rows) < 0.05, np.nan, random.integers(18, 80, rows)),
            "start": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(731, size=rows), "D"),
            "same": 1.0,
            "w": random.uniform(0.1, 1, rows),
        }
    )
    book["r"] = random.poisson(book.w * np.where(book.kind == "c", 1.2, 0.3)) * random.lognormal(12, 1, rows)
    book.loc[:9, "r"] = np.nan
    settings = """
        where = "w > 0.2"
        segment_by = "line"
        bands = { Age = [30, 50], start = 2021 }
        explore = { target = "r", exposure = "w", pairs = [["kind", "age"], ["age", "kind"]], levels = 40 }
        linear = { target = "r", variables = ["kind", "age"], weight = "w" }
    """
    workspace.writes_reports = True
    assert "have no r or w" in close(workspace, book, settings).err

    vans = book[(book.w > 0.2) & (book.line == "van's")].fillna({"kind": "(blank)"})
    bands = pd.cut(vans.age, [0, 30, 50, 99], right=False, labels=["under 30", "30 to under 50", "50 and over"])
    vans["band"] = bands.astype(object).fillna("(blank)")
    within = "WHERE segment = 'van''s' AND variable"
    cells = view(workspace, f"FROM latest.two_way_profiles {within} = 'kind'").set_index(["label", "second_label"])
    assert len(cells) == 16
    for key, cell in vans.groupby(["kind", "band"]):
        known = cell.dropna(subset="r")
        mean = known.r.sum() / known.w.sum()
        error = (known.r - mean * known.w).std() * np.sqrt(len(known)) / known.w.sum()
        assert list(cells.loc[key, ["row_count", "mean", "std_error"]]) == pytest.approx(
            [len(cell), mean, error], rel=1e-10
        )
    profiles = view(workspace, f"FROM latest.profiles {within} IS NOT NULL ORDER BY variable, bin").groupby("variable")
    assert set(profiles.row_count.sum()) == {len(vans)}
    assert list(profiles.get_group("start").row_count) == list(vans.groupby(vans.start.dt.year).size())
    assert list(profiles.get_group("postcode").label)[40:] == ["(other)"]
    assert workspace.column("SELECT variable FROM latest.predictor_ranking WHERE predictive") == ["kind", "kind"]
    peer = smf.wls('r ~ C(kind, Treatment("<b>a\'")) + age', vans, weights=vans.w).fit()
    fitted = workspace.column(f"SELECT estimate FROM latest.linear_coefficients {within} IS NOT NULL ORDER BY position")
    assert fitted == pytest.approx(list(peer.params))
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "Profile of kind: car" in page
    assert "<b>a" not in page

    every = "SELECT * EXCLUDE (run_id, stage) FROM latest.profiles ORDER BY segment, variable, bin"
    before = workspace.query(every)
    workspace.writes_reports = False
    close(workspace, book.sample(frac=1, random_state=1), settings)
    assert workspace.query(every) == before


def test_a_target_of_yes_and_no_is_a_share(workspace):
    book = pd.DataFrame({"area": list("xxxxyyyy"), "won": ["Yes", "no", "no", None, "yes", "YES", "yes", "no"]})
    close(workspace, book, 'explore.target = "won"\nlinear.target = "won"')
    means = workspace.column("SELECT mean FROM latest.profiles WHERE variable = 'area' ORDER BY bin")
    assert means == pytest.approx([1 / 3, 3 / 4])
    fitted = workspace.column("SELECT estimate FROM latest.linear_coefficients ORDER BY position")
    assert fitted == pytest.approx([1 / 3, 3 / 4 - 1 / 3])
    assert "does not hold numbers" in close(workspace, book, 'explore.target = "area"', expect=2).errors[0]


def test_the_demo_needs_no_extra_and_leaves_the_untested_channel_alone(workspace, monkeypatch):
    for module in ("glum", "sklearn", "sklearn.ensemble"):
        monkeypatch.setitem(sys.modules, module, None)
    settings = demo.write(workspace.root / "inbox")
    workspace.configure(settings)
    workspace.writes_reports = True
    assert "cannot identify a price effect for broker. No price was tested." in workspace.run().err
    for row, slope in zip(
        workspace.query("FROM latest.price_elasticities ORDER BY position")[1:], demo.SLOPES[1:], strict=True
    ):
        assert row["slope"] == pytest.approx(slope, abs=3 * row["slope_std_error"])
    broker, direct, online = workspace.column("SELECT change FROM latest.rate_changes ORDER BY position")
    assert online < broker == 0 < direct
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "The data cannot identify a price effect in 1 of 3 groups." in page
    assert "Profit against volume" in page

    workspace.writes_reports = False
    workspace.configure(re.sub(r"(?m)^# (?=\[|\w+ = )", "", settings))
    assert 'pip install "keelmark[portfolio]"' in workspace.run(expect=2).errors[0]


def test_another_analysis_s_plan_costs_the_offers(workspace):
    settings = demo.write(workspace.root / "inbox").replace('cost = "expected_cost"', 'rating_plan = "plan"')
    plan = """
        [portfolio.plan]
        dataset = "synthetic_renewals"
        rating = { factors = ["driver_age"], exposure = "exposure", losses = "losses", model = "tweedie" }
        score = { variables = ["late_payments"], premium = "premium", losses = "losses", policy = "noise" }
    """
    workspace.configure(settings, plan)
    workspace.run("--publish", "--set=portfolio.synthetic_renewals.optimise.expense_ratio=0.1")
    offers = pd.read_csv(workspace.root / "inbox/synthetic_renewals.csv")
    # With one factor, a plan's rate is each band's mean.
    edges = workspace.column("SELECT lower FROM latest.relativities WHERE lower IS NOT NULL ORDER BY 1")
    cost = offers.losses.groupby(np.digitize(offers.driver_age, edges)).transform("mean")
    (today,) = workspace.query("FROM latest.rate_frontier WHERE kind = 'current'")
    assert 0.9 * today["premium"] - today["profit"] == pytest.approx(cost @ offers.renewed, rel=0.02)
    scores = view(workspace, "FROM latest.underwriting_scores ORDER BY row_number")
    assert list(scores.policy) == list(offers.noise.astype(str))
    assert np.corrcoef(scores.score, offers.late_payments)[0, 1] > 0.8

    workspace.configure(settings, plan.split("score =")[0], 'segment_by = "renewed"')
    assert "has a plan for each renewed" in workspace.command("run", "--no-server").err


def test_a_bad_row_refuses_its_segment_s_model_alone(workspace):
    book = pd.DataFrame({"line": ["a", "b"] * 20, "area": list("xxyy") * 10, "years": 1.0, "losses": range(1, 41)})
    book.loc[3, "years"] = -1
    rating = 'rating = { factors = "area", exposure = "years", losses = "losses", model = "tweedie" }'
    assert re.search(
        r"segment b: .*book.parquet row \d: years is negative",
        close(workspace, book, f'segment_by = "line"\n{rating}').err,
    )
    assert workspace.column("SELECT segment FROM latest.rating_plans") == ["a"]
    assert "years is negative" in close(workspace, book, rating, expect=1).errors[0]
    assert 'Did you mean "area"' in close(workspace, book, rating.replace("area", "aera"), expect=2).errors[0]
    leak = f'{rating}\nscore.variables = ["losses"]'
    assert "losses is an outcome" in close(workspace, book.assign(years=1), leak, expect=2).errors[0]


def example(workspace, name, file):
    workspace.deliver(file.name, file.read_bytes())
    workspace.configure((EXAMPLES / name / "keelmark.toml").read_text(encoding="utf-8"))
    workspace.writes_reports = True
    return workspace.run(), pd.read_csv(file)


def test_the_rating_example(workspace, reference_data):
    _, book = example(workspace, "motor-rating", reference_data / "australian_motor_policies.csv")
    book["value"] = np.digitize(book.VehValue, [1, 1.5, 2, 3])
    cells = book.groupby(["DrivAge", "VehAge", "value"], as_index=False)[["ClaimNb", "Exposure"]].sum()
    peer = smf.poisson("ClaimNb ~ DrivAge + VehAge + C(value)", cells, exposure=cells.Exposure).fit(disp=0)
    ages = view(workspace, "FROM latest.relativities WHERE factor = 'drivage'").set_index("level").frequency
    expected = np.exp(peer.params["DrivAge[T.youngest people]"])
    assert ages["youngest people"] / ages["old people"] == pytest.approx(expected, rel=1e-6)
    capped = np.minimum(book.ClaimAmount, 15_000 * book.ClaimNb).sum()
    assert workspace.value("SELECT large_loss_load FROM latest.rating_plans") == pytest.approx(
        book.ClaimAmount.sum() / capped
    )
    assert workspace.value("SELECT sum(row_count) FROM latest.underwriting_lift") == pytest.approx(
        0.3 * len(book), abs=1
    )


def test_the_renewals_example_says_that_price_is_not_identified(workspace, reference_data):
    ended, offers = example(workspace, "motor-renewals", reference_data / "motor_renewals.csv")
    assert "cannot identify a price effect" in ended.err
    groups = view(workspace, "FROM latest.price_elasticities ORDER BY position")
    assert list(groups.acceptance) == pytest.approx(list(1 - offers.groupby("polholder_BMCevol").lapse.mean()))
    assert groups.elasticity.isna().all()
    assert workspace.column("SELECT item FROM latest.refusals") == ["optimise"]
    assert not workspace.query("FROM latest.rate_changes")
