from pathlib import Path

import pytest

from tests.bench import STATED

ORDER_ERRORS = (Path(__file__).parents[2] / "docs/examples/order-errors/keelmark.toml").read_text(encoding="utf-8")
FIRES = """
[scenarios.fires]
exposure = { office = 3, store = 1 }
occurrence = { office = 0.1, store = 0.2 }
loss = "damage"
nodes.damage = { values = [10, 50], parents = "exposure", probabilities = { office = [1, 0], store = [0.5, 0.5] } }
"""


def measure(workspace, name, case="base", level=None):
    at = f"level = {level}" if level else "true"
    return workspace.value(
        f"SELECT value FROM latest.scenario_losses WHERE measure = '{name}' AND case_name = '{case}' AND {at}"
    )


def test_the_documented_example_gives_gamonets_figures_and_a_capital_near_them(workspace):
    workspace.configure(ORDER_ERRORS)
    workspace.writes_reports = True
    workspace.run()
    assert measure(workspace, "mean_severity") == pytest.approx(0.5029115, abs=5e-8)
    assert measure(workspace, "mean") == pytest.approx(9.152989, abs=5e-7)
    assert measure(workspace, "var", level=0.995) == 21.45
    assert measure(workspace, "tvar", level=0.995) == pytest.approx(24.481, abs=5e-4)
    assert measure(workspace, "mean", "slow_correction") == pytest.approx(18.2 * 14 * (0.012 + 0.014 + 0.036 + 0.005))
    (capital,) = workspace.query("FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'")
    assert capital["value"] == pytest.approx(21.45, abs=4 * capital["std_error"])
    page = (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("21.45", "The network", "values of amount", "delay fixed at 90"))


def test_classes_add_up_and_join_other_risks_in_their_unit(workspace):
    workspace.configure(
        FIRES + 'unit = "thousands"', STATED, '[capital.all]\nrisks = ["scenarios.fires", "loss_models.stated"]'
    )
    workspace.run()
    assert workspace.column("SELECT mean FROM latest.scenario_classes ORDER BY exposure_class") == pytest.approx([3, 6])
    assert workspace.value("SELECT given_loss FROM latest.scenario_nodes WHERE state = 'store'") == pytest.approx(0.4)
    total = workspace.value("SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'mean'")
    assert total == pytest.approx(9500, rel=0.03)


def test_evidence_reaches_capital_and_an_impossible_case_is_refused_alone(workspace):
    cases = 'evidence = { damage = 50 }\nwhat_if = { odd = { exposure = "office" } }'
    workspace.configure(FIRES + cases, '[capital.all]\nrisks = ["scenarios.fires"]')
    workspace.run()
    assert measure(workspace, "mean") == pytest.approx(10)
    assert workspace.value("SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'") == 50
    assert "office" in workspace.findings("check_name = 'classes_left_out'")[0]["message"]
    assert "impossible" in workspace.value("SELECT reason FROM latest.refusals WHERE item = 'what_if odd'")


def test_a_scenario_with_no_loss_is_reported_as_such(workspace):
    workspace.configure("[scenarios.none]\nexposure = 5\noccurrence = 0\nloss = 3")
    workspace.writes_reports = True
    workspace.run()
    assert (measure(workspace, "mean"), measure(workspace, "mean_severity")) == (0, None)
    assert workspace.findings("check_name = 'no_loss'")


def test_a_row_named_by_an_unquoted_decimal_is_understood(workspace):
    workspace.configure(ORDER_ERRORS.replace('"0.125"', "0.125"))
    workspace.run("--only", "scenarios", "--set", "scenarios.order_errors.sensitivity_step=0", "--publish")
    assert measure(workspace, "var", level=0.995) == 21.45


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("0.3799", "0.379", "node shift when delay is 1 sum to 0.9991"),
        ("values = [0.125, 1, 90]", 'values = [0.125, 1, 90]\nparents = "shift"', "cycle"),
        ("amount * (", "amount @ (", 'loss has "@" at character 8'),
        ("amount * (", "-amount * (", "A loss cannot be negative"),
        ("delay = 90", "delay = 30", 'delay has no state "30"'),
        ("parents =", "parent =", 'Did you mean "parents"'),
    ],
)
def test_a_mistake_in_the_network_is_a_settings_error(workspace, right, wrong, message):
    workspace.configure(ORDER_ERRORS.replace(right, wrong))
    (error,) = workspace.run(expect=2).errors
    assert message in error
    assert "order_errors" in error
