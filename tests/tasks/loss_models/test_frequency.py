import math

import numpy as np
import pytest

MODEL = """
[datasets.events]
kind = "loss_events"
path = "inbox/events.csv"

[loss_models.events]
dataset = "events"
families = ["exponential"]
threshold = 10
simulations = 20000
replicates = 0
forecasts = 0
"""
EXCESS = 20


def deliver(workspace, dates):
    """Amounts whose fitted exponential has the scale EXCESS, so that each stands for exp(1/2) losses."""
    excesses = np.random.default_rng(0).exponential(size=len(dates))
    amounts = 10 + EXCESS * excesses / excesses.mean()
    workspace.deliver(
        "events.csv", "date,amount\n" + "".join(f"{d},{a}\n" for d, a in zip(dates, amounts, strict=True))
    )


def by_year(counts):
    return np.repeat(np.arange(2001, 2001 + len(counts)), counts)


def test_a_rise_is_pointed_out_and_used_only_when_asked_for(workspace):
    deliver(workspace, by_year([4, 8, 16, 32, 64]))
    workspace.configure(MODEL, MODEL[MODEL.index("[loss") :].replace(".events]", ".trended]") + "trend = true")
    workspace.run()
    rates = workspace.column("SELECT rate FROM latest.frequency_fits ORDER BY analysis")
    assert rates == pytest.approx(np.array([124 / 5, 128]) * math.exp(0.5), rel=1e-5)
    (warning,) = workspace.findings("check_name IN ('frequency_trend', 'over_dispersion')")
    assert (warning["severity"], warning["source"]) == ("warning", "loss_models.events")
    assert "rises by 100.0% a year" in warning["message"]
    assert "5.16 times" in warning["message"]


def test_years_that_where_drops_do_not_count_as_years_without_a_loss(workspace):
    deliver(workspace, by_year([20] * 6))
    workspace.configure(MODEL + 'where = "year(date) >= 2004"')
    workspace.run()
    assert workspace.column("SELECT observed_rate FROM latest.frequency_fits") == pytest.approx([20])


def by_day(years):
    return [f"{year}-{month:02d}-15" for year in years for month in range(1, 13)]


@pytest.mark.parametrize(
    ("dates", "settings", "status", "message"),
    [
        (by_year([12] * 6), 'where = "year(date) <> 2003"', 1, "drops the losses of 2003,"),
        (by_day(range(2001, 2005)), "where = \"date > '2002-07-01'\"\nobserved_from = 2002-01-01", 1, "to 2002-06"),
        (["1970-01-01", *by_day(range(2001, 2005))], "", 1, "or set observed_from"),
        ([*by_day(range(2001, 2005)), "2014-03-01"], "", 3, "apart from the other rows"),
    ],
    ids=["a year dropped", "months dropped", "an early stray", "a late stray"],
)
def test_time_in_which_no_loss_could_be_counted_is_refused(workspace, dates, settings, status, message):
    deliver(workspace, dates)
    workspace.configure(MODEL + settings)
    assert message in workspace.run(expect=status).errors[0]


def test_where_may_pick_a_season_and_drop_an_event(workspace):
    deliver(workspace, by_day(range(2001, 2005)))
    where = "where = \"month(date) > 6 AND date <> '2002-08-15'\"\nobserved_from = 2001-01-01"
    workspace.configure(MODEL.replace("= 10\n", "= 5\n") + where)
    workspace.run()
    assert workspace.value("SELECT observed_rate FROM latest.frequency_fits") == pytest.approx(23 / 4)


def test_losses_dated_by_day_among_others_dated_by_year(workspace):
    deliver(workspace, [*by_year([12, 12]), *by_day([2003, 2004])])
    workspace.configure(MODEL + "inflation = { index = { 2001 = 80, 2002 = 80, 2003 = 80, 2004 = 100 } }")
    workspace.run()
    assert workspace.value("SELECT observed_rate FROM latest.frequency_fits") == pytest.approx(12)
    assert sorted(workspace.column("SELECT threshold FROM latest.fitted_losses")) == [10] * 12 + [12.5] * 36


def test_bad_years_are_pointed_out_and_the_negative_binomial_carries_them_into_the_tail(workspace):
    deliver(workspace, by_year([40, 3, 0, 55, 12, 1, 60, 8]))
    wide = MODEL[MODEL.index("[loss") :].replace(".events]", ".wide]") + 'frequency_family = "auto"'
    workspace.configure(MODEL, wide)
    workspace.run()
    assert [each["source"] for each in workspace.findings("check_name = 'over_dispersion'")] == ["loss_models.events"]
    assert workspace.column("SELECT family FROM latest.frequency_fits ORDER BY analysis") == [
        "poisson",
        "negative_binomial",
    ]
    plain, wider = workspace.column(
        "SELECT value FROM latest.annual_losses WHERE measure = 'var' AND level = 0.995 ORDER BY analysis"
    )
    assert wider > 3 * plain
    assert workspace.column("SELECT recorded FROM latest.yearly_counts WHERE analysis = 'wide'")[:3] == [40, 3, 0]


def test_a_seasonal_model_is_fitted_and_reported(workspace):
    months = np.repeat(np.arange(1, 13), [1, 1, 2, 3, 5, 7, 8, 7, 5, 3, 2, 1])
    deliver(workspace, [f"{year}-{month:02d}-15" for year in range(2001, 2005) for month in months])
    workspace.configure(MODEL + 'frequency_family = "seasonal_poisson"')
    workspace.writes_reports = True
    workspace.run()
    assert workspace.value(
        "SELECT estimate FROM latest.frequency_parameters WHERE parameter = 'peak'"
    ) == pytest.approx(6.5 / 12, abs=0.01)
    assert workspace.value("SELECT arg_max(cycles_a_year, power) FROM latest.count_periodograms") == 1
    assert "Periodogram" in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")


def test_a_family_that_the_counts_rule_out_is_refused(workspace):
    deliver(workspace, by_year([10, 11, 9, 10]))
    workspace.configure(MODEL + 'frequency_family = "binomial"\ntrials = 12')
    assert "12 cannot give 16.49 losses" in workspace.run(expect=1).errors[0]


def test_the_rise_in_noaas_counts_is_pointed_out(workspace, reference_data):
    workspace.deliver("events.csv", (reference_data / "noaa_disasters.csv").read_bytes())
    columns = 'events.csv"\ncolumns = { date = "begin_date", amount = "cpi_adjusted_cost_musd" }'
    workspace.configure(
        MODEL.replace('events.csv"', columns).replace("= 10\n", "= 1000\n").replace("exponential", "gpd")
    )
    workspace.run()
    assert workspace.value("SELECT rate FROM latest.frequency_fits") == pytest.approx(403 / 45 / (1 - 0.5341), rel=2e-4)
    (warning,) = workspace.findings("check_name = 'frequency_trend' AND severity = 'warning'")
    assert "rises by 5.3% a year" in warning["message"]
    assert "May" in workspace.findings("check_name = 'seasonal_frequency'")[0]["message"]
