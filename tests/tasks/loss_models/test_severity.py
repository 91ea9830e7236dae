import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

EVENTS = """
[datasets.events]
kind = "loss_events"
path = "inbox/events.csv"

[loss_models.events]
dataset = "events"
families = ["exponential"]
simulations = 5000
"""
# For an exponential above any threshold, the fitted scale is the mean excess.
EXCESSES = np.arange(1.0, 41.0)


def deliver(workspace, dates, amounts, **columns):
    rows = zip(dates, amounts, *columns.values(), strict=True)
    lines = [",".join(["date", "amount", *columns]), *(",".join(map(str, row)) for row in rows)]
    workspace.deliver("events.csv", "\n".join(lines))


QUICK = "simulations = 5000\nreplicates = 0\nforecasts = 0\ntrim = 0\n"


def model(name, *settings, families='["exponential"]'):
    return "\n".join([f"[loss_models.{name}]", 'dataset = "events"', f"families = {families}", QUICK, *settings])


DATASET = EVENTS[: EVENTS.index("[loss_models")]


def by_analysis(workspace, column, view):
    return dict(map(dict.values, workspace.query(f"SELECT analysis, {column} FROM latest.{view}")))


def test_the_rate_counts_empty_years_and_hidden_losses(workspace):
    deliver(workspace, [2001] * 20 + [2010] * 21, [*(10 + EXCESSES), 3])
    workspace.configure(EVENTS + "threshold = 10")
    assert "no loss in 2002-01 to 2009-12" in workspace.run(expect=3).errors[0]
    workspace.configure(DATASET + "empty = { since = 2002, until = 2009 }", model("events", "threshold = 10"))
    workspace.run()
    (counted,) = workspace.query("FROM latest.frequency_fits")
    assert (counted["losses"], counted["observed_rate"]) == (40, pytest.approx(4))
    assert counted["rate"] == pytest.approx(4 * np.exp(10 / EXCESSES.mean()))
    assert workspace.findings("check_name = 'losses_left_out'")


def test_a_loss_dated_by_its_year_is_not_known_within_that_year(workspace):
    deliver(workspace, [2001] * 30 + [2002] * 10, EXCESSES)
    workspace.configure(EVENTS)
    workspace.run("--as-of", "2002-06-30")
    assert workspace.query("SELECT losses, observed_to FROM latest.frequency_fits") == [
        {"losses": 30, "observed_to": "2001-12-31"}
    ]


def test_a_window_that_cuts_through_a_year_of_undated_losses_leaves_that_year_out(workspace):
    deliver(workspace, np.repeat([2001, 2002, 2003, 2004], 10), EXCESSES)
    workspace.configure(
        DATASET,
        model("late_start", "observed_from = 2001-07-01"),
        model("cut_short", "observed_to = 2003-06-30"),
        model("ends_there", "observed_to = 2004-06-30"),
    )
    workspace.run()
    assert by_analysis(workspace, "observed_rate", "frequency_fits") == pytest.approx(
        {"late_start": 10, "cut_short": 10, "ends_there": 40 / (3 + 182 / 366)}
    )


def test_each_loss_may_have_a_threshold_of_its_own(workspace):
    thresholds = np.tile([5.0, 50.0], 20)
    deliver(workspace, [2001] * 40, thresholds + EXCESSES, threshold=thresholds)
    workspace.configure(EVENTS)
    workspace.run()
    assert workspace.value("SELECT estimate FROM latest.severity_parameters") == pytest.approx(EXCESSES.mean())


def test_a_thin_segment_is_refused_alone_and_stops_the_total(workspace):
    deliver(workspace, [2001] * 40, EXCESSES, category=["fire"] * 38 + ["flood"] * 2)
    workspace.configure(EVENTS + 'segment_by = "category"', '[capital.all]\nrisks = ["loss_models.events"]')
    (message,) = workspace.run(expect=1).errors
    assert "flood" in message
    assert workspace.column("SELECT DISTINCT segment FROM latest.annual_losses") == ["fire"]
    assert "too few losses" in workspace.value("SELECT reason FROM latest.refusals")
    assert workspace.query("FROM latest.risk_measures") == []


