import math

import pytest

from tests.bench import STATED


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
