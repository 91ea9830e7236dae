"""Backfills, runs at the same time, and what `keelmark serve` refuses before it starts."""

import csv
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.bench import RESERVING, STATED, TRIANGLE
from tests.served import keelmark


def test_a_backfill_closes_each_period_on_the_data_of_its_day(workspace, giro):
    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(TRIANGLE, RESERVING)
    ended = workspace.run(
        "--from", "1989-01", "--to", "1991-12", "--every", "year", "--reason", "history", command="backfill"
    )

    cells = list(csv.DictReader(giro.splitlines()))
    diagonals = [
        sum(int(cell["paid"]) for cell in cells if int(cell["origin"]) + int(cell["age"]) // 12 - 1 == year)
        for year in (1989, 1990, 1991)
    ]
    assert workspace.column("SELECT latest FROM history.reserves WHERE origin IS NULL ORDER BY as_of") == diagonals
    assert workspace.column("SELECT DISTINCT as_of FROM latest.reserves") == ["1991-12-31"]
    assert workspace.column("SELECT DISTINCT reason FROM history.runs") == ["history"]
    assert "3 of 3 periods" in ended.out


def test_a_backfill_goes_on_past_bad_data_and_stops_at_a_bad_setting(workspace, giro):
    months = ("--from", "1991-10", "--to", "1991-12")
    workspace.configure(TRIANGLE, RESERVING)
    assert "0 of 3 periods" in workspace.run(*months, command="backfill", expect=3).out
    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(TRIANGLE, RESERVING + 'where = "x >"')
    assert "--from 1991-10-31" in workspace.run(*months, command="backfill", expect=2).errors[-1]
    assert workspace.column("SELECT status FROM history.runs") == ["blocked"] * 3 + ["misconfigured"]


@pytest.mark.parametrize(
    ("first", "last", "says"), [("2020-03", "2020-01", "No month"), ("2020-01", "2999-01", "not come")]
)
def test_a_backfill_needs_periods_that_have_ended(workspace, first, last, says):
    workspace.configure(STATED)
    assert says in workspace.run("--from", first, "--to", last, command="backfill", expect=2).errors[0]


def test_two_processes_closing_at_once_leave_one_whole_history(workspace):
    workspace.configure(STATED)
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: keelmark("run", workspace.root, "--no-server"), range(2)))
    assert [ended.returncode for ended in both] == [0, 0]
    _, last = workspace.column("SELECT run_id FROM history.runs")
    assert workspace.column("SELECT DISTINCT run_id FROM latest.annual_losses") == [last]
    assert workspace.column("SELECT DISTINCT count(*) FROM history.annual_losses GROUP BY measure, level, value") == [2]
    assert last in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
    assert workspace.command("verify").status == 0


@pytest.mark.parametrize("login", ["", "name", "name:"])
def test_serving_other_machines_needs_a_login(workspace, monkeypatch, login):
    workspace.configure(STATED)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", login)
    monkeypatch.setattr("deployments.serving.start.configure", lambda *_, **__: pytest.fail("it was about to listen"))
    ended = workspace.command("serve", "--host", "0.0.0.0")
    assert ended.status == 2
    assert "NAME:PASSWORD" in ended.err


@pytest.mark.parametrize("variable", ["PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"])
@pytest.mark.parametrize("command", [("serve", "--port", "0"), ("run",)])
def test_a_login_that_prefect_cannot_compare_is_refused_by_name(workspace, command, variable):
    workspace.configure(STATED)
    ended = keelmark(command[0], workspace.root, *command[1:], **{variable: "close:Zürich-2026"})
    assert ended.returncode == 2
    assert f"{variable} holds a character outside ASCII" in ended.stderr.splitlines()[-1]
    assert "rich-2026" not in ended.stderr


def test_a_port_in_use_is_one_plain_message(workspace):
    workspace.configure(STATED)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = keelmark("serve", workspace.root, "--port", taken.getsockname()[1])
    assert ended.returncode == 2
    assert ended.stderr.splitlines()[-1].endswith("Choose another --host or --port.")