def test_amounts_thresholds_and_limits_are_restated_together(workspace):
    amounts, years = 10 + EXCESSES, np.tile([2001, 2003], 20)
    deliver(workspace, years, amounts)
    workspace.deliver("prices.csv", "period,index\n2001,100\n2002,110\n2003,121\n")
    workspace.configure(
        DATASET + "empty = 2002",
        '[datasets.prices]\nkind = "table"\npath = "inbox/prices.csv"',
        model("rate", "threshold = 10", "inflation = { rate = 0.1 }"),
        model("index", "threshold = 10", "inflation = { index = { 2001 = 100, 2003 = 121 }, to = 2001 }"),
        model("limited", "threshold = 10", "limit = 40", 'inflation = { dataset = "prices" }'),
        model("real", "threshold = 13.5", "inflation = { rate = 0.1, thresholds = false }"),
        model("short", "inflation = { index = { 2003 = 121 } }"),
    )
    (message,) = workspace.run(expect=1).errors
    assert "a date outside the inflation index: 20, the first being inbox/events.csv row 2" in message
    prices = np.where(years == 2001, 1.21, 1)
    assert by_analysis(workspace, "estimate", "severity_parameters") == pytest.approx(
        {
            "rate": np.mean(prices * EXCESSES),
            "index": np.mean(prices * EXCESSES) / 1.21,
            "limited": np.sum(prices * np.minimum(EXCESSES, 30)) / np.sum(EXCESSES < 30),
            "real": np.mean((prices * amounts)[prices * amounts >= 13.5]) - 13.5,
        }
    )


def test_reporting_curves_by_category_correct_the_rate_and_are_shown_with_and_without(workspace):
    deliver(workspace, [2001] * 40, 10 + EXCESSES, category=["fraud"] * 10 + ["fire"] * 30)
    curves = "reporting = { amounts = [1, 5], probabilities = { fraud = [0.1, 0.25], fire = [0.5, 1] } }"
    workspace.configure(
        DATASET, model("both", "threshold = 10", curves), model("misspelt", curves.replace("fraud", "frauds"))
    )
    (message,) = workspace.run(expect=1).errors
    assert 'Add one for "fraud". Did you mean "frauds"?' in message
    hidden = math.exp(10 / EXCESSES.mean())
    compared = {row["basis"]: row for row in workspace.query("FROM latest.model_comparisons")}
    rates = {basis: row["rate"] for basis, row in compared.items()}
    assert rates == pytest.approx({"corrected": 70 * hidden, "without_reporting": 40 * hidden, "naive": 40})
    assert compared["naive"]["mean"] == pytest.approx(np.sum(10 + EXCESSES))
    # Given n losses, an exponential's total is a gamma.
    counts, without = np.arange(1, 200), compared["without_reporting"]
    below = stats.poisson.pmf(counts, without["rate"]) @ stats.gamma.cdf(without["var"], counts, scale=EXCESSES.mean())
    assert below == pytest.approx(without["level"], abs=2e-5)


def test_a_further_source_is_converted_and_informs_the_severity_alone(workspace):
    deliver(workspace, [2001] * 40, 10 + EXCESSES)
    workspace.deliver("theirs.csv", "date,amount\n" + "".join(f"1995,{(50 + x) / 1000}\n" for x in EXCESSES))
    theirs = DATASET.replace("datasets.events", "datasets.theirs").replace("events.csv", "theirs.csv")
    source = 'sources = [{ dataset = "theirs", threshold = 0.05, exchange_rate = 2 }]'
    datasets = (DATASET + 'currency = "USD"\nunit = "thousands"', theirs + 'currency = "GBP"\nunit = "millions"')
    workspace.configure(*datasets, model("pooled", "threshold = 10", source))
    workspace.run()
    scale = 1.5 * EXCESSES.mean()
    assert workspace.value("SELECT estimate FROM latest.severity_parameters") == pytest.approx(scale)
    assert workspace.value("SELECT rate FROM latest.frequency_fits") == pytest.approx(40 * math.exp(10 / scale))
    alone = workspace.value("SELECT estimate FROM latest.companion_parameters WHERE basis = 'first_source'")
    assert alone == pytest.approx(EXCESSES.mean())

    workspace.configure(*datasets, model("pooled", source.replace(", exchange_rate = 2", "")))
    assert "Set exchange_rate" in workspace.run(expect=2).errors[0]


