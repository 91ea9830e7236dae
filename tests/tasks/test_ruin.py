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
