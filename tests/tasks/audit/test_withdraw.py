"""keelmark withdraw"""

from unittest.mock import patch

import pytest

from tests.tasks.audit.books import CAPITAL, PAID_RESERVE, RESERVING, triangle

TOTAL = "SELECT reserve FROM latest.reserves WHERE origin IS NULL"
WHO = ("--by", "Chief Actuary", "--reason", "The year's mistyped")
WAIVER = '[[waivers]]\nfinding = "unit_change"\nreason = "In haste"\nwho = "Finance"\nexpiry = 2999-01-01'


@pytest.fixture
def closed(workspace):
    workspace.configure(RESERVING)
    workspace.deliver("motor.csv", triangle())
    workspace.run("--as-of", "2023-12-31")
    return workspace


def withdraw(workspace, *arguments, expect=0):
    ended = workspace.command("withdraw", *arguments, *WHO)
    assert ended.status == expect, ended.err
    return ended


def test_the_figures_before_are_current_again_and_the_date_stops_blocking(closed):
    closed.deliver("motor.csv", triangle(2))
    for _ in range(2):
        closed.run("--as-of", "2024-06-30")
    assert "keelmark withdraw" in closed.run("--as-of", "2024-03-31").err

    assert "as of 2023-12-31. It is stale" in withdraw(closed).out
    assert closed.value(TOTAL) == pytest.approx(PAID_RESERVE)
    standings = closed.column("SELECT standing FROM history.runs WHERE command = 'run'")
    assert standings == ["published", "withdrawn", "withdrawn", "earlier"]
    record = "SELECT DISTINCT as_of, withdrawn_by, reason FROM history.withdrawals"
    assert [list(row.values()) for row in closed.query(record)] == [["2023-12-31", WHO[1], WHO[3]]]
    assert len(closed.query("FROM history.reserves WHERE origin IS NULL")) == 4

    closed.run("--as-of", "2024-03-31")
    assert closed.value(TOTAL) == pytest.approx(2 * PAID_RESERVE)
    for command in ("verify", "replay", "explain", "diff"):
        assert closed.command(command).status == 0


def test_a_withdrawn_delivery_is_not_what_the_next_is_compared_with(closed):
    closed.configure(RESERVING, WAIVER)
    closed.deliver("motor.csv", triangle(1000))
    closed.run()
    closed.configure(RESERVING)
    closed.deliver("motor.csv", triangle(2))
    closed.run(expect=3)
    blocked = closed.column("SELECT run_id FROM history.runs")[-1]
    withdraw(closed)
    closed.run()
    assert closed.value(TOTAL) == pytest.approx(2 * PAID_RESERVE)
    assert closed.command("replay", blocked).status == 0  # with history as it then stood


def test_what_was_computed_from_a_figure_goes_with_it_and_the_rest_stays(workspace):
    workspace.configure(RESERVING, CAPITAL)
    workspace.deliver("motor.csv", triangle())
    workspace.run()
    assert "capital.group has no figure" in withdraw(workspace, "--only", "loss_models").out
    assert workspace.column("SELECT DISTINCT section FROM latest.outcomes ORDER BY 1") == ["datasets", "reserving"]


def test_the_latest_report_follows(workspace):
    workspace.writes_reports = True
    workspace.configure(RESERVING)
    for scale in (1, 2):
        workspace.deliver("motor.csv", triangle(scale))
        workspace.run()
    first, second = (workspace.root / "reports" / run for run in workspace.column("SELECT run_id FROM history.runs"))
    latest = workspace.root / "reports/latest/report.html"
    withdraw(workspace)
    assert latest.read_bytes() == (first / "report.html").read_bytes()
    assert WHO[3] in (second / "WITHDRAWN.txt").read_text()
    withdraw(workspace)
    assert not latest.exists()
    assert workspace.command("verify").status == 0


def test_only_published_figures_can_be_withdrawn_and_only_once(closed):
    closed.run("--set", "reserving.motor.measure=incurred")
    published, draft = closed.column("SELECT run_id FROM history.runs")
    assert "published no figure" in withdraw(closed, draft, expect=2).errors[0]
    assert closed.command("withdraw", "--by", " ", "--reason", "x").status == 2
    withdraw(closed, "2023-12-31")
    assert "Chief Actuary" in withdraw(closed, published, expect=2).errors[0]
    assert "no current figure" in withdraw(closed, expect=2).errors[0]


def test_a_withdrawal_that_is_cut_off_is_found_and_finished(workspace):
    workspace.writes_reports = True
    workspace.configure(RESERVING)
    workspace.deliver("motor.csv", triangle())
    workspace.run()
    with patch("tasks.audit.withdraw.show_latest", side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
        withdraw(workspace)
    assert "has been withdrawn" in workspace.command("verify").out
    assert workspace.command("verify", "--repair").status == 0
    assert len(list(workspace.root.glob("reports/*/WITHDRAWN.txt"))) == 1
    assert "figures that were taken back" in workspace.run().err
