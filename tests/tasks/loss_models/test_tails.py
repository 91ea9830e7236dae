import numpy as np
import pytest
from scipy import stats

from tests.tasks.loss_models.test_severity import DATASET, EXCESSES, by_analysis, deliver, model

FOUR_YEARS = np.tile([2001, 2002, 2003, 2004], 10)
USUAL = '["exponential", "lognormal", "gamma", "weibull", "gpd", "burr"]'


def test_the_recorded_part_alone_reaches_ruin_and_capital(workspace):
    deliver(workspace, FOUR_YEARS, 50 + EXCESSES)
    workspace.configure(
        DATASET,
        model("whole", "threshold = 50"),
        model("alone", "threshold = 50", 'losses = "recorded"'),
        model("uncertain", "threshold = 50", 'losses = "recorded"', "parameter_uncertainty = true"),
        '[ruin.alone]\nloss_model = "alone"\ninitial_capital = 500\nloading = 0.1\nsimulations = 1000',
        '[capital.alone]\nrisks = ["loss_models.alone"]\nsimulations = 5000',
    )
    workspace.run()
    recorded = 10 * (50 + 20.5)
    whole = 10 * np.exp(50 / 20.5) * 20.5
    means = by_analysis(workspace, "value", "annual_losses WHERE measure = 'mean'")
    assert means.pop("uncertain") == pytest.approx(recorded, rel=0.05)
    assert means == pytest.approx({"whole": whole, "alone": recorded})
    for name, modelled in (("whole", "all"), ("alone", "recorded")):
        parts = workspace.query(f"FROM latest.annual_loss_parts WHERE analysis = '{name}'")
        assert {row["part"]: row["mean"] for row in parts} == pytest.approx({"all": whole, "recorded": recorded})
        assert [row["part"] for row in parts if row["modelled"]] == [modelled]
    assert workspace.value("SELECT max(premium) FROM latest.ruin") == pytest.approx(1.1 * recorded)
    measures = workspace.column("SELECT value FROM latest.risk_measures WHERE measure = 'mean'")
    assert measures[0] == pytest.approx(recorded, rel=0.02)
    assert [row["source"] for row in workspace.findings("check_name = 'mostly_hidden'")] == ["loss_models.whole"]


def test_what_is_actually_reported_stands_beside_a_whole_that_a_curve_raises(workspace):
    deliver(workspace, FOUR_YEARS, EXCESSES)
    workspace.configure(DATASET, model("curve", "reporting = { amounts = [1], probabilities = [0.4] }"))
    workspace.run()
    means = {row["part"]: row["mean"] for row in workspace.query("FROM latest.annual_loss_parts")}
    assert means == pytest.approx({"all": 205 / 0.4, "reported": 205}, rel=1e-3)
    assert "60% of the mean annual loss" in workspace.findings("check_name = 'mostly_hidden'")[0]["message"]


def test_a_family_that_runs_to_the_single_pareto_brings_it_in(workspace):
    amounts = 1 + 0.3 * (((np.arange(200) + 0.5) / 200) ** -0.8 - 1)  # crowding at the threshold more than a Pareto
    deliver(workspace, np.tile(FOUR_YEARS, 5), amounts)
    workspace.configure(DATASET, model("two", "threshold = 1", families='["exponential", "lognormal"]'))
    workspace.run()
    assert workspace.value("SELECT family FROM latest.severity_fits WHERE selected") == "single_pareto"
    alpha = workspace.value("SELECT estimate FROM latest.severity_parameters WHERE parameter = 'alpha'")
    assert alpha == pytest.approx(1 / np.log(amounts).mean())


def test_an_implausible_model_is_never_chosen_silently(workspace):
    deliver(workspace, FOUR_YEARS, [*EXCESSES[:-1], 5000])
    workspace.configure(DATASET, model("light"))
    workspace.writes_reports = True
    workspace.run()
    (finding,) = workspace.findings("check_name = 'history_contradicts_model' AND severity = 'warning'")
    assert "the largest loss in the year from 2004-01-01 is 5,000" in finding["message"]
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "exponential; implausible against its own history" in page


def test_a_past_year_beyond_the_1_in_200_is_told(workspace):
    amounts = stats.expon.ppf((np.arange(100) + 0.5) / 100)
    years = 2001 + np.arange(100) % 20
    years[[-3, -4, -5, -6]] = 2001
    deliver(workspace, years, amounts)
    workspace.configure(DATASET, model("m"))
    workspace.run()
    counts = np.arange(1, 60)
    chance = stats.poisson.pmf(counts, 5) @ stats.gamma.sf(amounts[years == 2001].sum(), counts, scale=amounts.mean())
    (finding,) = workspace.findings("check_name = 'year_beyond_1_in_200'")
    assert f"1-in-{float(f'{1 / chance:.2g}'):,.0f} year" in finding["message"]


def test_a_stated_threshold_gives_what_a_model_fitted_from_there_gives(workspace):
    random = np.random.default_rng(3)
    # Next to nothing lies between the two thresholds, so the model's own losses there add next to nothing.
    deliver(workspace, np.tile(FOUR_YEARS, 3), 1000.01 * (1 + random.pareto(2.5, 120)))
    settings = ('losses = "recorded"', "levels = [0.99]")
    workspace.configure(
        DATASET,
        model("low", "threshold = 1000", "compare_thresholds = [500, 1000.01, 1e9]", *settings, families=USUAL),
        model("high", "threshold = 1000.01", "compare_thresholds = []", *settings, families=USUAL),
    )
    workspace.run()
    lower, moved, beyond = workspace.query("FROM latest.tail_sensitivity WHERE varies = 'threshold' ORDER BY threshold")
    direct = workspace.value("SELECT var FROM latest.annual_loss_parts WHERE analysis = 'high' AND modelled")
    assert moved["var"] == pytest.approx(direct, rel=3e-3)
    assert "not above" in lower["note"]
    assert "too few losses" in beyond["note"]


def test_a_spread_within_the_simulation_error_is_not_told(workspace):
    deliver(workspace, np.tile(FOUR_YEARS, 5), -np.log((np.arange(200) + 0.5) / 200))
    workspace.configure(DATASET, model("same"), model("moves", families='["lognormal"]'))
    workspace.run()
    assert workspace.value("SELECT count(var) FROM latest.tail_sensitivity WHERE analysis = 'same'") == 3
    assert [row["source"] for row in workspace.findings("check_name = 'tail_uncertain'")] == ["loss_models.moves"]
