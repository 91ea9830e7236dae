"""Tails that were once chosen or shown wrongly. The right figures are from plain NumPy and SciPy."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.cases.conftest import CASES

QUICK = ("--publish", *(f"--set=loss_models.large.{each}" for each in ("replicates=0", "forecasts=0")))


@pytest.fixture
def case(workspace, request):
    name = request.node.originalname.removeprefix("test_")
    shutil.copytree(CASES / "estimates" / name, workspace.root, dirs_exist_ok=True)
    return workspace


def warnings(case):
    return {row["check_name"]: row["message"] for row in case.findings("severity = 'warning'")}


def page(case):
    return (case.root / "reports/latest/report.html").read_text(encoding="utf-8")


def test_pareto_gets_exponential(case):
    case.writes_reports = True
    case.run(*QUICK)
    assert case.value("SELECT family FROM latest.severity_fits WHERE selected") == "single_pareto"
    alpha = case.value("SELECT estimate FROM latest.severity_parameters WHERE parameter = 'alpha'")
    assert alpha == pytest.approx(1.8449, abs=1e-4)
    (var,) = case.query("FROM latest.annual_losses WHERE measure = 'var' AND level = 0.995")
    assert var["value"] == pytest.approx(111.7e6, abs=3 * var["std_error"])
    fitting = case.query("FROM latest.tail_sensitivity WHERE varies <> 'threshold'")
    by_family = {row["family"]: row["var"] for row in fitting}
    assert by_family.keys() == {"single_pareto", "gpd", "lognormal", "weibull"}
    assert by_family["single_pareto"] == pytest.approx(111.7e6, rel=2e-3)
    assert (by_family["gpd"], by_family["lognormal"]) == pytest.approx((101e6, 82e6), rel=0.01)
    assert warnings(case).keys() >= {"recorded_losses_only", "tail_uncertain"}
    assert "only losses from 1,000,000 up; range 78,400,000 to 112,000,000 by family, 61,100,000 to" in page(case)


def test_hidden_losses_in_annual(case):
    case.writes_reports = True
    case.run(*QUICK)
    means = {row["part"]: row["mean"] for row in case.query("FROM latest.annual_loss_parts")}
    assert means == pytest.approx({"all": 50.8e6, "recorded": 19.1e6}, rel=3e-3)
    assert "62% of the mean annual loss" in warnings(case)["mostly_hidden"]
    assert not [text for text in warnings(case).values() if "reserve" in text or "None" in text]
    assert "62% of the mean extrapolated; recorded part 36,800,000" in page(case)


def test_fitted_mean_against_data(case):
    case.writes_reports = True
    case.run(*QUICK)
    years = pd.read_csv(case.root / "inbox/losses.csv").groupby("date")["amount"]
    for measure, actual in (("total", years.sum()), ("count", years.count()), ("largest", years.max())):
        shown = case.column(f"SELECT actual FROM latest.loss_history WHERE measure = '{measure}' ORDER BY first_day")
        assert shown == pytest.approx(actual.tolist())
    mean = case.value("SELECT value FROM latest.annual_losses WHERE measure = 'mean'")
    expected = case.column("SELECT mean FROM latest.loss_history WHERE measure = 'total'")
    assert expected == pytest.approx(np.full(10, mean), rel=1e-3)
    (finding,) = case.findings("check_name LIKE '%history%'")
    assert f"averaged 24,200,000 a year, and the model's mean for them is {round(mean, -5):,.0f}" in finding["message"]
    assert "History against the model: total" in page(case)
