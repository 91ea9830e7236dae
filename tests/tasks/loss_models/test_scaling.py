from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

DATASETS = """
[datasets.external]
kind = "loss_events"
path = "inbox/external.csv"

[datasets.firms]
kind = "exposures"
path = "inbox/firms.csv"

[loss_models.ours]
dataset = "external"
threshold = 50
families = ["lognormal"]
simulations = 5000
replicates = 0
forecasts = 0
"""
SCALING = '[loss_models.ours.scaling]\nexposures = "firms"\nsize = "staff"\ntarget_firm = "F20"\n'


@pytest.fixture(scope="module")
def consortium():
    """A firm with s staff has 0.05 s^0.7 losses a year, lognormal with median 12 s^0.3 and sigma 1."""
    random = np.random.default_rng(1)
    firms = pd.DataFrame(
        (f"F{number:02d}", year, round(staff * 1.02 ** (year - 2020)), "life" if number % 3 else "general")
        for number, staff in enumerate(np.geomspace(20, 5000, 25))
        for year in range(2011, 2021)
    ).set_axis(["firm", "period", "staff", "line"], axis=1)
    losses = firms.loc[firms.index.repeat(random.poisson(0.05 * firms.staff**0.7))]
    losses = losses.assign(
        date=[f"{year}-{random.integers(1, 13):02d}-15" for year in losses.period],
        amount=random.lognormal(np.log(12 * losses.staff**0.3), 1),
        recovery=random.choice([0, 60], len(losses)),
    )
    return firms, losses[losses.amount >= 50]


def close(workspace, firms, losses, *sections, expect=0):
    workspace.deliver("firms.csv", firms.to_csv(index=False))
    workspace.deliver("external.csv", losses.to_csv(index=False))
    workspace.configure(DATASETS, *sections)
    return workspace.run(expect=expect)


def slopes(workspace):
    rows = workspace.query("FROM latest.scaling_coefficients WHERE term = 'ln staff'")
    return {row["model"]: (row["estimate"], row["std_error"]) for row in rows}


def poisson_slope(firms, losses):
    counts = (
        losses.groupby(["firm", "period"])
        .size()
        .reindex(pd.MultiIndex.from_frame(firms[["firm", "period"]]), fill_value=0)
    )
    return sm.Poisson(counts.to_numpy(), sm.add_constant(np.log(firms.staff.to_numpy()))).fit(disp=0).params[1]


def test_external_losses_alone_give_the_targets_severity_and_frequency(workspace, consortium):
    firms, losses = consortium
    workspace.writes_reports = True
    close(workspace, firms, losses, SCALING)
    found, staff = slopes(workspace), firms[firms.firm == "F20"].staff.iloc[-1]
    assert found["truncated"][0] == pytest.approx(0.3, abs=2 * found["truncated"][1])
    assert found["corrected"][0] == pytest.approx(0.7, abs=2 * found["corrected"][1])
    net = losses[losses.amount > losses.recovery]
    assert found["ols"][0] == pytest.approx(np.polyfit(np.log(losses.staff), np.log(losses.amount), 1)[0])
    assert found["net"][0] == pytest.approx(np.polyfit(np.log(net.staff), np.log(net.amount - net.recovery), 1)[0])
    assert found["poisson"][0] == pytest.approx(poisson_slope(firms, losses))
    assert {"quantile 0.25", "quantile 0.5", "quantile 0.75"} < found.keys()

    scaled = pd.DataFrame(workspace.query("FROM latest.scaled_losses ORDER BY row_number"))
    np.testing.assert_allclose(scaled.scaled_amount, losses.amount * (staff / losses.staff) ** found["truncated"][0])
    (mu,) = workspace.query("FROM latest.severity_parameters WHERE parameter = 'mu'")
    assert mu["estimate"] == pytest.approx(np.log(12 * staff**0.3), abs=2 * mu["std_error"])
    (counted,) = workspace.query("FROM latest.frequency_fits")
    assert counted["rate"] == pytest.approx(0.05 * staff**0.7, abs=2 * counted["std_error"])
    assert counted["std_error"] < 0.08 * counted["rate"]
    assert workspace.value("SELECT own_losses FROM latest.predicted_counts") == (losses.firm == "F20").sum()
    assert workspace.findings("severity = 'warning' AND source = 'loss_models.ours'") == []
    assert "Scaling regressions of external" in (workspace.root / "reports/latest/report.html").read_text(
        encoding="utf-8"
    )


def test_a_firm_left_out_of_the_losses_leaves_the_counts_and_can_still_be_the_target(workspace, consortium):
    firms, losses = consortium
    close(workspace, firms, losses, "where = \"firm <> 'F20'\"", SCALING)
    assert slopes(workspace)["poisson"][0] == pytest.approx(poisson_slope(firms[firms.firm != "F20"], losses))


def test_quarters_are_joined_into_years_and_a_loss_with_no_size_is_left_out(workspace, consortium):
    firms, losses = consortium
    firms = firms[firms.period > 2011]
    quarters = pd.concat(
        firms.assign(period=firms.period.astype(str) + end) for end in ("-03-31", "-06-30", "-09-30", "-12-31")
    )
    close(workspace, quarters, losses, SCALING)
    assert slopes(workspace)["poisson"][0] == pytest.approx(poisson_slope(firms, losses))
    (finding,) = workspace.findings("check_name = 'losses_not_scaled'")
    assert f"{(losses.period == 2011).sum()} of {len(losses)} losses" in finding["message"]


