import math

import numpy as np
import pytest

from tests.bench import STATED

FITTED = """
[datasets.losses]
kind = "loss_events"
path = "inbox/losses.csv"
segment_by = ["line"]

[loss_models.fitted]
dataset = "losses"
threshold = 1
families = ["exponential"]
simulations = 5000
"""


def deliver_two_lines(workspace):
    random = np.random.default_rng(0)
    amounts = 1 + random.exponential(2, 120)
    rows = (f"{2000 + n % 10}-{1 + random.integers(12):02}-15,{'ab'[n // 60]},{x:.4f}\n" for n, x in enumerate(amounts))
    workspace.deliver("losses.csv", "date,line,amount\n" + "".join(rows))


def test_reinsurance_is_measured_checked_and_passed_to_capital(workspace):
    layer = "reinsurance = [{ excess = 100, limit = 200 }]\nrelative_error = 0.01\n"
    workspace.configure(STATED + layer, '[capital.group]\nrisks = ["loss_models.stated"]')
    workspace.writes_reports = True
    workspace.run()
    ceded, reached = 500 * (math.exp(-1) - math.exp(-3)), 1 - math.exp(-5 / math.e)
    for query, exact in {
        "latest.annual_reinsurance WHERE part = 'recoveries' AND measure = 'mean'": ceded,
        "latest.annual_reinsurance WHERE measure = 'attachment_probability'": reached,
        "latest.annual_reinsurance WHERE part = 'net' AND measure = 'mean'": 500 - ceded,
        "latest.risk_measures WHERE risk = 'total' AND measure = 'mean'": 500 - ceded,
    }.items():
        (row,) = workspace.query(f"FROM {query}")
        assert row["value"] == pytest.approx(exact, abs=4 * row["std_error"])
    assert workspace.value("SELECT max(std_error / value) FROM latest.annual_losses WHERE measure = 'var'") <= 0.01
    checked = workspace.column(
        "SELECT part FROM latest.annual_loss_checks GROUP BY 1 HAVING bool_and(agrees) ORDER BY 1"
    )
    assert checked == ["gross", "net", "recoveries"]
    assert not workspace.findings()


def test_a_faulty_simulation_raises_a_finding(workspace, monkeypatch):
    from keelmark.simulation import _annual

    tabulate = _annual.tabulate
    monkeypatch.setattr(_annual, "tabulate", lambda severities, threads: tabulate([severities[0].scaled(1.1)]))
    workspace.configure(STATED + "relative_error = 0.0001\nmax_simulations = 6000\nparameter_uncertainty = true")
    workspace.run()
    names = [finding["check_name"] for finding in workspace.findings()]
    assert names == ["no_parameter_uncertainty", "precision_not_reached", "simulation_disagrees_with_fft"]


def test_overlapping_layers_stop_the_run_before_it_starts(workspace):
    workspace.configure(STATED + "reinsurance = [{ excess = 100, limit = 200 }, { excess = 250 }]")
    assert "overlap from 250" in workspace.run(expect=2).err


def test_ruin_matches_the_closed_form_and_meets_its_target(workspace):
    settings = (
        "initial_capital = [500, 0]\nloading = 0.5\nhorizons = 60\ntarget_probability = 0.05\nsimulations = 40_000"
    )
    workspace.configure(STATED, f'[ruin.long]\nloss_model = "stated"\n{settings}')
    workspace.writes_reports = True
    workspace.run()
    assert workspace.column("SELECT initial_capital FROM latest.ruin ORDER BY 1") == [0, 500]
    for row in workspace.query("FROM latest.ruin_curve"):
        exact = math.exp(-row["initial_capital"] / 300) / 1.5
        assert row["probability"] == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / 40_000))
    (needed,) = workspace.query("FROM latest.ruin_targets WHERE solved_for = 'initial_capital'")
    assert needed["value"] == pytest.approx(-300 * math.log(0.05 * 1.5), abs=4 * needed["std_error"])
    assert workspace.column("SELECT surplus FROM latest.ruin_paths WHERE point = 1") == [500] * 20


def test_a_fitted_model_with_segments_uncertainty_and_its_naive_twin(workspace):
    deliver_two_lines(workspace)
    shared = 'loss_model = "fitted"\ninitial_capital = 10\nloading = 0.2\nsimulations = 5000\n'
    workspace.configure(
        FITTED + "parameter_uncertainty = true\nparameter_draws = 50",
        *(
            f"[ruin.{name}]\n{shared}{more}"
            for name, more in {"all": "", "a": 'segment = "a"', "b": 'segment = "b"'}.items()
        ),
        '[capital.group]\nrisks = ["loss_models.fitted"]\nsimulations = 5000',
    )
    workspace.run()
    a, both, b = workspace.column("SELECT any_value(premium) FROM latest.ruin GROUP BY analysis ORDER BY analysis")
    assert both == pytest.approx(a + b)
    recorded = workspace.value("SELECT sum(amount) / 10 FROM latest.fitted_losses")
    naive = workspace.value("SELECT DISTINCT premium FROM latest.ruin_naive WHERE analysis = 'all'")
    assert naive == pytest.approx(1.2 * recorded, rel=0.01)
    assert workspace.column("SELECT parameter_draws FROM latest.annual_simulations") == [50, 50]
    # Fifty draws of a rate known to 13% leave far more error in the mean than 5,000 years alone would.
    (mean,) = workspace.query("FROM latest.risk_measures WHERE risk = 'total' AND measure = 'mean'")
    assert mean["std_error"] > 0.008 * mean["value"]
    assert (
        "parameter uncertainty" in workspace.column("SELECT basis FROM latest.risk_measures WHERE risk <> 'total'")[0]
    )
