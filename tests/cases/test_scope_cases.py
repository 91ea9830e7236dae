"""Inputs that once gave plausible wrong figures. The right ones are from plain NumPy, or from an equivalent input."""

import pytest

from tests.cases.conftest import CASES


def by_analysis(case, figure, view, condition="true"):
    rows = case.query(f"SELECT analysis, {figure} AS figure FROM latest.{view} WHERE {condition} GROUP BY 1")
    return {row["analysis"]: row["figure"] for row in rows}


def reserves(case, condition="true"):
    return by_analysis(case, "sum(reserve)", "reserves", f"origin IS NULL AND {condition}")


def annual_means(case, condition="true"):
    return by_analysis(case, "sum(value)", "annual_losses", f"measure = 'mean' AND {condition}")


def outcome(case, name):
    (row,) = case.query(f"FROM history.outcomes WHERE section || '.' || analysis = '{name}'")
    return row


def test_every_case_has_a_test():
    assert not [folder.name for folder in (CASES / "scope").iterdir() if f"test_{folder.name}" not in globals()]


def test_part_year_headline(case):
    ended = case.run()
    (total,) = case.query("SELECT sum(unpaid) AS unpaid, sum(unexpired) AS unexpired FROM latest.reserve_summary")
    assert total["unpaid"] == pytest.approx(109_543, abs=1)
    assert total["unpaid"] + total["unexpired"] == pytest.approx(285_614, abs=1)
    assert "285,614" not in ended.out


def test_mid_year_unexpired(case):
    case.run("--as-of", "2023-06-30")
    assert reserves(case) == pytest.approx({"now": 212_906, "right": 207_172}, abs=1)


def test_premium_named_nep(case):
    case.run()
    assert reserves(case) == pytest.approx({"now": 200_825, "right": 200_825}, abs=1)


def test_premium_redelivered(case):
    case.run()
    assert reserves(case, "method = 'bornhuetter_ferguson'") == pytest.approx({"now": 200_825, "right": 200_825}, abs=1)
    cape_cod = reserves(case, "method = 'cape_cod'")
    assert cape_cod["now"] == pytest.approx(cape_cod["right"])


def test_currency_column(case):
    case.writes_reports = True
    ended = case.run()
    unpaid = case.query("SELECT currency, sum(unpaid) AS unpaid FROM latest.reserve_summary GROUP BY 1")
    assert {row["currency"]: row["unpaid"] for row in unpaid} == pytest.approx({"EUR": 50_000, "JPY": 8_000_000})
    page = (case.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert "8,000,000" in page
    assert "8,050,000" not in page + ended.out

    case.run("--set", "datasets.claims.exchange_rates={JPY=0.006}", "--set", "reserving.all.segment_by=[]", "--publish")
    assert reserves(case) == pytest.approx({"all": 50_000 + 48_000})


def test_where_ay_loss_model(case):
    case.run()
    assert annual_means(case) == pytest.approx({"now": 1744, "right": 1744}, abs=1)


def test_where_cy_ledger(case):
    case.run(expect=3)
    assert reserves(case) == pytest.approx({"right": 218_159}, abs=1)
    assert "latest" in outcome(case, "reserving.now")["reason"]
    assert outcome(case, "reserving.filtered_file")["status"] == "blocked"


def test_where_on_amount(case):
    case.run(expect=1)
    assert by_analysis(case, "sum(unpaid)", "reserve_summary") == pytest.approx({"right": 50_000})
    assert "splits claims" in outcome(case, "reserving.now")["reason"]


def test_loss_window(case):
    case.run()
    rates = by_analysis(case, "min(rate)", "frequency_fits")
    assert rates == pytest.approx({"right": 21.3, "now_fiscal": 21.3, "now_segment": 21.3}, abs=0.05)


def test_last_years_prices(case):
    case.run()
    means = annual_means(case)
    assert means["now"] == pytest.approx(means["right"]) == pytest.approx(2333, rel=0.002)  # by simulation


def test_layers_fiscal_inflation(case):
    case.run()
    for excess, right in ((1, 35.0), (2, 17.2)):
        premiums = by_analysis(case, "sum(premium)", "layer_premiums", f"excess = {excess}")
        assert premiums == pytest.approx(dict.fromkeys(["now", "now_with_to", "right"], right), abs=0.05)


def test_portfolio_as_of(case):
    case.run("--as-of", "2021-06-30")
    assert by_analysis(case, "max(base_rate)", "rating_plans") == pytest.approx({"now": 175, "right": 175}, abs=0.5)


def test_scaling_segments(case):
    case.run()
    assert annual_means(case, "coalesce(segment, 'UK') = 'UK'") == pytest.approx({"now": 1105, "right": 1105}, abs=1)


def test_late_servicer(case):
    case.run(expect=3)
    of_b = by_analysis(case, "sum(reserve)", "delinquency_reserves", "segment = 'B' AND status IS NULL")
    assert of_b == pytest.approx({"right": 408_817}, abs=1)
    (finding,) = case.findings("severity = 'error'")
    assert (finding["check_name"], finding["segment"]) == ("segment_ends_early", "B")


@pytest.mark.parametrize("is_stated_empty", [False, True])
def test_missing_middle_year(case, is_stated_empty):
    if is_stated_empty:
        case.run("--set", "datasets.now.empty=[2022]", "--publish")
        assert reserves(case) == pytest.approx({"now": 210_582, "right": 234_122}, abs=1)
    else:
        case.run(expect=3)
        assert reserves(case) == pytest.approx({"right": 234_122}, abs=1)
        assert "no transaction in 2022" in outcome(case, "reserving.now")["reason"]