def test_an_infinite_mean_is_used_only_with_a_cap_or_by_name(workspace):
    deliver(workspace, [2001] * 60, stats.genpareto(1.4).ppf((np.arange(60) + 0.5) / 60))
    both = '["lognormal", "gpd"]'
    workspace.configure(
        DATASET,
        model("free", families=both),
        model("capped", "cap = 500", families=both),
        model("named", 'select = "exponential"', families=both),
        model("alone", families='["gpd"]'),
    )
    workspace.command("run", "--no-server")
    selected = by_analysis(workspace, "family", "severity_fits WHERE selected")
    assert selected == {"free": "lognormal", "capped": "gpd", "named": "exponential"}
    assert "Set a cap" in workspace.findings("check_name = 'no_usable_severity'")[0]["message"]
    assert "gpd (its mean is infinite" in by_analysis(workspace, "selection", "frequency_fits")["free"]


def run_example(workspace, reference_data, name, file, *arguments):
    workspace.deliver(file, (reference_data / file).read_bytes())
    workspace.configure((Path(__file__).parents[3] / "docs/examples" / name / "keelmark.toml").read_text("utf-8"))
    workspace.run("--publish", *arguments)


def test_the_noaa_example_warns_and_then_answers_its_warnings(workspace, reference_data):
    fewer = (f"--set=loss_models.{name}.replicates=39" for name in ("first", "revised"))
    run_example(workspace, reference_data, "noaa", "noaa_disasters.csv", *fewer)
    assert by_analysis(workspace, "family", "severity_fits WHERE selected") == {"first": "gpd", "revised": "burr"}
    warnings = workspace.findings("severity = 'warning'")
    left = {row["check_name"] for row in warnings if row["source"] == "loss_models.revised"}
    assert left == {"tail_uncertain", "mean_differs_from_history"}
    assert {row["check_name"] for row in warnings} >= {"poor_fit", "heavier_tail", "frequency_trend"}
    assert workspace.value("SELECT count(*) FROM latest.severity_forecasts WHERE family = 'burr'") == 2 * 12


def test_the_danish_example_names_its_failures(workspace, reference_data):
    workspace.writes_reports = True
    run_example(workspace, reference_data, "danish", "danish_fire.csv", "--set=loss_models.fires.replicates=19")
    fits = {row["family"]: row for row in workspace.query("FROM latest.severity_fits")}
    assert [fits[name]["status"].split(":")[0] for name in ("gamma", "weibull")] == [
        "boundary",
        "implausible hidden share",
    ]
    assert fits["burr"]["selected"]
    assert workspace.value("SELECT rate FROM latest.frequency_fits") == pytest.approx(2167 / 11 / 0.7513, rel=1e-3)
    report = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert all(title in report for title in ("Q-Q plot", "Mean excess", "Fitted tails", "by family and basis"))


def test_limits_and_units_that_had_to_be_assumed_are_pointed_out(workspace):
    deliver(workspace, [2020] * 40, EXCESSES, cover=[30] * 40)
    workspace.deliver("events_later.csv", "date,amount\n2021,30\n")
    workspace.deliver("peers.csv", "date,amount\n2021,0.02\n")
    peers = '[datasets.peers]\nkind = "loss_events"\npath = "inbox/peers.csv"\nunit = "thousands"'
    model = 'limit = "cover"\nreplicates = 0\nsources = [{ dataset = "peers" }]'
    workspace.configure(EVENTS.replace("events.csv", "events*.csv") + model, peers)
    workspace.run()
    limits, unit = workspace.findings("check_name IN ('limits_missing', 'undeclared_unit')")
    assert "events_later.csv" in limits["message"]
    assert "events declares no unit" in unit["message"]