def test_a_panel_without_its_quiet_years_is_pointed_out(workspace, consortium):
    firms, losses = consortium
    close(workspace, firms.loc[losses.index.unique()], losses, SCALING)
    assert workspace.findings("check_name = 'no_quiet_years'")


def test_a_feature_is_scaled_by_and_a_control_is_not(workspace, consortium):
    firms, losses = consortium
    settings = 'features = "line"\ncontrols = "recovery"\nmethod = "ols"\ntarget = { staff = 9000, line = "general" }'
    close(workspace, firms, losses, SCALING + settings)
    design = np.column_stack([np.ones(len(losses)), np.log(losses.staff), losses.line == "general", losses.recovery])
    _, size, general, _ = np.linalg.lstsq(design, np.log(losses.amount))[0]
    factors = workspace.column("SELECT factor FROM latest.scaled_losses ORDER BY row_number")
    np.testing.assert_allclose(factors, (9000 / losses.staff) ** size * np.exp(general * (losses.line != "general")))
    assert workspace.findings("check_name = 'target_outside_range'")


def test_own_losses_give_the_frequency_and_must_not_count_twice(workspace, consortium):
    _, losses = consortium
    own = losses[losses.firm == "F20"]
    workspace.deliver("own.csv", own.to_csv(index=False))
    workspace.deliver("external.csv", losses.to_csv(index=False))
    workspace.configure(
        DATASETS.replace('dataset = "external"', 'dataset = "own"')
        .replace("exposures", "loss_events")
        .replace("firms", "own"),
        'sources = [{ dataset = "external", threshold = 50, scaling = { size = "staff", target_firm = "F20" } }]',
    )
    workspace.run()
    assert workspace.value("SELECT observed_rate FROM latest.frequency_fits") == pytest.approx(len(own) / 10)
    assert workspace.findings("check_name = 'own_losses_in_external_source'")


@pytest.mark.parametrize(
    ("settings", "status", "message"),
    [
        (SCALING.replace('exposures = "firms"', ""), 1, "cannot be predicted. Set exposures"),
        (SCALING.replace("F20", "F200"), 1, 'no firm "F200" here. Did you mean "F20"?'),
        (SCALING + 'features = "line"\ntarget = { line = "health" }', 1, 'a firm whose line is "health"'),
        (SCALING.replace("staff", "stuff"), 2, 'no column "stuff". Did you mean "staff"?'),
        (SCALING.replace('target_firm = "F20"', ""), 2, "set target_firm, or state the target"),
        (SCALING + "target = { staff = 0 }", 2, "must be a positive number"),
    ],
)
def test_what_cannot_be_scaled_is_named(workspace, consortium, settings, status, message):
    assert message in close(workspace, *consortium, settings, expect=status).errors[0]


def test_the_pipeline_example_runs_from_incidents_to_an_operators_capital(workspace, reference_data):
    for name in ("pipeline_incidents.csv", "pipeline_operator_miles.csv"):
        workspace.deliver(name, (reference_data / name).read_bytes())
    workspace.configure(
        (Path(__file__).parents[3] / "docs/examples/pipeline/keelmark.toml").read_text(encoding="utf-8")
    )
    workspace.run("--publish", *(f"--set=loss_models.{name}.replicates=0" for name in ("from_peers", "own_record")))

    miles = pd.read_csv(reference_data / "pipeline_operator_miles.csv").query("system == 'GT' and mileage > 0")
    incidents = pd.read_csv(reference_data / "pipeline_incidents.csv").query(
        "system == 'GT' and TOTAL_COST_IN84 >= 50000"
    )
    counts = miles.join(
        incidents.groupby(["OPERATOR_ID", "IYEAR"]).size().rename("count"), on=["OPERATOR_ID", "IYEAR"]
    ).fillna(0)
    peer = sm.NegativeBinomial(counts["count"], sm.add_constant(np.log(counts.mileage))).fit(disp=0, maxiter=200)
    latest = miles.query("OPERATOR_ID == 19160 and IYEAR == 2021").mileage.item()
    counted, own = workspace.query("FROM latest.frequency_fits ORDER BY analysis")
    assert own["observed_rate"] == pytest.approx((incidents.query("IYEAR < 2022").OPERATOR_ID == 19160).sum() / 12)
    assert (counted["family"], counted["losses"]) == ("negative_binomial", counts["count"].sum())
    assert counted["observed_rate"] == pytest.approx(peer.predict([1, np.log(latest)]).item(), rel=0.01)
    capital = "SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var' ORDER BY analysis"
    # With so heavy a tail, the VaR is close to the one loss that is exceeded once in 200 years, plus the rest's mean.
    gpd = "family = 'gpd' AND analysis = 'from_peers'"
    beta, xi = workspace.column(f"SELECT estimate FROM latest.severity_parameters WHERE {gpd} ORDER BY parameter")
    one_loss = beta / xi * ((counted["rate"] / 0.005) ** xi - 1)
    from_peers, own_record = workspace.column(capital)
    assert from_peers == pytest.approx((one_loss + counted["rate"] * beta / (1 - xi)) / 1e6, rel=0.12)
    assert own_record > from_peers
