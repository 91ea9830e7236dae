import numpy as np
import pytest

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


def test_the_rate_counts_empty_years_and_hidden_losses(workspace):
    deliver(workspace, [2001] * 20 + [2010] * 21, [*(10 + EXCESSES), 3])
    workspace.configure(EVENTS + "threshold = 10")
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
